"""A `numpy.random.Generator` that also draws from the models of this package."""

from typing import TYPE_CHECKING, Any, Self, overload

import numpy as np

from mapdist._cache import model_for
from mapdist._types import Batches, Floats, Ints, Marked, Seed, Size
from mapdist.models.base import bit_generator_of
from mapdist.models.batch_marked import BMAP, BRAP, MMAP, MRAP
from mapdist.models.continuous import ME, PH
from mapdist.models.discrete import DPH
from mapdist.models.inputs import Matrices, Matrix
from mapdist.models.map_rap import MAP, RAP
from mapdist.models.process import Start
from mapdist.sampling.methods import Method


class Generator(np.random.Generator):
    """NumPy's generator, with phase-type distributions and Markovian arrival processes added.

    Each method checks its matrices and builds tables for them on the first call. The tables of
    recent models are kept, keyed on content, so later calls are cheap.

    Parameters
    ----------
    bit_generator : numpy.random.BitGenerator
        Any bit generator, NumPy's or a third party's.

    Examples
    --------
    >>> rng = mapdist.Generator(np.random.Philox(1))
    >>> rng.ph([1, 0], [[-2, 2], [0, -2]], size=(2, 3)).shape
    (2, 3)
    """

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.bit_generator,)

    if TYPE_CHECKING:  # NumPy's method keeps the subclass, but its stub does not say so

        def spawn(self, n_children: int) -> list[Self]: ...  # type: ignore[override]

    @overload
    def ph(
        self,
        alpha: Matrix,
        T: Matrix,
        size: None = None,
        *,
        method: Method = "auto",
        out: None = None,
    ) -> float: ...
    @overload
    def ph(
        self,
        alpha: Matrix,
        T: Matrix,
        size: Size = ...,
        *,
        method: Method = "auto",
        out: Floats | None = None,
    ) -> Floats: ...
    def ph(
        self,
        alpha: Matrix,
        T: Matrix,
        size: Size | None = None,
        *,
        method: Method = "auto",
        out: Floats | None = None,
    ) -> Any:
        """Draw from a phase-type distribution, with ``sf(x) = alpha @ expm(T x) @ 1``.

        Parameters
        ----------
        alpha, T : array_like
            The start probabilities and the sub-generator; see `PH`.
        size : int or tuple of ints, optional
            The shape of the result. By default, one float.
        method : str, optional
            ``"auto"``, ``"inversion"``, ``"play"``, ``"count"``, ``"uniformize"``, ``"cf1"``,
            ``"hyper_feb"`` or ``"hypo_feb"``. The default is exact, or inverts with
            ``|F(x) - u| <= 1e-12``.
            ``"play"`` has the cheapest set-up, and keeps its stream from release to release.
        out : ndarray, optional
            A contiguous float64 array to fill and return. `size`, if given, must be its shape.

        Returns
        -------
        float or ndarray

        Examples
        --------
        >>> x = mapdist.default_rng(1).ph([1, 0], [[-2, 2], [0, -2]], 100_000)
        >>> round(float(x.mean()), 2)
        1.0
        """
        return model_for(PH, (alpha, T), method, size).rvs(size, self, method=method, out=out)

    @overload
    def me(
        self,
        alpha: Matrix,
        T: Matrix,
        size: None = None,
        *,
        method: Method = "auto",
        out: None = None,
    ) -> float: ...
    @overload
    def me(
        self,
        alpha: Matrix,
        T: Matrix,
        size: Size = ...,
        *,
        method: Method = "auto",
        out: Floats | None = None,
    ) -> Floats: ...
    def me(
        self,
        alpha: Matrix,
        T: Matrix,
        size: Size | None = None,
        *,
        method: Method = "auto",
        out: Floats | None = None,
    ) -> Any:
        """Draw from a matrix-exponential distribution: as `ph`, but entries may be negative.

        Parameters
        ----------
        alpha, T : array_like
            The start vector and the matrix; see `ME`.
        size, method, out
            As for `ph`. With negative entries only inversion and the FEB methods serve.

        Returns
        -------
        float or ndarray

        Examples
        --------
        >>> T = [[-2, 0, 0], [0, -3, 1], [0, -1, -3]]
        >>> x = mapdist.default_rng(1).me([7.69231, -6.69231, 0], T, 100_000)
        >>> round(float(x.mean()), 1)
        1.2
        """
        return model_for(ME, (alpha, T), method, size).rvs(size, self, method=method, out=out)

    @overload
    def dph(self, alpha: Matrix, P: Matrix, size: None = None, *, out: None = None) -> int: ...
    @overload
    def dph(
        self, alpha: Matrix, P: Matrix, size: Size = ..., *, out: Ints | None = None
    ) -> Ints: ...
    def dph(
        self, alpha: Matrix, P: Matrix, size: Size | None = None, *, out: Ints | None = None
    ) -> Any:
        """Draw from a discrete phase-type distribution, with ``sf(k) = alpha @ P**k @ 1``.

        Parameters
        ----------
        alpha, P : array_like
            The start probabilities and the matrix of one step; see `DPH`.
        size : int or tuple of ints, optional
            The shape of the result. By default, one int.
        out : ndarray, optional
            A contiguous int64 array to fill and return. `size`, if given, must be its shape.

        Returns
        -------
        int or ndarray of int64

        Examples
        --------
        >>> mapdist.default_rng(1).dph([1, 0], [[0, 1], [0, 0]], 3)
        array([2, 2, 2])
        """
        return model_for(DPH, (alpha, P), "auto", size).rvs(size, self, out=out)

    @overload
    def map_(
        self,
        D0: Matrix,
        D1: Matrix,
        size: None = None,
        *,
        start: Start = "arrival",
        method: Method = "auto",
        out: None = None,
    ) -> float: ...
    @overload
    def map_(
        self,
        D0: Matrix,
        D1: Matrix,
        size: Size = ...,
        *,
        start: Start = "arrival",
        method: Method = "auto",
        out: Floats | None = None,
    ) -> Floats: ...
    def map_(
        self,
        D0: Matrix,
        D1: Matrix,
        size: Size | None = None,
        *,
        start: Start = "arrival",
        method: Method = "auto",
        out: Floats | None = None,
    ) -> Any:
        """Draw the times between the arrivals of a Markovian arrival process.

        Every call starts a new path, so a loop of calls with ``size=None`` loses the correlation.
        Use ``MAP(D0, D1).stream(rng)`` to continue one path.

        Parameters
        ----------
        D0, D1 : array_like
            The rates of jumps without and with an arrival; see `MAP`.
        size : int or tuple of ints, optional
            The last axis runs along a path, and the others index independent paths.
        start : {"arrival", "time"}, int or array_like, optional
            Start just after a typical arrival, so that the intervals are stationary; at an
            arbitrary instant, so that the counts are; in a phase, counted from 0; or from a vector.
        method : str, optional
            As for `ph`, except ``"cf1"``.
        out : ndarray, optional
            A float64 array in C order to fill and return. `size`, if given, must be its shape.

        Returns
        -------
        float or ndarray

        Examples
        --------
        >>> x = mapdist.default_rng(1).map_([[-1, 0], [0, -10]], [[0, 1], [10, 0]], 100_000)
        >>> round(float(np.corrcoef(x[:-1], x[1:])[0, 1]), 1)
        -0.3
        """
        return model_for(MAP, (D0, D1), method, size).rvs(
            size, self, start=start, method=method, out=out
        )

    @overload
    def rap(
        self,
        H0: Matrix,
        H1: Matrix,
        size: None = None,
        *,
        start: Start = "arrival",
        method: Method = "auto",
        out: None = None,
    ) -> float: ...
    @overload
    def rap(
        self,
        H0: Matrix,
        H1: Matrix,
        size: Size = ...,
        *,
        start: Start = "arrival",
        method: Method = "auto",
        out: Floats | None = None,
    ) -> Floats: ...
    def rap(
        self,
        H0: Matrix,
        H1: Matrix,
        size: Size | None = None,
        *,
        start: Start = "arrival",
        method: Method = "auto",
        out: Floats | None = None,
    ) -> Any:
        """Draw the times between the arrivals of a rational arrival process.

        Every call starts a new path, so a loop of calls with ``size=None`` loses the correlation.
        Use ``RAP(H0, H1).stream(rng)`` to continue one path.

        Parameters
        ----------
        H0, H1 : array_like
            The matrices; see `RAP`.
        size, start, method, out
            As for `map_`.

        Returns
        -------
        float or ndarray

        Examples
        --------
        >>> H0 = [[-2, 0, 0], [0, -3, 1], [0, -1, -2]]
        >>> H1 = np.array([[1.8, 0.2, 0], [0.2, 1.8, 0], [0.2, 1.8, 1]])
        >>> round(float(mapdist.default_rng(1).rap(H0, H1, 1_000_000).mean()), 2)
        0.44
        """
        return model_for(RAP, (H0, H1), method, size).rvs(
            size, self, start=start, method=method, out=out
        )

    @overload
    def bmap(
        self,
        D: Matrices,
        size: None = None,
        *,
        start: Start = "arrival",
        method: Method = "auto",
        out: None = None,
    ) -> Batches[float, int]: ...
    @overload
    def bmap(
        self,
        D: Matrices,
        size: Size = ...,
        *,
        start: Start = "arrival",
        method: Method = "auto",
        out: tuple[Floats, Ints] | None = None,
    ) -> Batches[Floats, Ints]: ...
    def bmap(
        self,
        D: Matrices,
        size: Size | None = None,
        *,
        start: Start = "arrival",
        method: Method = "auto",
        out: tuple[Floats, Ints] | None = None,
    ) -> Any:
        """Draw the intervals and batch sizes of a batch Markovian arrival process.

        Every call starts a new path, so a loop of calls with ``size=None`` loses the correlation.
        Use ``BMAP(D).stream(rng)`` to continue one path.

        Parameters
        ----------
        D : sequence, 3-d array or dict
            The matrices; see `BMAP`.
        size, start, method
            As for `map_`.
        out : pair of ndarrays, optional
            A float64 and an int64 array of one shape, in C order, to fill and return.

        Returns
        -------
        Batches
            The named tuple ``(intervals, sizes)``; a size is the index of its matrix.

        Examples
        --------
        >>> D = {0: [[-4]], 1: [[3]], 100: [[1]]}
        >>> intervals, sizes = mapdist.default_rng(1).bmap(D, 1000)
        >>> np.unique(sizes)
        array([  1, 100])
        """
        return model_for(BMAP, (D,), method, size).rvs(
            size, self, start=start, method=method, out=out
        )

    @overload
    def brap(
        self,
        H: Matrices,
        size: None = None,
        *,
        start: Start = "arrival",
        method: Method = "auto",
        out: None = None,
    ) -> Batches[float, int]: ...
    @overload
    def brap(
        self,
        H: Matrices,
        size: Size = ...,
        *,
        start: Start = "arrival",
        method: Method = "auto",
        out: tuple[Floats, Ints] | None = None,
    ) -> Batches[Floats, Ints]: ...
    def brap(
        self,
        H: Matrices,
        size: Size | None = None,
        *,
        start: Start = "arrival",
        method: Method = "auto",
        out: tuple[Floats, Ints] | None = None,
    ) -> Any:
        """Draw the intervals and batch sizes of a batch rational arrival process.

        Every call starts a new path, so a loop of calls with ``size=None`` loses the correlation.
        Use ``BRAP(H).stream(rng)`` to continue one path.

        Parameters
        ----------
        H : sequence, 3-d array or dict
            The matrices; see `BRAP`.
        size, start, method
            As for `map_`.
        out : pair of ndarrays, optional
            A float64 and an int64 array of one shape, in C order, to fill and return.

        Returns
        -------
        Batches
            The named tuple ``(intervals, sizes)``; a size is the index of its matrix.

        Examples
        --------
        >>> H0 = [[-2, 0, 0], [0, -3, 1], [0, -1, -2]]
        >>> H1 = np.array([[1.8, 0.2, 0], [0.2, 1.8, 0], [0.2, 1.8, 1]])
        >>> mapdist.default_rng(1).brap({0: H0, 5: H1}, 3).sizes
        array([5, 5, 5])
        """
        return model_for(BRAP, (H,), method, size).rvs(
            size, self, start=start, method=method, out=out
        )

    @overload
    def mmap(
        self,
        D: Matrices,
        size: None = None,
        *,
        start: Start = "arrival",
        method: Method = "auto",
        out: None = None,
    ) -> Marked[float, int]: ...
    @overload
    def mmap(
        self,
        D: Matrices,
        size: Size = ...,
        *,
        start: Start = "arrival",
        method: Method = "auto",
        out: tuple[Floats, Ints] | None = None,
    ) -> Marked[Floats, Ints]: ...
    def mmap(
        self,
        D: Matrices,
        size: Size | None = None,
        *,
        start: Start = "arrival",
        method: Method = "auto",
        out: tuple[Floats, Ints] | None = None,
    ) -> Any:
        """Draw the intervals and marks of a marked Markovian arrival process.

        Every call starts a new path, so a loop of calls with ``size=None`` loses the correlation.
        Use ``MMAP(D).stream(rng)`` to continue one path.

        Parameters
        ----------
        D : sequence, 3-d array or dict
            The matrices; see `MMAP`.
        size, start, method
            As for `map_`.
        out : pair of ndarrays, optional
            A float64 and an int64 array of one shape, in C order, to fill and return.

        Returns
        -------
        Marked
            The named tuple ``(intervals, marks)``; a mark is the index of its matrix.

        Examples
        --------
        >>> D = [[[-1, 0], [0, -1]], [[0, 1], [0, 0]], [[0, 0], [1, 0]]]
        >>> mapdist.default_rng(1).mmap(D, 4, start=0).marks
        array([1, 2, 1, 2])
        """
        return model_for(MMAP, (D,), method, size).rvs(
            size, self, start=start, method=method, out=out
        )

    @overload
    def mrap(
        self,
        H: Matrices,
        size: None = None,
        *,
        start: Start = "arrival",
        method: Method = "auto",
        out: None = None,
    ) -> Marked[float, int]: ...
    @overload
    def mrap(
        self,
        H: Matrices,
        size: Size = ...,
        *,
        start: Start = "arrival",
        method: Method = "auto",
        out: tuple[Floats, Ints] | None = None,
    ) -> Marked[Floats, Ints]: ...
    def mrap(
        self,
        H: Matrices,
        size: Size | None = None,
        *,
        start: Start = "arrival",
        method: Method = "auto",
        out: tuple[Floats, Ints] | None = None,
    ) -> Any:
        """Draw the intervals and marks of a marked rational arrival process.

        Every call starts a new path, so a loop of calls with ``size=None`` loses the correlation.
        Use ``MRAP(H).stream(rng)`` to continue one path.

        Parameters
        ----------
        H : sequence, 3-d array or dict
            The matrices; see `MRAP`.
        size, start, method
            As for `map_`.
        out : pair of ndarrays, optional
            A float64 and an int64 array of one shape, in C order, to fill and return.

        Returns
        -------
        Marked
            The named tuple ``(intervals, marks)``; a mark is the index of its matrix.

        Examples
        --------
        >>> H0 = [[-2, 0, 0], [0, -3, 1], [0, -1, -2]]
        >>> H1 = np.array([[1.8, 0.2, 0], [0.2, 1.8, 0], [0.2, 1.8, 1]])
        >>> np.unique(mapdist.default_rng(1).mrap([H0, H1 / 2, H1 / 2], 100).marks)
        array([1, 2])
        """
        return model_for(MRAP, (H,), method, size).rvs(
            size, self, start=start, method=method, out=out
        )


def default_rng(seed: Seed = None) -> Generator:
    """Return a `Generator`, as `numpy.random.default_rng` would.

    Parameters
    ----------
    seed : optional
        None, an int or ints, a ``SeedSequence`` or a ``BitGenerator``. Given a NumPy ``Generator``
        or ``RandomState``, the result shares its bit stream.

    Examples
    --------
    >>> mapdist.default_rng(1).random() == np.random.default_rng(1).random()
    True
    """
    return seed if isinstance(seed, Generator) else Generator(bit_generator_of(seed))

"""A `numpy.random.Generator` that also draws from the models of this package."""

from typing import TYPE_CHECKING, Any, Self, overload

import numpy as np

from mapdist._cache import model_for
from mapdist._docstrings import documented
from mapdist._types import Batches, Floats, Ints, Marked, Seed, Size
from mapdist.models.base import bit_generator_of
from mapdist.models.batch_marked import BMAP, BRAP, MMAP, MRAP
from mapdist.models.continuous import ME, PH
from mapdist.models.discrete import DPH
from mapdist.models.inputs import Matrices, Matrix
from mapdist.models.map_rap import MAP, RAP
from mapdist.models.process import Start
from mapdist.sampling.methods import Method


@documented
class Generator(np.random.Generator):
    """NumPy's generator, with phase-type distributions and Markovian arrival processes added.

    It has every method of `numpy.random.Generator`, and nine more. Each of these checks its
    matrices and builds tables for them on the first call. The tables of recent models are
    kept, keyed on content, so later calls are cheap.

    Parameters
    ----------
    bit_generator : numpy.random.BitGenerator
        Any bit generator, NumPy's or a third party's.

    See Also
    --------
    default_rng : The usual way to make one.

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
        """Draw from a phase-type (PH) distribution.

        A draw is the time that a continuous-time Markov chain takes to reach its absorbing
        state. Exponential, Erlang, hyperexponential and Coxian distributions are all of
        this kind.

        Parameters
        ----------
        %(ph_parameters)s
        %(size)s
        %(method)s
        %(out)s

        Returns
        -------
        float or ndarray
            Independent draws.

        Raises
        ------
        %(invalid)s

        See Also
        --------
        PH : The distribution as an object, with its density, quantiles and moments.
        me : The same formula, with any signs.
        dph : The same in discrete time.

        Notes
        -----
        %(continuous_law)s

        References
        ----------
        %(neuts_1981)s

        Examples
        --------
        Two phases in series, each left at the rate 2, make an Erlang of mean 1:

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
        """Draw from a matrix-exponential (ME) distribution.

        It has the formula of a phase-type distribution, but entries may have any sign for
        which the density is nowhere negative.

        Parameters
        ----------
        %(me_parameters)s
        %(size)s
        %(method)s
        %(out)s

        Returns
        -------
        float or ndarray
            Independent draws.

        Raises
        ------
        %(invalid_me)s

        See Also
        --------
        ME : The distribution as an object, with its density, quantiles and moments.
        ph : The case that is a Markov chain.

        Notes
        -----
        %(continuous_law)s

        References
        ----------
        %(horvath_telek)s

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
        """Draw from a discrete phase-type (DPH) distribution.

        A draw is the number of steps that a Markov chain takes to reach its absorbing
        state. Geometric and negative binomial distributions are of this kind.

        Parameters
        ----------
        %(dph_parameters)s
        %(size)s
        %(int_out)s

        Returns
        -------
        int or ndarray of int64
            Independent draws.

        Raises
        ------
        %(invalid)s

        See Also
        --------
        DPH : The distribution as an object, with its probabilities and moments.
        ph : The same in continuous time.

        Notes
        -----
        %(discrete_law)s

        References
        ----------
        %(latouche_ramaswami)s

        Examples
        --------
        A chain that steps from phase 0 to phase 1, and is then absorbed:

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
        """Draw the times between the arrivals of a Markovian arrival process (MAP).

        Some jumps of a hidden Markov chain are arrivals, so the intervals can be bursty and
        correlated. The Markov-modulated Poisson process (MMPP) is of this kind.

        %(new_path)s

        Parameters
        ----------
        %(map_parameters)s
        %(path_size)s
        %(start)s
        %(method)s
        %(out)s

        Returns
        -------
        float or ndarray
            The intervals, or inter-arrival times. Their running sum gives the arrival
            times.

        Raises
        ------
        %(invalid)s

        See Also
        --------
        MAP : The process as an object, with its descriptors and ``stream``.
        bmap : With batches of arrivals.
        mmap : With several types of arrival.
        rap : The same formula, with any signs.

        Notes
        -----
        %(simple_law_D)s

        References
        ----------
        %(neuts_1979)s

        Examples
        --------
        Long and short intervals alternate here, so neighbours are negatively correlated:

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
        """Draw the times between the arrivals of a rational arrival process (RAP).

        It has the formula of a Markovian arrival process, but entries may have any sign for
        which no density is negative.

        %(new_path)s

        Parameters
        ----------
        %(rap_parameters)s
        %(path_size)s
        %(start)s
        %(method)s
        %(out)s

        Returns
        -------
        float or ndarray
            The intervals, or inter-arrival times.

        Raises
        ------
        %(invalid_rap)s

        See Also
        --------
        RAP : The process as an object, with its descriptors and ``stream``.
        map_ : The case that is a Markov chain.

        Notes
        -----
        %(simple_law_H)s

        References
        ----------
        %(asmussen_bladt)s

        %(horvath_telek)s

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
        """Draw the intervals and batch sizes of a batch Markovian arrival process (BMAP).

        ``D[k]`` holds the rates of the jumps of a hidden Markov chain that bring k arrivals
        at once.

        %(new_path)s

        Parameters
        ----------
        %(D)s
        %(path_size)s
        %(start)s
        %(method)s
        %(pair_out)s

        Returns
        -------
        Batches
            The named tuple ``(intervals, sizes)``; a size is the index of its matrix.

        Raises
        ------
        %(invalid)s

        See Also
        --------
        BMAP : The process as an object, with its descriptors and ``stream``.
        mmap : The same matrices, with the index as a type of arrival.
        brap : The same formula, with any signs.

        Notes
        -----
        %(labelled_law_D)s

        References
        ----------
        %(lucantoni)s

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
        """Draw the intervals and batch sizes of a batch rational arrival process (BRAP).

        It has the formula of a batch Markovian arrival process, with any signs for which no
        density is negative. ``H[k]`` belongs to batches of size k.

        %(new_path)s

        Parameters
        ----------
        %(H)s
        %(path_size)s
        %(start)s
        %(method)s
        %(pair_out)s

        Returns
        -------
        Batches
            The named tuple ``(intervals, sizes)``; a size is the index of its matrix.

        Raises
        ------
        %(invalid_rap)s

        See Also
        --------
        BRAP : The process as an object, with its descriptors and ``stream``.
        bmap : The case that is a Markov chain.

        Notes
        -----
        %(labelled_law_H)s

        References
        ----------
        %(bean_nielsen)s

        %(horvath_telek)s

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
        """Draw the intervals and marks of a marked Markovian arrival process (MMAP).

        ``D[k]`` holds the rates of the jumps of a hidden Markov chain that bring one
        arrival of type, or mark, k.

        %(new_path)s

        Parameters
        ----------
        %(D)s
        %(path_size)s
        %(start)s
        %(method)s
        %(pair_out)s

        Returns
        -------
        Marked
            The named tuple ``(intervals, marks)``; a mark is the index of its matrix.

        Raises
        ------
        %(invalid)s

        See Also
        --------
        MMAP : The process as an object, with its descriptors and ``stream``.
        bmap : The same matrices, with the index as a batch size.
        mrap : The same formula, with any signs.

        Notes
        -----
        %(labelled_law_D)s

        References
        ----------
        %(he_neuts)s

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
        """Draw the intervals and marks of a marked rational arrival process (MRAP).

        It has the formula of a marked Markovian arrival process, with any signs for which
        no density is negative. ``H[k]`` belongs to arrivals of type, or mark, k.

        %(new_path)s

        Parameters
        ----------
        %(H)s
        %(path_size)s
        %(start)s
        %(method)s
        %(pair_out)s

        Returns
        -------
        Marked
            The named tuple ``(intervals, marks)``; a mark is the index of its matrix.

        Raises
        ------
        %(invalid_rap)s

        See Also
        --------
        MRAP : The process as an object, with its descriptors and ``stream``.
        mmap : The case that is a Markov chain.

        Notes
        -----
        %(labelled_law_H)s

        References
        ----------
        %(bean_nielsen)s

        %(horvath_telek)s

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


@documented
def default_rng(seed: Seed = None) -> Generator:
    """Return a `Generator`, as `numpy.random.default_rng` would.

    Parameters
    ----------
    seed : int, ints, SeedSequence, BitGenerator, Generator or RandomState, optional
        By default, fresh entropy from the operating system. Given a NumPy ``Generator`` or
        ``RandomState``, the result shares its bit stream. Given the module ``np.random``,
        it shares NumPy's global one, which ``np.random.seed`` sets.

    Returns
    -------
    Generator
        A generator with NumPy's methods and this package's.

    Examples
    --------
    >>> mapdist.default_rng(1).random() == np.random.default_rng(1).random()
    True

    Unlike in SciPy, ``np.random.seed`` reaches only those draws that ask for it:

    >>> np.random.seed(1)
    >>> mapdist.default_rng(np.random).random() == np.random.RandomState(1).random()
    True
    """
    return seed if isinstance(seed, Generator) else Generator(bit_generator_of(seed))

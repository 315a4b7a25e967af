"""The six classes of arrival process, and their superposition."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, Self, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike

from mapdist._errors import InvalidModelError
from mapdist._types import Batches, Floats, Ints, Marked, TimedBatches, TimedMarks
from mapdist.models.base import frozen
from mapdist.models.continuous import PH, Continuous
from mapdist.models.families import rate_of
from mapdist.models.inputs import (
    Matrices,
    Matrix,
    as_array,
    as_square,
    as_vector,
    check_limits,
)
from mapdist.models.process import Epochs, Process
from mapdist.models.stream import Many, One
from mapdist.numerics import operations


class Plain(Process[float, Floats, Floats]):
    """The base of `MAP` and `RAP`, whose arrivals are single and all alike."""

    def _attributes(self, labels: Ints, matrices: Floats) -> dict[str, Any]:
        return dict(zip(self._parameter_names, frozen(matrices), strict=True))

    def _arguments(self) -> tuple[Any, ...]:
        return tuple(getattr(self, name) for name in self._parameter_names)

    @classmethod
    def renewal(cls, ph: Continuous) -> Self:
        """Return the process whose intervals are independent draws from `ph`."""
        if not isinstance(ph, PH if cls._signed_kind else Continuous):
            raise TypeError(
                f"{cls.__name__}.renewal cannot take a {type(ph).__name__}: MAP.renewal takes a "
                "PH, and RAP.renewal a PH or an ME"
            )
        if ph.atom:
            raise InvalidModelError(
                f"the distribution has a mass of {ph.atom:g} at zero, which would make batches of "
                "arrivals; rescale its alpha to sum to 1, or build a BMAP"
            )
        chain = ph._law.chain
        visible = np.outer(chain.exits, ph._law.start)[None]
        return cls._from_rates(operations.Rates(np.arange(2), chain.hidden, visible))


class MAP(Plain):
    """A Markovian arrival process: a Markov chain, some of whose jumps are arrivals.

    Parameters
    ----------
    D0 : array_like
        The rates of jumps without an arrival; its diagonal makes the rows of ``D0 + D1`` sum to 0.
    D1 : array_like
        The rates of jumps with an arrival, those from a phase to itself included.

    Examples
    --------
    >>> bursty = mapdist.MAP([[-10.1, 0.1], [0.1, -1.1]], [[10, 0], [0, 1]])
    >>> bursty == mapdist.MAP.mmpp([[-0.1, 0.1], [0.1, -0.1]], rates=[10, 1])
    True
    >>> round(bursty.rate, 10), round(float(bursty.acf(1)), 4)
    (5.5, 0.3536)
    """

    __module__ = "mapdist"
    D0: Floats
    D1: Floats
    _parameter_names = ("D0", "D1")
    _signed_kind = "RAP"

    def __init__(self, D0: Matrix, D1: Matrix) -> None:
        self._set_up(D0, D1)

    @classmethod
    def poisson(cls, rate: float) -> Self:
        """Return the Poisson process with this rate."""
        return cls.mmpp([[0]], [rate_of("rate", rate)])

    @classmethod
    def mmpp(cls, Q: Matrix, rates: ArrayLike) -> Self:
        """Return the Poisson process whose rate is ``rates[i]`` while the chain `Q` is in i."""
        generator, poisson = as_square("Q", as_array("Q", Q)), as_vector("rates", rates)
        if len(poisson) != len(generator) or poisson.min() < 0:
            raise InvalidModelError(
                f"rates must be {len(generator)} numbers >= 0, one for each state of Q, but it is "
                f"{np.array2string(poisson, separator=', ', threshold=12)}"
            )
        # Judged beside the Poisson rates, a fault in a slow Q could pass for rounding.
        sums = generator.sum(axis=1)
        i = int((np.abs(sums) + 2e-3 * generator.diagonal()).argmax())
        if abs(sums[i]) > -2e-3 * generator[i, i]:
            raise InvalidModelError(
                f"row {i} of Q sums to {sums[i]:g}, with Q[{i}, {i}] = {generator[i, i]:g}; Q must "
                "be a generator, with minus the rest of each row on the diagonal"
            )
        return cls(generator - np.diag(poisson), np.diag(poisson))

    @classmethod
    def ipp(cls, rate: float, on_to_off: float, off_to_on: float) -> Self:
        """Return the interrupted Poisson process; phase 0 is on, and phase 1 is off."""
        stop, resume = rate_of("on_to_off", on_to_off), rate_of("off_to_on", off_to_on)
        return cls.mmpp([[-stop, stop], [resume, -resume]], [rate_of("rate", rate), 0])


class RAP(Plain):
    """A rational arrival process: the algebra of a `MAP`, with any signs.

    The joint density of the intervals is ``v @ expm(H0 x1) @ H1 @ expm(H0 x2) @ H1 ... @ 1``.

    Parameters
    ----------
    H0, H1 : array_like
        Square matrices whose sum has rows that sum to 0. The eigenvalues of `H0` have negative
        real parts.

    Raises
    ------
    NegativeDensityError
        If a density is negative at the start or one arrival later. No finite test can prove a RAP
        valid, so drawing checks the states that it meets too, and may raise this error.

    Examples
    --------
    >>> H0 = [[-2, 0, 0], [0, -3, 1], [0, -1, -2]]
    >>> H1 = [[1.8, 0.2, 0], [0.2, 1.8, 0], [0.2, 1.8, 1]]
    >>> round(mapdist.RAP(H0, H1).rate, 10)
    2.25
    """

    __module__ = "mapdist"
    H0: Floats
    H1: Floats
    _parameter_names = ("H0", "H1")
    _signed_kind = None

    def __init__(self, H0: Matrix, H1: Matrix) -> None:
        self._set_up(H0, H1)


class Labelled(Process[One, Many, Epochs]):
    """The base of the classes whose arrivals have a size or a mark."""

    def _attributes(self, labels: Ints, matrices: Floats) -> dict[str, Any]:
        stack: Any = frozen(matrices)
        if labels[-1] >= len(labels):
            stack = MappingProxyType(dict(zip(labels.tolist(), stack, strict=True)))
        return {self._parameter_names[0]: stack}

    def _arguments(self) -> tuple[Any, ...]:
        stack = getattr(self, self._parameter_names[0])
        return (dict(stack) if isinstance(stack, Mapping) else stack,)

    def mark_probabilities(self) -> dict[int, float]:
        """Return the probability of each size or mark at a typical event, by size or mark.

        Examples
        --------
        >>> mapdist.BMAP({0: [[-4]], 1: [[3]], 100: [[1]]}).mark_probabilities()
        {1: 0.75, 100: 0.25}
        """
        form = self._arrivals
        stack = self._arguments()[0]
        shares = dict.fromkeys(
            list(stack if isinstance(stack, dict) else range(len(stack)))[1:], 0.0
        )
        return shares | dict(zip(form.labels[1:].tolist(), form.mark_shares.tolist(), strict=True))


class Batched(Labelled[Batches[float, int], Batches[Floats, Ints], TimedBatches]):
    """The base of `BMAP` and `BRAP`."""

    _pack, _pack_epochs, _batched = Batches, TimedBatches, True


class Marking(Labelled[Marked[float, int], Marked[Floats, Ints], TimedMarks]):
    """The base of `MMAP` and `MRAP`."""

    _pack, _pack_epochs = Marked, TimedMarks


class BMAP(Batched):
    """A batch Markovian arrival process: ``D[k]`` holds the rates of jumps with k arrivals.

    Parameters
    ----------
    D : sequence, 3-d array or dict
        ``[D0, D1, ..., DK]``, or ``{0: D0, 1: D1, 100: D100}`` where few sizes occur. The
        attribute is a 3-d array, or a read-only mapping if sizes are skipped.

    Examples
    --------
    >>> mapdist.BMAP([[[-3]], [[2]], [[1]]]).rate
    4.0
    """

    __module__ = "mapdist"
    D: Floats | Mapping[int, Floats]
    _parameter_names = ("D",)
    _signed_kind = "BRAP"

    def __init__(self, D: Matrices) -> None:
        self._set_up(D)


class BRAP(Batched):
    """A batch rational arrival process: a `BMAP` with any signs, checked as a `RAP` is.

    Parameters
    ----------
    H : sequence, 3-d array or dict
        ``[H0, H1, ..., HK]``, or a dict by batch size.
    """

    __module__ = "mapdist"
    H: Floats | Mapping[int, Floats]
    _parameter_names = ("H",)
    _signed_kind = None

    def __init__(self, H: Matrices) -> None:
        self._set_up(H)


class MMAP(Marking):
    """A marked Markovian arrival process: ``D[k]`` holds the rates of arrivals of type k.

    Parameters
    ----------
    D : sequence, 3-d array or dict
        ``[D0, D1, ..., DK]``, or a dict by mark, as for `BMAP`.

    Examples
    --------
    >>> mapdist.MMAP([[[-3]], [[2]], [[1]]]).rate
    3.0
    """

    __module__ = "mapdist"
    D: Floats | Mapping[int, Floats]
    _parameter_names = ("D",)
    _signed_kind = "MRAP"

    def __init__(self, D: Matrices) -> None:
        self._set_up(D)


class MRAP(Marking):
    """A marked rational arrival process: an `MMAP` with any signs, checked as a `RAP` is.

    Parameters
    ----------
    H : sequence, 3-d array or dict
        ``[H0, H1, ..., HK]``, or a dict by mark.
    """

    __module__ = "mapdist"
    H: Floats | Mapping[int, Floats]
    _parameter_names = ("H",)
    _signed_kind = None

    def __init__(self, H: Matrices) -> None:
        self._set_up(H)


_Same = TypeVar("_Same", MAP, RAP, BMAP, BRAP, MMAP, MRAP)


@overload
def superpose(p: _Same, q: _Same) -> _Same: ...
@overload
def superpose(p: Process[Any, Any, Any], q: Process[Any, Any, Any]) -> Process[Any, Any, Any]: ...
def superpose(p: Any, q: Any) -> Any:
    """Return the process of all the arrivals of two independent ones.

    The class is the narrowest that holds both. Equal sizes or marks are merged, and the arrivals
    of a `MAP` or `RAP` have size or mark 1.

    Examples
    --------
    >>> mapdist.superpose(mapdist.MAP.poisson(1), mapdist.MAP.poisson(2))
    MAP(D0=[[-3.0]], D1=[[3.0]])
    """
    for process in (p, q):
        if not isinstance(process, Process):
            raise TypeError(
                f"superpose takes processes, not a {type(process).__name__}; for a distribution, "
                "give MAP.renewal(ph)"
            )
    batched, marked = (isinstance(p, kind) or isinstance(q, kind) for kind in (Batched, Marking))
    if batched and marked:
        raise TypeError("sizes and marks cannot be merged; make both batch or both marked")
    kinds: Any = (BMAP, BRAP) if batched else (MMAP, MRAP) if marked else (MAP, RAP)
    order = p.order * q.order
    labels = np.union1d(p._arrivals.labels, q._arrivals.labels)
    check_limits("the superposition", order, len(labels) * order**2)
    kind = kinds[not (p._signed_kind and q._signed_kind)]
    return kind._from_rates(operations.superposed(p._arrivals, q._arrivals))

"""The processes whose arrivals have a size or a mark: `BMAP`, `BRAP`, `MMAP` and `MRAP`."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from mapdist._types import Batches, Floats, Ints, Marked, TimedBatches, TimedMarks
from mapdist.models.base import frozen
from mapdist.models.inputs import (
    Matrices,
)
from mapdist.models.process import Epochs, Process
from mapdist.models.stream import Many, One


class LabelledProcess(Process[One, Many, Epochs]):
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


class BatchProcess(LabelledProcess[Batches[float, int], Batches[Floats, Ints], TimedBatches]):
    """The base of `BMAP` and `BRAP`."""

    _pack, _pack_epochs, _batched = Batches, TimedBatches, True


class MarkedProcess(LabelledProcess[Marked[float, int], Marked[Floats, Ints], TimedMarks]):
    """The base of `MMAP` and `MRAP`."""

    _pack, _pack_epochs = Marked, TimedMarks


class BMAP(BatchProcess):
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


class BRAP(BatchProcess):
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


class MMAP(MarkedProcess):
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


class MRAP(MarkedProcess):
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

"""Traces held in arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mapdist._types import Floats, Ints
from mapdist.files import columns
from mapdist.files.columns import Request, Where, refuse


def read(array: NDArray[Any], request: Request) -> tuple[str, Floats, Ints]:
    """Return the chosen column's name, the intervals, and the labels or an empty array."""
    if array.dtype.names and array.ndim == 1:
        names = list(array.dtype.names)
        table: Any = [array[name] for name in names]
    elif array.ndim in (1, 2) and array.size:
        is_vector = array.ndim == 1 or (len(array) == 1 and request.column is None)
        table = array.reshape(1, -1) if is_vector else array.T
        names = [""] * len(table)
    else:
        raise ValueError(f"the array has shape {array.shape}; give it a row for each arrival")
    chosen = columns.choose(names, range(len(names)), request)
    for i in chosen:
        if table[i].ndim != 1 or table[i].dtype.kind not in "fiumM":
            raise ValueError(f"column {i} is of type {table[i].dtype}; give one real number a row")
    times = table[chosen[0]]
    with np.errstate(over="ignore", invalid="ignore"):  # what is not finite is refused
        intervals = _differences(times) if request.timestamps else _intervals(times)
        labels = _labels(table[chosen[1]]) if request.labelled else np.empty(0, np.int64)
    return names[chosen[0]], intervals, labels


def _rows_of(values: NDArray[Any], first: int = 0) -> Where:
    return lambda i: f"row {i + first} (from 0): {values[i + first]}"


def _floats(values: NDArray[Any]) -> Floats:
    if values.dtype.kind == "m":
        if np.datetime_data(values.dtype)[0] in ("Y", "M", "generic"):
            raise ValueError(f"{values.dtype} has no length in seconds; use days or a finer unit")
        values = values / np.timedelta64(1, "s")
    return values.astype(np.float64)


def _intervals(values: NDArray[Any]) -> Floats:
    if values.dtype.kind == "M":
        raise ValueError(f"each value {columns.IS_DATE}")
    intervals = _floats(values)
    columns.check_intervals(intervals, _rows_of(values))
    return intervals


def _differences(times: NDArray[Any]) -> Floats:
    columns.check_finite(times, _rows_of(times))
    columns.check_order(times[1:] < times[:-1], _rows_of(times, 1))
    if times.dtype.kind in "iu":  # modulo 2**64 they are exact, and cannot overflow
        times = times.astype(np.uint64)
    elif times.dtype.kind == "f":
        times = times.astype(np.promote_types(times.dtype, np.float64), copy=False)
    intervals = _floats(np.diff(times))
    columns.check_intervals(intervals, _rows_of(times, 1))
    return intervals


def _labels(values: NDArray[Any]) -> Ints:
    labels = values.astype(np.int64)
    wrong = np.ones(len(values), bool) if values.dtype.kind in "mM" else labels != values
    refuse(wrong | (labels < 1), _rows_of(values), columns.NOT_A_LABEL)
    return labels

"""Which columns of a trace are meant, and what their values must be."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from mapdist._types import Bools, Floats

Column: TypeAlias = str | int | None
#: Says where a row is and what it holds, as in ``line 7: 'abc'``.
Where: TypeAlias = Callable[[int], str]

_UNIT = r"s?(\s*[\[(].*)?"
INTERVAL = re.compile("interval" + _UNIT, re.IGNORECASE)
TIMESTAMP = re.compile("(time[ _]?stamp|epoch|arrival[ _]time)" + _UNIT, re.IGNORECASE)
_LABEL = re.compile("(size|mark)" + _UNIT, re.IGNORECASE)

IS_DATE = "is a date; pass timestamps=True"
NOT_A_LABEL = "is not a size or mark; those are integers from 1"


class Request(NamedTuple):
    """The options of a reader."""

    column: Column
    timestamps: bool
    labelled: bool = False
    labels: Column = None


def choose(names: Sequence[str], candidates: Sequence[int], request: Request) -> list[int]:
    """Return the column of times, then that of labels if they are wanted.

    A column without a name has an empty one. The `candidates` are those that may hold times.
    """
    labels = []
    if request.labelled:
        named = [i for i, name in enumerate(names) if _LABEL.fullmatch(name)]
        labels.append(_find("labels", request.labels, names, named, "sizes or marks"))
    intervals = [i for i, name in enumerate(names) if INTERVAL.fullmatch(name)]
    if intervals and not request.timestamps:
        likely = intervals
    else:
        likely = [
            i for i in candidates if i not in labels + intervals and not _LABEL.fullmatch(names[i])
        ]
    what = "timestamps" if request.timestamps else "intervals"
    times = _find("column", request.column, names, likely, what)
    if times in labels:
        raise ValueError(f"column {times} cannot hold both the {what} and the labels")
    return [times, *labels]


def _find(option: str, column: Column, names: Sequence[str], likely: list[int], what: str) -> int:
    if column is None:
        found, problem = likely, f"it is not clear which column holds the {what}"
    elif isinstance(column, str):
        found = [i for i, name in enumerate(names) if name == column]
        found = found or [i for i, name in enumerate(names) if same_name(name, column)]
        problem = f"{'more than one' if found else 'no'} column is named {column!r}"
    else:
        found = [int(column)] if 0 <= column < len(names) else []
        problem = f"there is no column {column}"
    if len(found) == 1:
        return found[0]
    listed = [f"{i} ({name[:40]!r})" if name else str(i) for i, name in enumerate(names[:12])]
    raise ValueError(
        f"{problem}; pass {option}= with one of {', '.join(listed)}{', ...' * (len(names) > 12)}"
    )


def same_name(name: str, wanted: str) -> bool:
    """Compare names without regard to case and spacing."""
    return name.casefold().split() == wanted.casefold().split()


def refuse(wrong: Bools, where: Where, reason: str) -> None:
    """Raise `ValueError` for the first row that is wrong, if any is."""
    if wrong.any():
        raise ValueError(f"{where(int(wrong.argmax()))} {reason}")


def check_finite(values: Floats, where: Where) -> None:
    refuse(~np.isfinite(values), where, "is not a finite value; mend or remove the row")


def check_intervals(values: Floats, where: Where) -> None:
    check_finite(values, where)
    refuse(values < 0, where, "is negative, which no interval can be; mend or remove the row")


def check_order(earlier: Bools, where: Where) -> None:
    """Refuse the first timestamp that is `earlier` than the one before it."""
    refuse(
        earlier,
        where,
        "is earlier than the timestamp before it; sort the rows by time, or leave out "
        "timestamps=True if they are intervals",
    )


def check_not_timestamps(name: str, values: Floats) -> None:
    """Refuse supposed intervals that are far more likely to be timestamps or row numbers."""
    if INTERVAL.fullmatch(name):
        return
    falls, rises = (
        int(np.count_nonzero(f(values[1:], values[:-1]))) for f in (np.less, np.greater)
    )
    rare, common = sorted((falls, rises))
    # Twelve steps one way, and none the other, befall independent draws once in 3e9.
    in_order = common >= (1 if TIMESTAMP.fullmatch(name) else 12) + 20 * rare
    like_unix_time = common > 1 and values.min() > max(1e9, 0.999 * values.max())
    if in_order or like_unix_time:
        raise ValueError(
            f"the values run from {values[0]:.15g} to {values[-1]:.15g} like timestamps; pass "
            "timestamps=True, or name the column 'interval' if they are intervals"
        )

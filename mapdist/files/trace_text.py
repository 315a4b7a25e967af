"""Traces held in text, read a block of lines at a time."""

import itertools
import re
from collections.abc import Iterator

import numpy as np

from mapdist._kernels.text import locate, split
from mapdist._types import Floats, Ints
from mapdist.files.cells import Cells, Clock, Spelling, intervals_in, labels_in
from mapdist.files.columns import Request, choose
from mapdist.files.layout import Layout, detect, readable
from mapdist.files.source import BLOCK

_SUMMARY = re.compile(
    rb'[\s",;|]*((grand |sub)?totals?|sum|mean|average|median|min|max|count)[\s":]*[,;|\s]', re.I
)
_COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d[0-2]\d[0-5]\d[0-5]\d([.,]\d+)?")


def read(text: Iterator[str], request: Request) -> tuple[str, Floats, Ints]:
    """Return the chosen column's name, the intervals, and the labels or an empty array."""
    blocks = _whole_lines(text)
    head = b"".join(itertools.islice(blocks, 2))
    layout = detect(head, request)
    is_one_line = len(layout.rows) == 1 and len(layout.names) > 2 and not any(layout.names)
    if is_one_line and request.column is None:
        raise ValueError("the values are all on one line; give each a line of its own")
    chosen = choose(layout.names, layout.candidates, request)
    _check_not_compact_dates(layout, chosen[0])
    spellings = [Spelling(layout) for _ in chosen]
    convert = Clock().intervals_in if request.timestamps else intervals_in
    intervals, labels = [], [np.empty(0, np.int64)]
    line = layout.rows[0].line
    for block in itertools.chain([head.split(b"\n", line)[-1]], blocks):
        cells = [_cells(block, line, layout, column) for column in chosen]
        intervals.append(convert(cells[0], spellings[0]))
        if request.labelled:
            labels.append(labels_in(cells[1], spellings[1]))
        if cells[0].lines.size:
            last = cells[0]
        line += block.count(b"\n")
    for spelling in spellings:
        spelling.settle()
    _check_no_summary(last, layout)
    name = layout.names[chosen[0]]
    return name, np.concatenate(intervals), np.concatenate(labels)


def _whole_lines(text: Iterator[str]) -> Iterator[bytes]:
    rest = b""
    for piece in text:
        block = rest + piece.encode(errors="surrogateescape")
        cut = block.rfind(b"\n") + 1
        rest = block[cut:]
        if len(rest) > BLOCK:
            raise ValueError(f"a line is over {BLOCK:,} bytes long; give each value its own line")
        if cut:
            yield block[:cut]
    yield rest


def _cells(block: bytes, first: int, layout: Layout, column: int) -> Cells:
    separator, width = ord(layout.separator), len(layout.names)
    spans, lines, fault = locate(block, separator, layout.least, width, column)
    if fault < 0:
        return Cells(block, spans, lines + (first + 1))
    text = block.split(b"\n", fault + 1)[fault]
    found = split(text, separator)
    if found is None:
        problem = "has a stray quote; close each quote on its line, at the end of its cell"
    else:
        problem = (
            f"has {len(found)} cell{'s' * (len(found) > 1)}, but the table has {width} "
            f"column{'s' * (width > 1)}; mend the row, or make it a comment with #"
        )
    raise ValueError(f"line {first + fault + 1}: {readable(text)[:60]!r} {problem}")


def _check_not_compact_dates(layout: Layout, column: int) -> None:
    cells = ["".join(row.cells[column : column + 1]) for row in layout.rows]
    if all(map(_COMPACT_DATE.fullmatch, cells)):
        raise ValueError(
            f"line {layout.rows[0].line + 1}: {cells[0]!r} looks like a date, but would be read "
            "as a number; write dates as 2024-01-31T12:00:00"
        )


def _check_no_summary(last: Cells, layout: Layout) -> None:
    """Refuse a closing row of totals, whose number would pass for an interval."""
    text = last.text[last.text.rfind(b"\n", 0, last.spans[-1, 0]) + 1 :]
    if _SUMMARY.match(text) and not _SUMMARY.match(layout.rows[0].text):
        raise ValueError(f"{last.where(-1)} is in a row that sums up the others; remove the row")

"""Turn a column's cells into intervals or labels, a block at a time."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdist._kernels import text as numerals
from mapdist._kernels.text import Form
from mapdist._types import Floats, Ints
from mapdist.files import columns
from mapdist.files.columns import refuse
from mapdist.files.layout import Layout, readable

_POINTS = {Form.POINT, Form.DOUBTFUL_POINT}
_COMMAS = {Form.COMMA, Form.DOUBTFUL_COMMA}
_DATES = {Form.LOCAL_DATE, Form.ZONED_DATE}
#: Forms that one column may not mix, and the mend.
_CLASHES = (
    (_POINTS, _COMMAS, "use one decimal mark, and no thousands separators"),
    ({Form.LOCAL_DATE}, {Form.ZONED_DATE}, "give every date a time zone, or none"),
    (_DATES, _POINTS | _COMMAS | {Form.INTEGER}, "give dates or numbers, not both"),
)


class Cells(NamedTuple):
    """The part of a column that lies in one block of text."""

    text: bytes
    spans: Ints
    lines: Ints

    def where(self, row: int) -> str:
        start, stop = self.spans[row]
        cell = repr(readable(self.text[start:stop])[:60]) if stop > start else "an empty cell"
        return f"line {self.lines[row]}: {cell}"


class Spelling:
    """Sees to it that a column is written in one way throughout, and has one reading."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._examples: dict[Form, str] = {}

    def note(self, cells: Cells, forms: NDArray[np.uint8], wanted: str) -> None:
        """Take in a block's forms; each cell should be what is `wanted`."""
        refuse(
            forms == int(Form.UNREADABLE), cells.where, f"is not {wanted}; mend or remove the row"
        )
        refuse(forms == int(Form.TOO_LARGE), cells.where, "is 2**63 or more; use a larger unit")
        new = {Form(code) for code in np.flatnonzero(np.bincount(forms)).tolist()}
        new -= self._examples.keys()
        for row, form in sorted((int((forms == int(form)).argmax()), form) for form in new):
            for one, other, mend in _CLASHES:
                rivals = other if form in one else one if form in other else set()
                for rival in sorted(rivals & self._examples.keys()):
                    raise ValueError(
                        f"{cells.where(row)} is unlike {self._examples[rival]}; {mend}"
                    )
            self._examples[form] = cells.where(row)

    def settle(self) -> None:
        """Refuse the column if its mark may group thousands, and nothing shows that it does not."""
        for doubtful, sure, rival, is_usual in (
            (Form.DOUBTFUL_POINT, Form.POINT, Form.COMMA, True),
            (Form.DOUBTFUL_COMMA, Form.COMMA, Form.POINT, self._layout.separator == b";"),
        ):
            if doubtful in self._examples and sure not in self._examples:
                table = self._forms_in_table()
                if sure not in table and (rival in table or not is_usual):
                    raise ValueError(
                        f"{self._examples[doubtful]} may have a decimal mark or a thousands "
                        "separator; write the table with decimal points and no such separators"
                    )

    def _forms_in_table(self) -> set[int]:
        cells = [cell.encode() for row in self._layout.rows for cell in row.cells]
        edges = np.cumsum([0, *map(len, cells)], dtype=np.int64)
        forms, _ = numerals.floats(b"".join(cells), np.column_stack([edges[:-1], edges[1:]]))
        return set(forms.tolist())


def intervals_in(cells: Cells, spelling: Spelling) -> Floats:
    forms, values = numerals.floats(cells.text, cells.spans)
    refuse(forms >= int(Form.LOCAL_DATE), cells.where, columns.IS_DATE)
    spelling.note(cells, forms, "a number such as 1234.5")
    columns.check_intervals(values, cells.where)
    return values


def labels_in(cells: Cells, spelling: Spelling) -> Ints:
    forms, whole, fraction, rest = numerals.fixed(cells.text, cells.spans)
    spelling.note(cells, forms, "a size or mark such as 1 or 2")
    wrong = (whole < 1) | (fraction != 0) | (rest != 0) | (forms >= int(Form.LOCAL_DATE))
    refuse(wrong, cells.where, columns.NOT_A_LABEL)
    return whole


class Clock:
    """Subtracts timestamps in integers, since float64 holds a Unix time only to 0.2 µs."""

    def __init__(self) -> None:
        self._last = [np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0)]

    def intervals_in(self, cells: Cells, spelling: Spelling) -> Floats:
        forms, *parts = numerals.fixed(cells.text, cells.spans)
        spelling.note(cells, forms, "a number such as 1234.5 or a date such as 2024-01-31T12:00:00")
        first = 1 - len(self._last[0])
        times = [np.concatenate(pair) for pair in zip(self._last, parts, strict=True)]
        self._last = [part[-1:] for part in times]
        whole, fraction, rest = map(np.diff, times)
        borrow = fraction // 10**18
        whole, fraction = whole + borrow, fraction - borrow * 10**18
        # Up to 2**53 billionths are exact in float64, so that dividing them rounds only once.
        billionths = fraction // 10**9
        is_short = (billionths * 10**9 == fraction) & (whole < 9 * 10**6)
        intervals: Floats = rest + np.where(
            is_short, (whole * 1e9 + billionths) / 1e9, whole + fraction / 1e18
        )
        earlier = (intervals < 0) | (times[0][1:] < times[0][:-1])
        columns.check_order(earlier, lambda row: cells.where(row + first))
        return intervals

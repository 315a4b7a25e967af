"""Work out from the first lines of a text table how it is laid out."""

import re
from collections import Counter
from typing import NamedTuple

from mapdist._kernels.text import split
from mapdist.files.columns import INTERVAL, TIMESTAMP, Request, same_name

#: How many lines with digits are looked at.
SAMPLE = 400

# A cell that is meant as a value, sound or not. It is never skipped as a title or a name.
_VALUE = re.compile(
    r"[\W_]*\d.*|[-+]?(nan|inf|infinity)|n/?a|nat|null|none|missing|[-?]|#.*[!?]|#n/a", re.I
)
_NUMBER = re.compile(r"[-+]?[.,]?\d[-+\d.,:/eEdDTZ ]*")
_TIME_UNIT = re.compile(r"[\[(].*[\])]|[mnuµμ]?s|(milli|micro|nano)?sec(ond)?s?|min|h")
# What may stand between the header and the data: units, or a rule.
_UNIT = re.compile(_TIME_UNIT.pattern + r"|bytes?|[-=+:]*")


class Row(NamedTuple):
    """A line, with its number from 0 and its cells."""

    line: int
    text: bytes
    cells: list[str]


class Layout(NamedTuple):
    """How to read a table."""

    #: One byte; a space stands for any run of blanks.
    separator: bytes
    #: The first rows of data.
    rows: list[Row]
    #: A name for each column, which may be empty.
    names: list[str]
    #: The columns that may hold the times.
    candidates: list[int]
    #: The fewest cells that a row may have.
    least: int


def detect(text: bytes, request: Request) -> Layout:
    """Return the layout of the table that begins with `text`."""
    lines, numeric = [], []
    for line in text.split(b"\n"):
        lines.append(line)
        if re.search(rb"\d", line) and split(line, ord(",")) != []:
            numeric.append(line)
            if len(numeric) == SAMPLE:
                break
    separator = _separator(numeric[len(numeric) // 2 :])
    layout = _layout(lines, separator, request)
    # A header such as "interval, s" is no proof of two columns.
    is_headed = any(layout.names) and not all(map(_TIME_UNIT.fullmatch, layout.names[1:]))
    if separator == b"," and not is_headed and _commas_are_decimal(layout, lines, request):
        return _layout(lines, b" ", request)
    return layout


def cells_of(line: bytes, separator: bytes) -> list[str]:
    """Split a line; one with a stray quote is a single cell."""
    cells = split(line, ord(separator))
    return [readable(cell) for cell in ([line] if cells is None else cells)]


def readable(cell: bytes) -> str:
    """Decode a name or a cell, which is in UTF-8 or, most likely, in Windows' Western code page."""
    try:
        return cell.decode()
    except UnicodeDecodeError:
        return cell.decode("cp1252", "replace")


def _separator(lines: list[bytes]) -> bytes:
    bare = [re.sub(rb'"[^"]*"|\s#.*', b"x", line).strip() for line in lines]
    # The comma is last, since it may be a decimal mark; a tab after another separator is padding.
    for separator, pattern in ((b"\t", rb"[^,;|\s]\t"), (b";", b";"), (b"|", rb"\|"), (b",", b",")):
        if 2 * sum(bool(re.search(pattern, line)) for line in bare) >= len(bare):
            return separator
    return b" "


def _layout(lines: list[bytes], separator: bytes, request: Request) -> Layout:
    rows = [Row(i, line, cells_of(line, separator)) for i, line in enumerate(lines)]
    rows = [row for row in rows if row.cells]
    typical = [row.cells for row in rows if _values_in(row.cells)]
    if not typical:
        raise ValueError("no numbers were found; give an interval or a timestamp on each line")
    typical = typical[len(typical) // 2 :]
    width = Counter(map(len, typical)).most_common(1)[0][0]
    counts = Counter(i for cells in typical for i in _values_in(cells[:width]))
    valued = sorted(i for i in counts if 2 * counts[i] >= max(counts.values()))
    header, start = _header(rows[: _preamble(rows, valued, width)], valued, width, request)
    if start == len(rows):
        raise ValueError("no numbers follow the header; give a row for each arrival")
    if header is None:
        header = _commented_header(lines[: rows[start].line], separator, width)
    names = _names(header, separator, width)
    if any(names):  # then a column without one is an index, as pandas and R write it
        candidates = [i for i, name in enumerate(names) if name and i in counts]
    else:  # then a column of text may hold the units of its neighbour
        candidates = [i for i in range(width) if any(any(cells[i : i + 1]) for cells in typical)]
    least = width if separator == b" " else min(valued[-1] + 1, len(names))
    return Layout(separator, rows[start:], names, candidates, least)


def _values_in(cells: list[str]) -> list[int]:
    return [i for i, cell in enumerate(cells) if _VALUE.fullmatch(cell)]


def _picked(row: Row, columns: list[int]) -> list[str]:
    return [row.cells[i] if i < len(row.cells) else "" for i in columns]


def _preamble(rows: list[Row], valued: list[int], width: int) -> int:
    """Count the rows of titles and names, given the columns in which the data has values."""
    first = rows[0].cells
    if len(first) > 1 and first == ["", *map(str, range(len(first) - 1))]:  # pandas' own names
        return 1
    count = 0
    for position, row in enumerate(rows):
        picked = _picked(row, valued)
        values = _values_in(picked)
        if not values:
            # A title with a number in it is told from a faulty row by the header below it.
            if position == count or all(picked[1:] or picked):
                count = position + 1
        elif (
            len(values) == sum(map(bool, picked))
            and any(map(_NUMBER.fullmatch, picked))
            and all(map(_NUMBER.fullmatch, row.cells[width:]))
        ):
            break
    return count


def _header(
    preamble: list[Row], valued: list[int], width: int, request: Request
) -> tuple[Row | None, int]:
    """Return the row that may name the columns, and the position of the first row of data."""
    is_units = [all(map(_UNIT.fullmatch, row.cells)) for row in preamble]

    def merit(position: int) -> tuple[bool, bool, int]:
        cells = preamble[position].cells
        is_sought = len(cells) == width and any(_is_sought(cell, request) for cell in cells)
        return is_sought, not is_units[position], position

    positions = [i for i, row in enumerate(preamble) if any(_picked(row, valued))]
    if not positions:
        return None, len(preamble)
    position = max(positions, key=merit)
    # Below the header, text that gives no units is a faulty row.
    return preamble[position], [*is_units, False].index(False, position + 1)


def _is_sought(name: str, request: Request) -> bool:
    asked = isinstance(request.column, str) and same_name(name, request.column)
    return asked or bool((TIMESTAMP if request.timestamps else INTERVAL).fullmatch(name))


def _commented_header(above: list[bytes], separator: bytes, width: int) -> Row | None:
    """Return the comment just above the data if it has a name a column, as from `np.savetxt`."""
    text = above[-1].lstrip(b"#%/ ") if above else b""
    cells = cells_of(text, separator)
    is_header = len(cells) == width and not _values_in(cells)
    return Row(len(above) - 1, text, cells) if is_header else None


def _names(header: Row | None, separator: bytes, width: int) -> list[str]:
    cells = header.cells if header else []
    if separator == b" " and width == 1:
        return [" ".join(cells)]
    # A delimited header counts even if it is too short: the rows are then refused, not misread.
    if len(cells) == width or (separator != b" " and len(cells) > 1):
        return cells
    return [""] * width


def _commas_are_decimal(layout: Layout, lines: list[bytes], request: Request) -> bool:
    """Tell whether commas under no header, as in 0,5, are decimal marks; raise if it is unclear."""
    texts = [re.sub(rb"\s#.*", b"", row.text).strip() for row in layout.rows]
    is_log = all(re.search(rb":\d\d,\d{3} ", text) for text in texts)  # 12:00:00,250 INFO ...
    if not is_log and any(re.search(rb"\.|\D,|,\D|^,|,$|,[^\s,]*,", text) for text in texts):
        return False
    names = _layout(lines, b" ", request).names
    if any(_is_sought(name, request) for name in names) or (len(names) > 1 and all(names)):
        return True
    if any(re.search(rb"(^|\s)0,0\d", text) for text in texts):
        return True
    # To ask for a second column is to say that there is one; column=0 says nothing.
    if len(names) == 1 and 1 in (request.column, request.labels):
        return False
    row = next((row for row in layout.rows if b"," in row.text), layout.rows[0])
    raise ValueError(
        f"line {row.line + 1}: the comma in {readable(row.text)[:40]!r} may be a decimal mark, "
        "group thousands or part columns; write decimal points, or add a header such as "
        "'interval', 'timestamp' or 'interval,size'"
    )

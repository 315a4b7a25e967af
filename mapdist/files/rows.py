"""Split lines into cells: one by one with `csv`, or a block at once where all are alike."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mapdist.files.cells import Cells
from mapdist.files.notation import LONGEST, kind_of

# A spreadsheet's #N/A, #DIV/0! or #NAME? is a faulty value, and no comment.
_HASH = r"#(?!N/A|[A-Z/0]{3,}[!?])"
#: The start of a line that is a comment, unless it fits the table.
MARKED = re.compile(rf"[ \t]*({_HASH}|%|//)")
# Between blanks, a cell is a quotation, an ISO date with its time and zone, or a word.
_WORD = re.compile(
    r'"[^"]*+(?:""[^"]*+)*+"(?![^ \t])'
    r"|\d{4}[-/]\d\d[-/]\d\d(?: \d+:|[Tt])[^ \t]*(?: (?:[-+][\d:]{4,}|UTC|[AP]M)(?![^ \t]))*"
    r"|[^ \t]+"
)


class Row(NamedTuple):
    """A row, with the number from 0 of its first line."""

    line: int
    text: str
    #: Up to the last that is not empty.
    cells: list[str]
    #: How many there are, empty ones included; -1 if a quote is stray, and -2 if it is still open.
    size: int


def rows_in(
    lines: list[str], separator: str, is_data: Callable[[Row], bool] = lambda row: False
) -> Iterator[Row]:
    """Yield the rows that have any cells; `is_data` judges those that begin as comments do."""
    following = 0
    for number, line in enumerate(lines):
        if number < following or (
            MARKED.match(line) and not is_data(split(line, separator, number))
        ):
            continue
        if separator == " " or '"' not in line:
            row = split(line, separator, number)
        else:
            source = (_unpadded(lines[i], separator) + "\n" for i in range(number, len(lines)))
            reader = csv.reader(source, delimiter=separator, skipinitialspace=True, strict=True)
            try:
                row = _row(number, line, next(reader))
                following = number + reader.line_num
            except csv.Error as error:
                row = Row(number, line, [line], -2 if "end of data" in str(error) else -1)
        if row.cells:
            yield row


def split(line: str, separator: str, number: int = 0) -> Row:
    """Split one line, leniently, and drop a comment that follows a value."""
    if separator == " ":
        cells = _WORD.findall(line)
        if "#" in line:
            cells = cells[: _comment_among(cells)]
        if '"' in line:
            cells = [_unquoted(cell) for cell in cells]
        return Row(number, line, cells, len(cells))
    text = _unpadded(line, separator)
    if '"' in text and len(text) < csv.field_size_limit():
        return _row(
            number, line, next(csv.reader([text], delimiter=separator, skipinitialspace=True))
        )
    return _row(number, line, text.split(separator))


def _row(number: int, line: str, cells: list[str]) -> Row:
    size, cells = len(cells), [cell.strip(" \t") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return Row(number, line, cells or [""] * ('"' in line and size == 1), size)


def _comment_among(words: list[str]) -> int:
    for i, word in enumerate(words):
        is_number = word[1:].isdigit() and i + 1 < len(words)  # such as a ticket's
        if (
            i
            and re.match(_HASH, word)
            and not is_number
            and any(map(kind_of, map(_unquoted, words[:i])))
        ):
            return i
    return len(words)


def _unquoted(word: str) -> str:
    is_quoted = len(word) > 1 and word[0] == word[-1] == '"'
    return word[1:-1].replace('""', '"').strip() if is_quoted else word


def _unpadded(line: str, separator: str) -> str:
    """Remove what `csv` does not allow: a comment after a value, and blanks beside quotes."""
    if "#" in line:
        for found in re.finditer(rf'(?:^|[{separator}])("?[^{separator}"#]*"?[ \t])#', line):
            is_bare = not line.count('"', 0, found.end()) % 2
            if is_bare and kind_of(found[1].replace('"', "")):
                line = line[: found.end() - 1]
                break
    if '" ' in line or (separator != "\t" and "\t" in line):
        blanks = " " if separator == "\t" else " \t"
        line = re.sub(rf'"[{blanks}]+(?=[{separator}]|$)', '"', line)
        line = re.sub(rf'(^|[{separator}])[{blanks}]+"', r'\1"', line)
    return line


def plain_cells(
    block: str, first: int, separator: str, width: int, wanted: Sequence[Sequence[int]]
) -> list[Cells] | None:
    """Cut out each run of columns with NumPy, or return None unless all lines are plain rows.

    Those have `width` cells, no comment, and no quotes but around a whole cell.
    """
    data = block.encode(errors="surrogateescape")
    if b"#" in data or b"%" in data or (b"/" in data and b"//" in data):
        return None
    text = np.frombuffer(data + bytes(LONGEST), np.uint8)
    is_end = text == ord("\n")
    ends = np.flatnonzero(is_end)
    if separator == " ":
        is_filled = (text > ord(" ")).view(np.int8)
        edges = np.flatnonzero(np.diff(is_filled, prepend=np.int8(0)) != 0)
        starts, stops = edges[::2], edges[1::2]
        # A date and its time are one cell of two words; the first line shows where.
        counts = [len(cell.split()) for cell in _WORD.findall(block.lstrip().partition("\n")[0])]
    else:
        stops = np.flatnonzero(is_end | (text == ord(separator)))
        starts = np.append(0, stops[:-1] + 1)
        counts = [1] * (block.lstrip("\n").partition("\n")[0].count(separator) + 1)
    lines = np.flatnonzero(np.diff(ends, prepend=-1) > 1)
    if len(lines) < len(ends) and separator != " ":
        is_blank_line = is_end[starts] & ((starts == 0) | is_end[starts - 1])
        starts, stops = starts[~is_blank_line], stops[~is_blank_line]
    words = np.cumsum([0, *counts])
    if len(counts) < width or len(starts) != len(lines) * words[-1] or not len(lines):
        return None
    starts, stops, ends = starts.reshape(len(lines), -1), stops.reshape(len(lines), -1), ends[lines]
    if (stops[:, -1] > ends).any() or (starts[1:, 0] <= ends[:-1]).any():
        return None
    starts, stops = starts[:, words[:-1]], stops[:, words[1:] - 1]
    if (stops[:, width:] > starts[:, width:]).any():
        return None
    if b'"' in data:
        is_quoted = (
            (text[starts] == ord('"')) & (text[stops - 1] == ord('"')) & (stops - starts > 1)
        )
        if 2 * np.count_nonzero(is_quoted) != data.count(b'"'):
            return None
        starts, stops = starts + is_quoted, stops - is_quoted
    result = []
    for run in wanted:
        if list(run) != list(range(run[0], run[-1] + 1)) or run[-1] >= width:
            return None
        lengths = stops[:, run[-1]] - starts[:, run[0]]
        longest = int(lengths.max())
        if longest >= LONGEST or (len(run) > 1 and b'"' in data) or not lengths.all():
            return None
        characters = sliding_window_view(text, longest)[starts[:, run[0]]]
        if lengths.min() < longest:
            characters *= np.tri(longest + 1, longest, -1, np.uint8).take(lengths, axis=0)
        if len(run) > 1:
            characters[(characters == ord(separator)) | (characters == ord("\t"))] = ord(" ")
        if (characters[characters[:, 0] <= ord(" ")] <= ord(" ")).all(axis=1).any():
            return None
        result.append(Cells(characters.view(f"S{longest}")[:, 0], lines + first + 1))
    return result

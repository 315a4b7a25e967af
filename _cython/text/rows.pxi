# Find the cells in lines of delimited text.
#
# Text is `bytes`, whose closing NUL lets every loop look one byte ahead. The separator is one
# byte, and a space stands for any run of blanks.

import numpy as np

from libc.stdint cimport int64_t
from libc.string cimport strncmp, strspn


cdef struct Cell:
    const char* start
    const char* stop
    bint quoted


cdef inline bint is_figure(char c) noexcept:
    return c'0' <= c <= c'9'


cdef inline bint is_blank(char c, char separator) noexcept:
    return c == c' ' or (c == c'\t' and separator != c'\t')


cdef inline bint ends_line(char c) noexcept:
    return c == c'\n' or c == 0


cdef inline const char* line_end(const char* p) noexcept:
    while not ends_line(p[0]):
        p += 1
    return p


cdef inline bint opens_comment(const char* p) noexcept:
    """Tell a comment from data, and from a spreadsheet's #N/A, #DIV/0! or #NAME?."""
    cdef size_t n
    if p[0] != c'#':
        return p[0] == c'%' or (p[0] == c'/' and p[1] == c'/')
    n = 1 + strspn(p + 1, "ABCDEFGHIJKLMNOPQRSTUVWXYZ/0")
    return strncmp(p, "#N/A", 4) != 0 and not (n > 3 and (p[n] == c'!' or p[n] == c'?'))


cdef inline bint continues_date(const char* start, const char* p) noexcept:
    """Tell whether the space at `p` lies within a date: before its time, zone or AM or PM."""
    if p - start < 10 or p[0] != c' ' or not (start[4] == c'-' or start[4] == c'/'):
        return False
    if p - start == 10:
        return is_figure(p[1]) and p[1 + strspn(p + 1, "0123456789")] == c':'
    if p[1] == c'+' or p[1] == c'-':
        return strspn(p + 2, "0123456789:") >= 4
    return not (strncmp(p, " UTC", 4) and strncmp(p, " AM", 3) and strncmp(p, " PM", 3))


cdef inline const char* closing_quote(const char* p) noexcept:
    while not ends_line(p[0]):
        if p[0] == c'"':
            if p[1] != c'"':
                return p
            p += 1
        p += 1
    return NULL


cdef inline const char* next_cell(const char* p, char separator, Cell* cell) noexcept:
    """Read a cell, and return the separator or line end after it; NULL for a stray quote."""
    cdef const char* close
    while is_blank(p[0], separator):
        p += 1
    cell.quoted = p[0] == c'"'
    if cell.quoted:
        close = closing_quote(p + 1)
        if close == NULL:
            return NULL
        cell.start, cell.stop = p + 1, close
        p = close + 1
        while separator != c' ' and is_blank(p[0], separator):
            p += 1
        if not (p[0] == separator or is_blank(p[0], separator) or ends_line(p[0])):
            return NULL
    elif separator == c' ':
        cell.start = cell.stop = p
        if p[0] == c'#' and opens_comment(p):
            return line_end(p)
        while not ends_line(p[0]) and (not is_blank(p[0], c' ') or continues_date(cell.start, p)):
            p += 1
        cell.stop = p
    else:
        cell.start = p
        while p[0] != separator and p[0] != c'#' and not ends_line(p[0]):
            p += 1
        if p[0] == c'#' and is_figure(cell.start[0]) and is_blank((p - 1)[0], separator):
            cell.stop, p = p, line_end(p)
        else:
            while p[0] != separator and not ends_line(p[0]):
                p += 1
            cell.stop = p
    while cell.start < cell.stop and is_blank(cell.start[0], separator):
        cell.start += 1
    while cell.start < cell.stop and is_blank((cell.stop - 1)[0], separator):
        cell.stop -= 1
    return p


cdef inline bint is_comment(const char* p) noexcept:
    while is_blank(p[0], c' '):
        p += 1
    return opens_comment(p)


def split(bytes line, char separator):
    """Return a line's cells up to the last that is not empty, or None if a quote is stray."""
    cdef const char* p = line
    cdef Cell cell
    cdef Py_ssize_t used = 0
    if is_comment(p):
        return []
    cells = []
    while True:
        p = next_cell(p, separator, &cell)
        if p == NULL:
            return None
        cells.append(cell.start[:cell.stop - cell.start])
        if cell.quoted or cell.stop > cell.start:
            used = len(cells)
        if ends_line(p[0]):
            return cells[:used]
        p += 1


def locate(bytes text, char separator, Py_ssize_t least, Py_ssize_t most, Py_ssize_t column):
    """Find one column's cells, passing over comments and empty rows.

    Return their (start, stop) offsets; their lines, from 0; and the first line with a stray quote
    or without `least` to `most` cells, at which the search ends, or else -1.
    """
    cdef const char* base = text
    cdef const char* p = base
    cdef Py_ssize_t count, used, line, n = 0, fault = -1, total = text.count(b"\n") + 1
    cdef Cell cell
    spans_array, lines_array = np.zeros((total, 2), np.int64), np.empty(total, np.int64)
    cdef int64_t[:, ::1] spans = spans_array
    cdef int64_t[::1] lines = lines_array
    for line in range(total):
        count = used = 0
        if is_comment(p):
            p = line_end(p)
        while p != NULL and not ends_line(p[0]):
            p = next_cell(p + (count > 0), separator, &cell)
            if p != NULL:
                if count == column:
                    spans[n, 0], spans[n, 1] = cell.start - base, cell.stop - base
                count += 1
                if cell.quoted or cell.stop > cell.start:
                    used = count
        if p == NULL or used > most or 0 < used and (used if separator == c' ' else count) < least:
            fault = line
            break
        if used:
            lines[n] = line
            n += 1
        else:
            spans[n, 0] = spans[n, 1] = 0
        p += 1
    return spans_array[:n], lines_array[:n], fault

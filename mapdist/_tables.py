"""Results as tables: plain text for a terminal, and HTML for a notebook."""

import html
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import NamedTuple

_LEAST_WIDTH = 10  # of a column of numbers, so that tables of one kind line up


class Table(NamedTuple):
    """Rows of formatted cells; `align` has a "<" or a ">" for each column."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str


def printable(text: str) -> str:
    """Spell out control characters, which a terminal would obey."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def _lines(table: Table) -> Iterator[str]:
    rows = [[printable(cell) for cell in row] for row in (table.header, *table.rows) if row]
    specs = [
        f"{side}{max(_LEAST_WIDTH * (side == '>'), *(len(row[k]) for row in rows))}"
        for k, side in enumerate(table.align if rows else "")
    ]
    for row in rows:
        yield "  ".join(format(*pair) for pair in zip(row, specs, strict=True)).rstrip()


def as_text(*parts: Table | str) -> str:
    """Lay out tables and lines of text, one below the other."""
    blocks = (_lines(part) if isinstance(part, Table) else [printable(part)] for part in parts)
    return "\n".join(line for block in blocks for line in block)


def _element(tag: str, text: str, side: str = "<") -> str:
    style = f"text-align: {'left' if side == '<' else 'right'}"
    return f'<{tag} style="{style}">{html.escape(printable(text))}</{tag}>'


def _markup(table: Table) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        pairs = zip(cells, table.align, strict=True)
        return f"<tr>{''.join(_element(tag, *pair) for pair in pairs)}</tr>"

    head = f"<thead>{row('th', table.header)}</thead>" if table.header else ""
    return (
        f"<table>{head}<tbody>{''.join(row('td', cells) for cells in table.rows)}</tbody></table>"
    )


def as_html(*parts: Table | str) -> str:
    """Mark up what `as_text` lays out. No text becomes markup, nor a formula for MathJax."""
    body = (_markup(part) if isinstance(part, Table) else _element("p", part) for part in parts)
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(body)}</div>'


class Tabular(ABC):
    """A result that shows as tables. A dataclass needs ``repr=False`` to inherit that."""

    @abstractmethod
    def _parts(self) -> Sequence[Table | str]:
        """Return the tables and the lines of text, from the top down."""

    def __repr__(self) -> str:
        return as_text(*self._parts())

    def _repr_html_(self) -> str:
        return as_html(*self._parts())

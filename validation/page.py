"""The suite's results as a text table, and as one self-contained HTML page."""

from html import escape
from typing import Any

Row = dict[str, Any]
_SIDE = 150
_STYLE = """
body { font: 14px system-ui, sans-serif; margin: 2em; color: #222 }
table { border-collapse: collapse }
td, th { border-bottom: 1px solid #ddd; padding: 3px 10px; text-align: left }
thead th { position: sticky; top: 0; background: #fff }
.failed { background: #fdd }
svg { border: 1px solid #ccc } svg text { font-size: 10px; fill: #555 }
"""


def _columns(rows: list[Row]) -> list[str]:
    return [
        key
        for key, value in rows[0].items()
        if all(key in row for row in rows) and not isinstance(value, list)
    ]


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "NO"
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def text_table(rows: list[Row]) -> str:
    keys = _columns(rows)
    lines = [keys, *([_cell(row[key]) for key in keys] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def _plot(x: list[float], exact: list[float], sampled: list[float], least_span: float) -> str:
    """Draw the exact values as a line and the sampled ones as dots."""
    low, high = min(*exact, *sampled, -least_span), max(*exact, *sampled, least_span)

    def place(a: float, b: float) -> tuple[float, float]:
        across, up = (a - x[0]) / (x[-1] - x[0]), (b - low) / (high - low)
        return 8 + across * (_SIDE - 16), _SIDE - 16 - up * (_SIDE - 32)

    line = " ".join("{:.0f},{:.0f}".format(*point) for point in map(place, x, exact))
    dots = "".join("M{:.0f} {:.0f}h0".format(*point) for point in map(place, x, sampled))
    return (
        f'<svg width="{_SIDE}" height="{_SIDE}" fill="none">'
        f'<polyline points="{line}" stroke="#c33"/>'
        f'<path d="{dots}" stroke="#248" stroke-width="4" stroke-linecap="round"/>'
        f'<text x="2" y="10">{high:.2g}</text><text x="2" y="{_SIDE - 3}">{low:.2g}</text></svg>'
    )


def _html_table(rows: list[Row]) -> str:
    keys, plotted = _columns(rows), "quantiles" in rows[0]
    titles = keys + (["Q-Q plot", "autocorrelation, lags 1 to 10"] if plotted else [])
    lines = ["<table><thead><tr>", *(f"<th>{escape(t)}</th>" for t in titles), "</tr></thead>"]
    for row in rows:
        cells = [escape(_cell(row[key])) for key in keys]
        if plotted:
            (exact, sampled), (correlations, estimates) = row["quantiles"], row["autocorrelation"]
            cells.append(_plot(exact, exact, sampled, 0))
            cells.append(_plot(list(range(len(estimates))), correlations, estimates, 0.05))
        lines.append("<tr>" if row["passed"] else '<tr class="failed">')
        lines.append("".join(f"<td>{cell}</td>" for cell in cells) + "</tr>")
    return "".join(lines) + "</table>"


def html_page(verdict: str, sections: dict[str, list[Row]]) -> str:
    body = "\n".join(
        f"<h2>{escape(name)}</h2>{_html_table(rows)}" for name, rows in sections.items()
    )
    return (
        '<!DOCTYPE html><html lang="en"><meta charset="utf-8"><title>mapdist validation</title>'
        f"<style>{_STYLE}</style><h1>mapdist validation</h1><p>{escape(verdict)}</p>"
        "<p>In the plots a line is exact, and dots are from up to 100,000 draws. A Q-Q plot holds "
        "each interval's cumulative hazard, given the path before it, against the exponential "
        f"distribution.</p>{body}</html>\n"
    )

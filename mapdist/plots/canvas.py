"""What every plot draws alike: its axes, the trace's points with their band, and the labels."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.ticker import ScalarFormatter

from mapdist._types import Floats
from mapdist.models.samples import Path
from mapdist.plots import bands
from mapdist.plots.subjects import Subjects

MODEL: dict[str, Any] = {"color": "C1", "label": "model", "zorder": 3}
SIMULATED: dict[str, Any] = MODEL | {"label": "model, simulated"}
TRACE: dict[str, Any] = {"color": "C0", "label": "trace"}
POINTS: dict[str, Any] = TRACE | {"marker": "o", "markersize": 3.5, "linestyle": "none"}
OUTSIDE = "outside the band"
_STRAYS: dict[str, Any] = POINTS | {"color": "C3", "label": OUTSIDE}
#: Beyond this ratio of the greatest value to the least, a linear axis hides misfits of the least.
_LINEAR_RANGE = 4


def axes(ax: Axes | None) -> Axes:
    return pyplot.subplots(layout="constrained")[1] if ax is None else ax


def band_of(
    subjects: Subjects,
    statistic: Callable[[Path], Floats],
    step: float | Floats = 0.0,
    root: int = 3,
) -> tuple[Floats, Floats] | None:
    """Return the edges of the band for this statistic of a path, if there is to be one."""
    curves = [statistic(path) for path in subjects.replicas()]
    return bands.envelope(np.array(curves), step, root) if curves else None


def shade(ax: Axes, x: Floats, y: Floats, band: tuple[Floats, Floats] | None) -> None:
    """Shade a band, and mark those of the trace's points that lie outside it."""
    if band is None or np.isnan(band[0]).all():
        return
    low, high = band
    label = f"{bands.LEVEL:.0%} band"
    # An edge at nearly zero would stretch a logarithmic axis; zero itself runs off it.
    floor = np.where((low > 0) & (low < np.nanmin(high) / 300), 0, low)
    ax.fill_between(x, floor, high, color="C1", alpha=0.25, linewidth=0, zorder=0.5, label=label)
    outside = (y < low) | (y > high)
    if outside.any():
        ax.plot(x[outside], y[outside], **_STRAYS)


def scale_to_range(ax: Axes, curves: list[Floats]) -> None:
    """Make the vertical axis logarithmic if the curves span a wide range; else start it at 0."""
    values = np.concatenate(curves)
    positive = values[values > 1e-9 * np.median(values)]
    if 2 * len(positive) > len(values) and positive.max() > _LINEAR_RANGE * positive.min():
        ax.set_yscale("log")
        if positive.max() < 30 * positive.min():  # too few powers of ten to read values by
            ax.yaxis.set_major_formatter("{x:g}")
            ax.yaxis.set_minor_formatter(_label_of_2_and_5)
        if len(positive) < len(values):
            ax.set_ylim(bottom=positive.min() / 1.5)
    else:
        ax.set_yscale("linear")
        ax.set_ylim(0, max(ax.get_ylim()[1], 1.1 * values.max()))


def _label_of_2_and_5(value: float, _: float) -> str:
    return f"{value:g}" if f"{value:e}"[0] in "25" else ""


def finish(ax: Axes, xlabel: str, ylabel: str, **legend: Any) -> Axes:
    ax.set(xlabel=xlabel, ylabel=ylabel)
    for axis in (ax.xaxis, ax.yaxis):
        if isinstance(formatter := axis.get_major_formatter(), ScalarFormatter):
            formatter.set_powerlimits((-3, 4))  # longer labels run into each other
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small", framealpha=0.6, handlelength=1.2, labelspacing=0.2, **legend)
    return ax

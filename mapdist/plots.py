"""Plots of a model, a trace, or both. They need matplotlib, which is the extra ``plot``.

Every function takes the same arguments, and returns the axes that it drew on.

model : PH, ME, DPH or a process, optional
    A distribution stands for its renewal process where order in time matters.
trace : array_like or pair of array_like, optional
    Intervals, or what a batch or marked model's ``rvs`` returns.
ax : matplotlib.axes.Axes, optional
    By default, those of a new figure.
"""

from typing import Any, TypeAlias

import numpy as np

from mapdist import trace as estimates
from mapdist._types import Floats, Marked, Seed
from mapdist.models import samples
from mapdist.models.batch_marked import MarkedProcess
from mapdist.models.continuous import Continuous
from mapdist.models.discrete import DPH
from mapdist.models.distribution import Distribution
from mapdist.models.inputs import whole_number
from mapdist.models.map_rap import RAP
from mapdist.models.process import Process

try:
    from matplotlib import pyplot
    from matplotlib.axes import Axes
    from matplotlib.ticker import MaxNLocator
except ModuleNotFoundError as error:
    raise ImportError("plots need matplotlib: run 'python -m pip install matplotlib'") from error

__all__ = ["acf", "density", "idc", "path", "qq"]

AnyModel: TypeAlias = Distribution | Process[Any, Any, Any]
_MODEL: dict[str, Any] = {"color": "C1", "label": "model", "zorder": 3}
_TRACE: dict[str, Any] = {"color": "C0", "label": "trace"}


def _read(model: AnyModel | None, trace: Any) -> samples.Path | None:
    """Check the arguments; the path that is returned has labels only if they are batch sizes."""
    if not isinstance(model, Distribution | Process | None):
        raise TypeError(f"model cannot be a {type(model).__name__}; give a sample as trace=")
    if trace is None:
        if model is None:
            raise ValueError("give a model, a trace, or both")
        return None
    x, labels = samples.parse(trace, isinstance(trace, tuple) and np.ndim(trace[:1]) == 2)
    if x.ndim != 1 or len(x) < 2 or not x.any():
        raise ValueError("trace must be a 1-d array of two or more intervals, not all zero")
    return samples.Path(
        x, None if isinstance(trace, Marked) or isinstance(model, MarkedProcess) else labels
    )


def _marginal(model: AnyModel) -> Distribution:
    return model.marginal if isinstance(model, Process) else model


def _axes(ax: Axes | None) -> Axes:
    return pyplot.subplots(layout="constrained")[1] if ax is None else ax


def _finish(ax: Axes, xlabel: str, ylabel: str) -> Axes:
    ax.set(xlabel=xlabel, ylabel=ylabel)
    if ax.get_legend_handles_labels()[0]:
        ax.legend()
    return ax


def density(model: AnyModel | None = None, trace: Any = None, *, ax: Axes | None = None) -> Axes:
    """Plot the density of an interval, and a trace's histogram.

    Where the values span orders of magnitude the axis is logarithmic, and the density is per
    decade, so that areas are still probabilities. A mass at zero is stated in the legend.
    """
    sample, law = _read(model, trace), None if model is None else _marginal(model)
    positive = np.empty(0) if sample is None else sample.intervals[sample.intervals > 0]
    levels = np.array([0.002, 0.25, 0.995])
    if law is not None and sample is None:
        low, typical, high = law.isf((1 - law.atom) * (1 - levels)) if law.atom < 1 else (1, 1, 1)
    else:
        low, typical, high = np.quantile(positive, levels)
    discrete, ax = isinstance(law, DPH), _axes(ax)
    wide = high > 60 * typical and not discrete
    x = np.geomspace(low, 2 * high, 600) if wide else np.linspace(0, 1.1 * high, 600)
    bins = int(np.clip(np.sqrt(len(positive)), 10, 60))
    edges = np.geomspace(x[0], x[-1], bins) if wide else np.linspace(0, x[-1], bins)
    if discrete:
        x = np.unique(np.round(x))
        edges = np.arange(0.5, x[-1] + 1, np.ceil(x[-1] / 60))

    def styled(style: dict[str, Any], zeros: float) -> dict[str, Any]:
        return style | {"label": f"{style['label']} ({100 * zeros:.2g}% at 0)"} if zeros else style

    if sample is not None:
        shares = np.histogram(positive, edges)[0] / len(sample.intervals)
        style = styled(_TRACE, 1 - len(positive) / len(sample.intervals))
        heights = shares / np.diff(np.log10(edges) if wide else edges)
        ax.stairs(heights, edges, fill=True, alpha=0.5, **style)
    if isinstance(law, DPH):
        ax.plot(x, law.pmf(x), ".", **_MODEL)
    elif isinstance(law, Continuous):
        ax.plot(x, law.pdf(x) * (x * np.log(10) if wide else 1), **styled(_MODEL, law.atom))
    ax.set(xscale="log" if wide else "linear", ylim=(0, None))
    unit = "probability" if discrete else "density per decade" if wide else "density"
    return _finish(ax, "interval", unit)


def qq(model: AnyModel | None = None, trace: Any = None, *, ax: Axes | None = None) -> Axes:
    """Plot a trace's quantiles against a model's, far into both tails.

    Given only one of the two, plot it against the exponential distribution of the same mean.
    """
    sample = _read(model, trace)
    reach = np.log(1000 if sample is None else len(sample.intervals))
    levels = 1 / (1 + np.exp(np.linspace(reach, -reach, 120)))
    sides: list[tuple[str, Floats, float]] = []
    if model is not None:
        sides.append(("model", _marginal(model).ppf(levels), _marginal(model).mean()))
    if sample is not None:
        sides.append(("trace", np.quantile(sample.intervals, levels), sample.intervals.mean()))
    if len(sides) == 1:
        sides.insert(0, ("exponential", -sides[0][2] * np.log1p(-levels), sides[0][2]))
    (across, x, _), (up, y, _) = sides
    ax = _axes(ax)
    ax.plot(x[[0, -1]], x[[0, -1]], color="0.5", linewidth=1)
    ax.plot(x, y, ".", color="C1" if sample is None else "C0")
    if min(x[0], y[0]) > 0:
        ax.set(xscale="log", yscale="log")
    return _finish(ax, f"{across} quantile", f"{up} quantile")


def acf(
    model: AnyModel | None = None, trace: Any = None, *, lags: int = 30, ax: Axes | None = None
) -> Axes:
    """Plot the autocorrelation of the intervals, from lag 1 to `lags`."""
    sample, k = _read(model, trace), np.arange(1, whole_number("lags", lags, 1) + 1)
    ax = _axes(ax)
    ax.axhline(0, color="0.5", linewidth=1)
    if sample is not None:
        seen = k[k < len(sample.intervals)]
        ax.plot(seen, estimates.acf(sample.intervals, seen), "o", markersize=4, **_TRACE)
    if model is not None:
        ax.plot(k, model.acf(k) if isinstance(model, Process) else 0.0 * k, **_MODEL)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    return _finish(ax, "lag", "autocorrelation")


def idc(model: AnyModel | None = None, trace: Any = None, *, ax: Axes | None = None) -> Axes:
    """Plot the index of dispersion for counts against the length of the window.

    A trace's is estimated for the windows that fit into it 30 times.
    """
    sample, process = _read(model, trace), model
    if isinstance(model, Distribution):
        if not isinstance(model, Continuous) or model.atom:
            raise ValueError("a DPH, or a law with a mass at zero, has no renewal process to count")
        process = RAP.renewal(model)
    ax = _axes(ax)
    if sample is not None:
        x, sizes = sample
        t = x.mean() * np.geomspace(0.01, len(x) / 30, 40)
        if sizes is not None:  # a batch is that many arrivals with no time between them
            if sizes.min() < 1 or sizes.sum(dtype=float) > 2e8:
                raise ValueError(
                    "the sizes must be at least 1, and at most 2e8 in all; shorten the trace"
                )
            x = np.zeros(sizes.sum())
            x[np.cumsum(sizes) - sizes] = sample.intervals
        ax.plot(t, estimates.idc(x, t), "o", markersize=4, **_TRACE)
    if isinstance(process, Process):
        if sample is None:  # go on to where the curve has levelled off
            t = process.marginal.mean() * np.logspace(-2, 15, 18)
            rising = np.abs(process.idc(t) / process.idc(np.inf) - 1) > 0.01
            t = t[: max(np.flatnonzero(rising).max(initial=0) + 3, 5)]
        t = np.geomspace(t[0], t[-1], 200)
        ax.plot(t, process.idc(t), **_MODEL)
    ax.set(xscale="log", ylim=(0, None))
    return _finish(ax, "window", "index of dispersion for counts")


def path(
    model: AnyModel | None = None,
    trace: Any = None,
    *,
    size: int = 300,
    random_state: Seed = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the number of arrivals against time, over the first `size` intervals.

    A model's path is drawn with `random_state`.
    """
    sample, length = _read(model, trace), whole_number("size", size, 1)
    sampler: Any = model
    drawn = None
    if model is not None:
        drawn = samples.parse(
            sampler.rvs(length, random_state), bool(getattr(model, "_pack", None))
        )
    ax = _axes(ax)
    for each, style in ((sample, _TRACE), (drawn, _MODEL)):
        if each is not None:
            x = each.intervals[:length]
            single = each.labels is None or isinstance(model, MarkedProcess)
            sizes = np.ones(len(x)) if single else np.asarray(each.labels)[:length]
            ax.step(np.append(0, x.cumsum()), np.append(0, sizes.cumsum()), where="post", **style)
    return _finish(ax, "time", "arrivals")

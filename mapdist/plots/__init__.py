"""Plots of a model, a trace, or both. They need matplotlib, which is the extra ``plot``.

Given both, a plot shades the band that 95% of the model's own samples of the trace's length stay
within from end to end, and marks the trace's points outside it.
"""

try:
    import matplotlib  # noqa: F401
except ModuleNotFoundError as error:
    raise ImportError("plots need matplotlib: run 'python -m pip install matplotlib'") from error

from mapdist.plots.correlation import acf, idc
from mapdist.plots.marginal import density, hazard, qq, survival
from mapdist.plots.queueing import wait
from mapdist.plots.timeline import path, rate

__all__ = ["acf", "density", "hazard", "idc", "path", "qq", "rate", "survival", "wait"]

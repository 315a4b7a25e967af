"""Checks of a trace that is to be fitted."""

from typing import Any

import numpy as np

from mapdist import trace
from mapdist._errors import warn
from mapdist._types import Floats

_SORTED_BY_CHANCE = 20  # longer traces are all but never in order by chance


def checked(sample: Any, name: str, least: int, *, ordered: bool) -> tuple[Floats, float]:
    """Return a trace in units of its mean, and that mean; `ordered` if its order will matter."""
    x, mean = trace._normalized(sample, name, least)
    if not 1e-90 < mean < 1e90:
        raise ValueError(f"{name} has a mean of {mean:g}, too extreme for a model; change its unit")
    if ordered and len(x) > _SORTED_BY_CHANCE and x[0] < x[1:].min() and (np.diff(x) >= 0).all():
        warn(
            f"{name} never decreases; if it holds timestamps, give their differences instead",
            UserWarning,
        )
    return x, mean

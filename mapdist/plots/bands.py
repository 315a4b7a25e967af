"""The band that a whole curve stays within, from simulated curves.

This is a global envelope (Myllymaki and others 2017). A curve's score is its greatest deviation
from the median curve, in units of the spread at that point and on that side. The band holds the
curves whose score is not among the top 5%. Bands that hold 95% at each point alone are narrower,
and most exact samples leave them somewhere.
"""

import numpy as np

from mapdist._types import Floats

LEVEL = 0.95
#: The least spread, in steps of a discrete statistic; one step from a constant is no outlier.
_LEAST_SPREAD = 0.4


def envelope(curves: Floats, step: float | Floats = 0.0, root: int = 3) -> tuple[Floats, Floats]:
    """Return the band's lower and upper edge; NaN at points where some curve has no value.

    `curves` has a row for each path, and `step` is the least change that a value can make. Values
    that are never negative are compared by this `root`: gamma variates' cube root is near normal.
    """
    edges = np.full((2, curves.shape[1]), np.nan)
    known = np.isfinite(curves).all(axis=0)
    if known.any():
        edges[:, known] = _edges(curves[:, known], np.broadcast_to(step, known.shape)[known], root)
    return edges[0], edges[1]


def _edges(values: Floats, step: Floats, root: int) -> Floats:
    count = len(values)
    power = root if values.min() >= 0 else 1
    roots = values ** (1 / power)
    centre = np.median(roots, axis=0)
    least = _LEAST_SPREAD * ((centre**power + step) ** (1 / power) - centre)
    least += 1e-12 * np.abs(centre) + 1e-100
    sides = np.array([-1.0, 1.0])[:, None]
    deviations = np.maximum(sides[:, None] * (roots - centre), 0)  # by side, curve and point
    squares = 1.5 * deviations**2 + 0.5 * deviations[::-1] ** 2  # the far side steadies the spread
    total = squares.sum(axis=1)
    # Each curve is judged by the spread of the others, as the trace will be.
    others = np.maximum(np.sqrt((total[:, None] - squares) / (count - 1)), least)
    scores = np.sort((deviations / others).max(axis=(0, 2)))
    reach = scores[round(LEVEL * (count + 1)) - 1]
    edges = centre + sides * np.maximum(reach * np.sqrt(total / count), max(reach, 1) * least)
    return np.asarray(np.maximum(edges, 0) ** power if power > 1 else edges)

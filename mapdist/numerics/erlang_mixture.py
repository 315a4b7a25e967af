"""Piecewise polynomials for a uniformized chain's law, which is a mixture of Erlangs."""

import math

import numpy as np
from numpy.polynomial import chebyshev

from mapdist._kernels.expm import DENSITY_TERMS, poisson_means
from mapdist._types import Floats
from mapdist.numerics.chebyshev import Cells, to_powers
from mapdist.numerics.sparse import StepCounts

_NODES = chebyshev.chebpts1(DENSITY_TERMS + 2)
_FIT = np.linalg.inv(chebyshev.chebvander(_NODES, DENSITY_TERMS + 1)).T
_FIRST_EDGE = 2.0**-7  # in steps
_HEAD_TERMS = 48  # the next is below any floor


def mixture_cells(counts: StepCounts, floor: float) -> tuple[Cells, Floats] | None:
    """Return the density's cells, and its series before them; None if it has too many terms."""
    found = counts.down_to(floor * 1e-14)
    if found is None:
        return None
    (alive, leaving), least = found, floor * 1e-17
    assert counts.rate is not None
    last = int(np.argmax(alive < floor / 2))
    end = last + math.sqrt(-2 * last * math.log(least)) - 2 * math.log(least)
    lows = np.ldexp(_FIRST_EDGE, np.arange(math.ceil(math.log2(end / _FIRST_EDGE))))
    widths, done = lows, []
    # A cell is halved until the two terms past those kept are negligible. No feature of the
    # density is much narrower than the spread of a Poisson count, so none is missed.
    while lows.size:
        points = lows[:, None] + widths[:, None] * (_NODES + 1) / 2
        values = poisson_means(leaving, points.ravel(), least).reshape(points.shape)
        series, allowed = values @ _FIT, 1e-13 * (values.min(axis=1) + floor / widths)
        errors = np.abs(series[:, DENSITY_TERMS:]).sum(axis=1)
        fits = (errors <= allowed) & (widths**2 <= 1024 * lows) | (widths < 1e-4 * lows)
        done.append(np.column_stack([lows, widths, series[:, :DENSITY_TERMS]])[fits])
        halves = widths[~fits] / 2
        lows, widths = np.append(lows[~fits], lows[~fits] + halves), np.tile(halves, 2)
        wanted = poisson_means(alive, lows, least) > floor
        lows, widths = lows[wanted], widths[wanted]
    cells = np.concatenate(done)
    cells = cells[np.argsort(cells[:, 0])]
    ends = poisson_means(alive, cells[:, 0] + cells[:, 1], least)
    cells, ends = (part[: np.argmax(ends <= floor) + 1] for part in (cells, ends))
    powers = cells[:, 1:2] * cells[:, 2:] @ to_powers(DENSITY_TERMS)
    edges = np.append(_FIRST_EDGE, cells[:, 0] + cells[:, 1]) / counts.rate
    growth = np.cumprod(np.append(1, _FIRST_EDGE / np.arange(1, _HEAD_TERMS)))
    decay = growth * (-1) ** np.arange(_HEAD_TERMS)
    head = _FIRST_EDGE * np.convolve(leaving[:_HEAD_TERMS] * growth, decay)[None, :_HEAD_TERMS]
    return Cells(edges, powers[:, None], ends[:, None]), head

"""Tables of the density and both tails of matrix-exponential laws."""

import numpy as np

from mapdist._errors import NegativeDensityError, UnsuitableError
from mapdist._kernels.expm import DENSITY_TERMS, NodeValues, PiecewiseLaws, ScalingAndSquaring
from mapdist._types import Bools, Floats
from mapdist.numerics.chain import Chain
from mapdist.numerics.chebyshev import approximate

#: Far enough below 2**-53 that every uniform has its true quantile.
SAMPLING_FLOOR = 1e-18

_POWERS = np.arange(1, DENSITY_TERMS + 1)
_AT_START = (-1.0) ** _POWERS
_GRID = np.linspace(-1, 1, 33)
_ON_GRID = np.vander(_GRID, DENSITY_TERMS, increasing=True).T


def tabulate(
    chain: Chain, rows: Floats, floor: float, by_exit: Bools | None = None
) -> PiecewiseLaws:
    """Tabulate the time to the exit from each of `rows`, down to tails of `floor`.

    `by_exit` marks pairs of a row and a phase. If it is given there is a law for each pair: that
    of the time from the row, given that the exit is from the phase.
    """
    expm = ScalingAndSquaring(chain)
    # Rates are taken per base step, which makes the tables the same in any unit of time.
    exits, closing = expm.generator[:, -1:] * 2.0**expm.base, np.ones((chain.order, 1))
    kept: Bools | slice = slice(None)
    if by_exit is not None:
        used = by_exit.any(axis=0)
        exits, kept = np.diag(exits[:, 0])[:, :-1][:, used], by_exit[:, used].ravel()
        closing = np.ascontiguousarray((chain.occupation * chain.exits)[:, used])
    totals = rows @ closing
    floors = np.full(totals.shape, np.inf)
    floors.ravel()[kept] = floor * totals.ravel()[kept]
    nodes = NodeValues(expm, exits)
    edges, density, ends = approximate(
        nodes, rows, closing, floors, terms=DENSITY_TERMS, tolerance=1e-13, densities=True
    )
    totals = totals.reshape(-1, 1)[kept]
    powers = nodes.taylor.shape[1]
    heads = (rows @ nodes.taylor.reshape(chain.order + 1, -1)[:-1]).reshape(-1, powers)[kept]
    heads = (heads / np.arange(1, powers + 1) / totals).astype(np.float64)

    pieces = np.empty((len(totals), len(ends), 2 + DENSITY_TERMS))
    rises = pieces[:, :, 2:]
    np.multiply(density.swapaxes(0, 1)[kept], 0.5 / _POWERS / totals[:, :, None], out=rises)
    to_start, to_end = rises @ _AT_START, rises @ np.ones(DENSITY_TERMS)
    below, above = np.empty((2, len(totals), len(edges)))
    below[:, 0], below[:, 1:] = heads.sum(axis=1), to_end - to_start
    above[:, 0], above[:, 1:] = 1 - below[:, 0], ends.T[kept] / totals
    np.cumsum(below, axis=1, out=below)
    pieces[:, :, 0], pieces[:, :, 1] = below[:, :-1] - to_start, above[:, 1:] + to_end

    if not chain.markovian or rows.min() < 0:
        sizes = np.abs(rows).sum(axis=1)
        for row, size, law, alive in zip(rows, sizes, rises, above, strict=True):
            _check_sign(chain, row, edges, law, 1e-10 * np.abs(alive[:-1]) + 1e-14 * size)
    # The cdf and the sf are found apart, so their sum is a check on both.
    defect = float(np.abs(below + above - 1).max())
    if not defect < 1e-8:
        raise UnsuitableError(
            f"the matrices are so ill-conditioned that the cdf is uncertain by {defect:.0e}; "
            "give the model in a basis with smaller entries"
        )
    return PiecewiseLaws(edges, pieces, heads, below, above)


def _check_sign(chain: Chain, row: Floats, edges: Floats, rises: Floats, slack: Floats) -> None:
    """Raise if x f(x) falls below `-slack` in some cell, or the density starts negative."""
    half = np.diff(edges) / 2
    density = rises * _POWERS / half[:, None]
    values = density @ _ON_GRID
    s = _GRID[values.argmin(axis=1)]
    # A dip between two points of the grid is found by Newton's method.
    slope = density[:, 1:] * _POWERS[:-1]
    bend = slope[:, 1:] * _POWERS[:-2]
    for _ in range(2):
        at = np.vander(s, DENSITY_TERMS, increasing=True)
        curvature = (bend * at[:, :-2]).sum(axis=1)
        step = (slope * at[:, :-1]).sum(axis=1) / np.where(curvature > 0, curvature, np.inf)
        s = np.clip(s - step, -1, 1)
    least = (density * np.vander(s, DENSITY_TERMS, increasing=True)).sum(axis=1)
    negative = np.flatnonzero(np.minimum(least, values.min(axis=1)) * edges[1:] < -slack)
    advice = "; these parameters do not define a distribution, so check their signs and digits"
    at_zero = row @ chain.exits
    if at_zero < -np.abs(row) @ (1e-9 * np.abs(chain.exits) + 1e-15 * np.abs(chain.hidden).sum(1)):
        raise NegativeDensityError(f"the density is negative at x = 0: {at_zero:.3g}{advice}")
    if negative.size:
        run = negative[negative - negative[0] == np.arange(negative.size)]
        worst = run[least[run].argmin()]
        x = edges[worst] + half[worst] * (s[worst] + 1)
        times = (edges[run, None] + half[run, None] * (_GRID + 1))[values[run] < 0]
        raise NegativeDensityError(
            f"the density is negative from about x = {times.min(initial=x):.3g} to "
            f"{times.max(initial=x):.3g}, and reaches {least[worst]:.3g}{advice}"
        )

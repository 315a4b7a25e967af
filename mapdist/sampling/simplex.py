"""Tables that draw a rational process's long paths from the corners of a simplex of states."""

import numpy as np

from mapdist._errors import UnsuitableError
from mapdist._kernels.expm import ScalingAndSquaring
from mapdist._kernels.paths import TABLE_TERMS
from mapdist._kernels.samplers import (
    SIMPLEX_GUIDE_BITS,
    Cursor,
    QuantileTable,
    Sampler,
    SimplexRejection,
)
from mapdist._types import Floats
from mapdist.numerics.arrivals import Arrivals
from mapdist.numerics.piecewise_laws import SAMPLING_FLOOR, tabulate
from mapdist.numerics.state_filter import state_cells

_PILOT = 512  # arrivals, of a path that shows where the states lie
_WORST_CONDITION = 1e3  # a weight's rounding is magnified by this


def simplex_rejection(form: Arrivals, solver: Sampler) -> Sampler:
    """Return the faster sampler that goes on from the states of `solver`."""
    chain, n = form.chain, form.chain.order
    expm = ScalingAndSquaring(chain)
    corners = _largest_simplex(_valid_states(form, solver, expm))
    laws = tabulate(chain, corners, SAMPLING_FLOOR, uncertainty=form.uncertainty)
    edges, powers, _ = state_cells(expm, corners)
    states = np.moveaxis(powers.reshape(-1, n, n, TABLE_TERMS), 3, 1)
    powers = np.concatenate([states, states @ chain.exits[:, None]], axis=3)
    steps = np.linspace(0, 1, 2**SIMPLEX_GUIDE_BITS, endpoint=False)
    starts = np.concatenate([laws.evaluate("ppf", steps, law) for law in range(n)])
    # A last, empty span stops the search for an x beyond the cells.
    spans = np.column_stack([edges[:-1], edges[1:], 2 / np.diff(edges)])
    return SimplexRejection(
        form.filter_tables.kernel, form.labels, QuantileTable(laws, 2.0**-13, SIMPLEX_GUIDE_BITS),
        corners, np.linalg.inv(corners).astype(float), np.ascontiguousarray(chain.exits),
        np.vstack([spans, np.full(3, np.inf)]), powers,
        np.searchsorted(edges[1:], starts).astype(np.uint32),
    )  # fmt: skip


def _valid_states(form: Arrivals, solver: Sampler, expm: ScalingAndSquaring) -> Floats:
    """Return states after arrivals, and some that they age into, which reach further out."""
    pilot = Cursor(solver, np.random.PCG64(0), form.at_arrival, None)
    visited = np.array([(next(pilot), pilot._state)[1] for _ in range(_PILOT)])
    aged = np.concatenate(visited[::16] @ expm.up_to_the_end()[:, :, :-1])
    alive = aged.sum(axis=1)
    return np.concatenate([visited, aged[alive > 1e-4] / alive[alive > 1e-4, None]])


def _largest_simplex(states: Floats) -> Floats:
    """Pick rows greedily for volume, then swap while that grows it (the maxvol algorithm)."""
    n, rest, chosen = states.shape[1], states, []
    for _ in range(n):
        lengths = np.linalg.norm(rest, axis=1)
        chosen.append(int(lengths.argmax()))
        direction = rest[chosen[-1]] / (lengths.max() or 1)
        rest = rest - np.outer(rest @ direction, direction)
    for _ in range(10 * n):
        weights = np.abs(states @ np.linalg.pinv(states[chosen]))
        state, corner = divmod(int(weights.argmax()), n)
        if weights[state, corner] < 1.01:
            break
        chosen[corner] = state
    if not np.linalg.cond(states[chosen]) < _WORST_CONDITION:
        raise UnsuitableError("its states lie in too flat a simplex")
    return states[chosen]

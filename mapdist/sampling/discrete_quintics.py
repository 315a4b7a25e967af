"""Quintics in u through the points ``(cdf(k), k)`` of a DPH that takes many steps."""

import numpy as np

from mapdist._types import Bools, Floats

_TOLERANCE = 4e-13
_PARTS = 16  # of a cell; the cdf is known where they meet
_NODES = np.array([0, 2, 6, 10, 14, 16])  # about those of Chebyshev and Lobatto
_NARROWEST = 8  # cells are at least 2**8 values wide
_MOST_CELLS = 1024  # of one width
NO_QUINTICS = np.array([[0.0, 2, -1, 0, 0, 0, 0, 0]])


def advanced(states: Floats, step: Floats) -> Floats:
    """Return the states one step on; the last entry of each is what has been absorbed."""
    later = states[:, :-1] @ step
    later[:, -1] += states[:, -1]
    return later


def absorbed_after(step: Floats, columns: Floats) -> Floats:
    """Return by phase the chance of the exit within a step and then those of `columns`."""
    return step[:, -1:] + step[:, :-1] @ columns


def quintic_cells(start: Floats, steps: Floats, edge: float) -> tuple[Floats, int]:
    """Return the rows of a `QuinticTable`, and the value below which lie the cells with no quintic.

    ``steps[k]`` takes the phases ``2**k`` steps on, with the exit as its last column. The values
    up to the longest step are halved until a quintic fits, or less than `edge` is left in a tail.
    """
    columns = _absorbed_within(steps)
    firsts, states = np.zeros(1), start[None]
    found, rough = [], 1
    for level in range(len(steps) - 1, _NARROWEST - 1, -1):
        cells, fits = _fit(firsts, states, columns[level], 2.0**level, steps[0])
        wanted = (cells[:, 1] - cells[:, 0] > edge / 16) & (cells[:, 0] < 1 - edge)
        split = wanted & ~fits
        if level == _NARROWEST or np.count_nonzero(split) > _MOST_CELLS // 2:
            rough = int(firsts[split].max(initial=0)) + 2**level
            split[:] = False
        found.append(cells[fits])
        if not split.any():
            break
        firsts, states = firsts[split], states[split]
        firsts = np.append(firsts, firsts + 2.0 ** (level - 1))
        states = np.vstack([states, advanced(states, steps[level - 1])])
    return _with_gaps(np.concatenate(found)), rough


def _absorbed_within(steps: Floats) -> dict[int, Floats]:
    """Return by level the chance of the exit, from each phase, at each of a cell's 17 points."""
    first = _PARTS.bit_length() - 1
    columns = np.zeros((steps.shape[1], 1))
    by_level = {}
    for level, step in enumerate(steps):
        if level >= first:
            by_level[level] = np.column_stack([columns, step[:, -1]])
            columns = columns[:, ::2]
        columns = np.hstack([columns, absorbed_after(step, columns)])
    return by_level


def _fit(
    firsts: Floats, states: Floats, absorbed: Floats, width: float, step: Floats
) -> tuple[Floats, Bools]:
    """Interpolate in the cells that begin at `firsts`, and say in which that is close enough."""
    alive, low = states[:, :-1], states[:, -1]
    t, k = alive @ absorbed, np.linspace(0, width, _PARTS + 1)
    nodes, c = t[:, _NODES].T, np.repeat(k[_NODES, None], len(t), axis=1)
    with np.errstate(all="ignore"):
        for j in range(1, 6):
            c[j:] = (c[j:] - c[j - 1 : -1]) / (nodes[j:] - nodes[:-j])
        for j in range(4, 0, -1):
            for i in range(j, 5):
                c[i] -= nodes[j] * c[i + 1]
        # All the points so far are multiples of a power of two, and would miss a cycle of that
        # length. So the values one step later are tried too, and the state has to move slowly.
        moved = alive @ step
        t, k = np.hstack([t, absorbed_after(moved, absorbed)]), np.append(k, k + 1)
        misses = np.abs(np.polynomial.polynomial.polyval(t.T, c, tensor=False).T - k).max(axis=1)
        steepest = np.diff(t[:, : _PARTS + 1]).max(axis=1) * (_PARTS / width)
        # Rounding in k itself must stay within the tolerance too.
        fits = (misses + 2.0**-51 * (firsts + width)) * steepest <= _TOLERANCE
    fits &= np.abs(moved[:, :-1] - alive).sum(axis=1) <= alive.sum(axis=1) / 64
    fits &= misses < width / 2**10
    c[0] = firsts
    return np.column_stack([low, low + nodes[-1], c.T]), fits


def _with_gaps(cells: Floats) -> Floats:
    """Sort the cells, and fill what lies between them with cells that have no quintic."""
    cells = cells[np.argsort(cells[:, 2])]
    both = np.zeros((2 * len(cells) + 1, 8))
    both[1::2], both[::2, 2] = cells, -1
    both[::2, 0], both[::2, 1] = np.append(0, cells[:, 1]), np.append(cells[:, 0], 2)
    both[:-1, 1] = np.minimum(both[:-1, 1], 1)
    # Neighbours meet only to rounding, which a quintic may reach across.
    return both[(both[:, 2] >= 0) | (both[:, 1] - both[:, 0] > 1e-14) | (both[:, 1] > 1)]

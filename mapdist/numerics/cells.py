"""Piecewise polynomials for ``rows @ expm(hidden * x) @ columns``."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from mapdist._errors import UnsuitableError
from mapdist._kernels import curve, flow
from mapdist._kernels.march import Level, march
from mapdist._types import Floats
from mapdist.numerics.ladder import Ladder, Precise

_NODES = 64
#: Equally spaced, so that the ladder reaches them all. There is none at a cell's start, where a
#: fast mode would magnify the rounding in the state vector before damping it.
NODE_TIMES = np.arange(1, _NODES + 1) / _NODES
_MOST_NUMBERS = 30_000_000


def _least_squares(terms: int) -> Floats:
    """Return the matrix that takes values at the nodes to a Chebyshev series."""
    basis = chebyshev.chebvander(2 * NODE_TIMES - 1, terms - 1)
    fit = np.linalg.solve(basis.T @ basis, basis.T)
    refined: Floats = fit + (np.eye(terms) - fit @ basis) @ fit
    return refined.T.copy()


def _to_powers(terms: int) -> Floats:
    """Return the matrix that takes a Chebyshev series to a power series."""
    powers = np.eye(terms)
    for j in range(2, terms):
        powers[j] = 2 * np.roll(powers[j - 1], 1) - powers[j - 2]
    return powers


_FITS = {
    terms: (_least_squares(terms + 2), _to_powers(terms))
    for terms in (curve.DENSITY_TERMS, flow.TABLE_TERMS)
}


class Nodes:
    """``expm(hidden * s) @ columns`` at the nodes of a cell, by phase, column and node."""

    def __init__(self, ladder: Ladder, columns: Precise) -> None:
        self._ladder = ladder
        padded = np.zeros((len(columns) + 1, columns.shape[1]), ladder.generator.dtype)
        padded[:-1] = columns
        #: The Taylor terms over the base step, by phase, column and power.
        self.taylor = np.stack(list(ladder.terms(padded, ladder.base)), axis=-1)[:-1]
        self._values: dict[int, Precise] = {}

    def at(self, level: int) -> Precise:
        if level not in self._values:
            if level <= self._ladder.base:
                times = np.ldexp(NODE_TIMES, level - self._ladder.base).astype(self.taylor.dtype)
                values = self.taylor @ np.vander(times, self.taylor.shape[2], increasing=True).T
            else:
                first = self.at(level - 1)[:, :, 1::2]
                second = self._ladder.step(level - 1)[:-1, :-1] @ first.reshape(len(first), -1)
                values = np.concatenate([first, second.reshape(first.shape)], axis=2)
            self._values[level] = values
        return self._values[level]


class Cells(NamedTuple):
    edges: Floats
    #: By cell, row and column together, and power of s, which runs from -1 to 1 over a cell.
    powers: Floats
    #: ``rows @ expm(hidden * x) @ closing`` at each cell's end.
    ends: Floats


def cover(
    ladder: Ladder,
    nodes: Nodes,
    rows: Floats,
    closing: Floats,
    floors: Floats,
    *,
    terms: int,
    tolerance: float,
    densities: bool,
) -> Cells:
    """Cover the axis from the base step to where ``rows @ expm @ closing`` is below `floors`.

    The error is `tolerance` relative to each value or its floor, or else, where signs are mixed,
    the rounding of the terms that cancel. `densities` are scaled by their cell's width.
    """
    fit, to_powers = _FITS[terms]
    n = ladder.chain.order
    signed = not ladder.chain.markovian or rows.min() < 0
    rounding = (8 if ladder.generator.dtype != np.float64 else 64) * np.finfo(float).eps
    levels: dict[int, Level] = {}
    exact = np.zeros(n)

    def level_at(level: int) -> Level:
        if level not in levels:
            values = nodes.at(level).astype(np.float64) * (2.0**level if densities else 1.0)
            noise = rounding * np.abs(values).max(axis=(1, 2)) if signed else exact
            step = np.array(ladder.step(level)[:-1, :-1], np.float64)
            levels[level] = Level(step, (values.reshape(-1, _NODES) @ fit).reshape(n, -1), noise)
            if n > 200:
                levels.pop(level - 4, None)
        return levels[level]

    start = (rows @ ladder.step(ladder.base)[:-1, :-1]).astype(np.float64)
    most_cells = min(_MOST_NUMBERS // (floors.size * terms), 200_000)
    found = march(
        start, level_at, ladder.base, math.ldexp(1, ladder.base), closing, floors,
        terms, tolerance, most_cells,
    )  # fmt: skip
    if found is None:
        raise UnsuitableError(
            f"the density cannot be tabulated in {most_cells:,} cells: it oscillates too long, or "
            "the matrices are too ill-conditioned; try a basis with smaller entries"
        )
    edges, series, ends = found
    return Cells(edges, series @ to_powers, ends)

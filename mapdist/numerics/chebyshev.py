"""Piecewise polynomials for ``rows @ expm(hidden * x) @ columns``."""

from typing import NamedTuple

import numpy as np

from mapdist._errors import UnsuitableError
from mapdist._kernels.expm import DENSITY_TERMS, NODE_TIMES, NodeValues, adaptive_chebyshev
from mapdist._kernels.paths import TABLE_TERMS
from mapdist._types import Floats

_MOST_NUMBERS = 30_000_000


def _least_squares(terms: int) -> Floats:
    """Return the matrix that takes values at the nodes to a Chebyshev series."""
    basis = np.polynomial.chebyshev.chebvander(2 * NODE_TIMES - 1, terms - 1)
    fit = np.linalg.solve(basis.T @ basis, basis.T)
    refined: Floats = fit + (np.eye(terms) - fit @ basis) @ fit
    return refined.T.copy()


def to_powers(terms: int) -> Floats:
    """Return the matrix that takes a Chebyshev series to a power series."""
    powers = np.eye(terms)
    for j in range(2, terms):
        powers[j] = 2 * np.roll(powers[j - 1], 1) - powers[j - 2]
    return powers


_FITS = {
    terms: (_least_squares(terms + 2), to_powers(terms)) for terms in (DENSITY_TERMS, TABLE_TERMS)
}


class Cells(NamedTuple):
    edges: Floats
    #: By cell, row and column together, and power of s, which runs from -1 to 1 over a cell.
    powers: Floats
    #: ``rows @ expm(hidden * x) @ closing`` at each cell's end.
    ends: Floats


def approximate(
    nodes: NodeValues,
    rows: Floats,
    closing: Floats,
    floors: Floats,
    *,
    terms: int,
    tolerance: float,
    densities: bool,
    noise: list[float] | None = None,
) -> Cells:
    """Cover the axis from the base step to where ``rows @ expm @ closing`` is below `floors`.

    The error is `tolerance` relative to each value or its floor, or else, where signs are mixed,
    the rounding of the terms that cancel. `densities`, per base step, become per cell. The
    most that this rounding may be in each cell is appended to `noise`.
    """
    fit, powers = _FITS[terms]
    expm = nodes.expm
    signed = not expm.markovian or bool(rows.min() < 0)
    start = rows @ expm.step(expm.base)[:-1, :-1]
    most_cells = min(_MOST_NUMBERS // (floors.size * terms), 200_000)
    found = adaptive_chebyshev(
        nodes, start, closing, floors, fit, tolerance, densities, signed, most_cells, noise
    )
    if found is None:
        raise UnsuitableError(
            f"the density cannot be tabulated in {most_cells:,} cells: it oscillates too long, or "
            "the matrices are too ill-conditioned; try a basis with smaller entries"
        )
    edges, series, ends = found
    return Cells(edges, series @ powers, ends)

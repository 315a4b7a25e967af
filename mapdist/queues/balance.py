"""Bases in which the signed vectors of a queue stay small.

A concentrated ME has a start vector with entries in the thousands, which cancel. Its own values
lose a few digits by that. A queue restarts it for each job, and would lose them over and over.
"""

from dataclasses import replace

import numpy as np

from mapdist._types import Floats
from mapdist.numerics.arrivals import Arrivals
from mapdist.numerics.chain import Chain, largest_row
from mapdist.numerics.double_double import DoubleDouble
from mapdist.numerics.law import Law

_FLOOR = 1e-12  # gives a length to those directions too that the density hardly shows


def reflection(closing: Floats) -> tuple[float, Floats]:
    """Return a scale and an orthogonal, symmetric M with ``scale * M @ ones = closing``."""
    scale = -float(np.copysign(np.linalg.norm(closing), closing.sum())) / len(closing) ** 0.5
    normal = closing / scale - 1
    return scale, np.eye(len(closing)) - 2 * np.outer(normal, normal) / (normal @ normal)


def balanced_law(law: Law) -> Law:
    """Return the same law, in a basis with smaller entries if one is found."""
    if law.markovian:
        return law
    basis = _output_normal(law.chain)
    start, chain = (law.start @ basis).high, Chain.of(basis.solve(law.chain.precise @ basis))
    return min(
        law,
        replace(law, start=start / start.sum(), chain=chain),
        key=lambda form: _size(form.chain, np.outer(form.chain.exits, form.start)),
    )


def balanced_arrivals(given: Arrivals) -> Arrivals:
    """Return the same process, in a basis with smaller entries if one is found."""
    if given.markovian:
        return given
    basis, matrices = _output_normal(given.chain), given.precise
    hidden, *visible = (basis.solve(matrices[k] @ basis) for k in range(len(matrices)))
    high, low = np.array([(matrix.high, matrix.low) for matrix in visible]).swapaxes(0, 1)
    moved = Arrivals(Chain.of(hidden), high, given.labels, False, low)
    return min(given, moved, key=lambda form: _size(form.chain, form.total))


def _size(chain: Chain, visible: Floats) -> float:
    return largest_row(chain.hidden) + largest_row(visible)


def _output_normal(chain: Chain) -> DoubleDouble:
    """Return the basis in which a state's length is the L2 norm of its density, up to a factor.

    No state that a law passes through is long there, and no rate is far above the eigenvalues.
    """
    from scipy import linalg  # slow to import

    n = chain.order
    hidden, exits = chain.hidden / largest_row(chain.hidden), chain.exits / abs(chain.exits).max()
    gram = linalg.solve_continuous_lyapunov(hidden, -np.outer(exits, exits) - _FLOOR * np.eye(n))
    squares, axes = np.linalg.eigh(gram)
    lengths = np.sqrt(np.maximum(squares, 1e-16 * squares[-1]))
    scale, mirror = reflection(axes.sum(axis=0) / lengths)
    # Any basis will do, but the change to it must be exact, and keep the closing vector of ones.
    basis = DoubleDouble(scale * (axes * lengths) @ mirror)
    return basis - (basis.row_sums() - 1.0)[:, None] / float(n)

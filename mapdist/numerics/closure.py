"""Sums, mixtures, minima and maxima of laws, continuous or discrete."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mapdist._types import Floats
from mapdist.numerics.double_double import DoubleDouble, kron, rounded, zeros
from mapdist.numerics.law import Law


class Parts(NamedTuple):
    """The parameters of a valid law. In continuous time the diagonal follows from the exits.

    The arrays of a signed law may be `DoubleDouble`s, since its basis can magnify their rounding.
    The matrix then stands as it is, and gives the exits.
    """

    alpha: Any
    atom: float
    matrix: Any
    exits: Any


def _precise_parts(law: Law) -> Parts:
    start, matrix = DoubleDouble(law.start), law.chain.precise
    mass = DoubleDouble(law.mass) if law.mass < law.atom else DoubleDouble(1.0) - law.atom
    return Parts(start * (mass / start.row_sums()), law.atom, matrix, -matrix.row_sums())


def _each(*laws: Law) -> list[Parts]:
    """Return the parts of each law, all in one precision."""
    if not all(law.chain.markovian for law in laws):
        return [_precise_parts(law) for law in laws]
    return [
        Parts(
            law.mass * law.start,
            law.atom,
            law.chain.hidden if law.steps is None else law.steps,
            law.chain.exits,
        )
        for law in laws
    ]


def parts(law: Law) -> Parts:
    return _each(law)[0]


def _joined(*vectors: Any) -> Floats:
    return np.concatenate([rounded(vector) for vector in vectors])


def _pairs(a: Any, b: Any) -> Floats:
    return np.outer(rounded(a), rounded(b)).ravel()


def _side_by_side(matrices: Sequence[Any]) -> Any:
    ends = np.cumsum([len(matrix) for matrix in matrices])
    out = zeros((ends[-1], ends[-1]), like=matrices[0])
    for matrix, end in zip(matrices, ends, strict=True):
        out[end - len(matrix) : end, end - len(matrix) : end] = matrix
    return out


def scaled(law: Law, factor: float) -> Parts:
    a = parts(law)
    return Parts(law.mass * law.start, law.atom, a.matrix / factor, a.exits / factor)


def total(first: Law, second: Law) -> Parts:
    a, b = _each(first, second)
    matrix = _side_by_side([a.matrix, b.matrix])
    matrix[: len(a.alpha), len(a.alpha) :] = a.exits[:, None] * b.alpha
    alpha = _joined(first.mass * first.start, a.atom * b.alpha)
    return Parts(alpha, a.atom * b.atom, matrix, _joined(a.exits * b.atom, b.exits))


def mixture(weights: Floats, laws: Sequence[Law]) -> Parts:
    each = _each(*laws)
    return Parts(
        _joined(*(weight * part.alpha for weight, part in zip(weights, each, strict=True))),
        float(weights @ [part.atom for part in each]),
        _side_by_side([part.matrix for part in each]),
        _joined(*(part.exits for part in each)),
    )


def _both_running(a: Parts, b: Parts, discrete: bool) -> tuple[Any, Any, Any, Floats]:
    """Return the moves while both run, those by which only a or only b goes on, and the exits.

    Only in discrete time can both end at once.
    """
    if discrete:
        stay_a, stay_b, both = a.matrix, b.matrix, kron(a.matrix, b.matrix)
    else:
        stay_a, stay_b = np.eye(len(a.alpha)), np.eye(len(b.alpha))
        both = kron(a.matrix, stay_b) + kron(stay_a, b.matrix)
    only_a, only_b = kron(stay_a, b.exits[:, None]), kron(a.exits[:, None], stay_b)
    return both, only_a, only_b, _pairs(a.exits, b.exits) * discrete


def minimum(first: Law, second: Law) -> Parts:
    a, b = _each(first, second)
    both, only_a, only_b, together = _both_running(a, b, first.steps is not None)
    exits = rounded(only_a).sum(axis=1) + rounded(only_b).sum(axis=1) + together
    return Parts(_pairs(a.alpha, b.alpha), a.atom + first.mass * b.atom, both, exits)


def maximum(first: Law, second: Law) -> Parts:
    a, b = _each(first, second)
    both, only_a, only_b, together = _both_running(a, b, first.steps is not None)
    matrix, n, m = _side_by_side([both, a.matrix, b.matrix]), len(both), len(a.alpha)
    matrix[:n, n : n + m], matrix[:n, n + m :] = only_a, only_b
    alpha = _joined(_pairs(a.alpha, b.alpha), a.alpha * b.atom, a.atom * b.alpha)
    return Parts(alpha, a.atom * b.atom, matrix, _joined(together, a.exits, b.exits))


def restarted(law: Law, state: Floats) -> Parts:
    """Return the law of the time that the same chain takes from a multiple of `state`."""
    if not (law.mass and state.sum() > 0):
        raise ValueError("the distribution has no probability beyond that point")
    return parts(law)._replace(alpha=state / state.sum(), atom=0.0)

"""Sums, mixtures, minima and maxima of laws, continuous or discrete."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mapdist._types import Floats
from mapdist.numerics.law import Law


class Parts(NamedTuple):
    """A law's unchecked parameters. In continuous time the diagonal follows from the exits."""

    alpha: Floats
    atom: float
    matrix: Floats
    exits: Floats


def kron(a: Floats, b: Floats) -> Floats:
    return np.asarray(np.kron(a, b), np.float64)


def parts(law: Law) -> Parts:
    matrix = law.chain.hidden if law.steps is None else law.steps
    return Parts(law.mass * law.start, law.atom, matrix, law.chain.exits)


def _side_by_side(matrices: Sequence[Floats]) -> Floats:
    ends = np.cumsum([len(matrix) for matrix in matrices])
    out = np.zeros((ends[-1], ends[-1]))
    for matrix, end in zip(matrices, ends, strict=True):
        out[end - len(matrix) : end, end - len(matrix) : end] = matrix
    return out


def total(first: Law, second: Law) -> Parts:
    a, b = parts(first), parts(second)
    matrix = _side_by_side([a.matrix, b.matrix])
    matrix[: len(a.alpha), len(a.alpha) :] = np.outer(a.exits, b.alpha)
    alpha = np.append(a.alpha, a.atom * b.alpha)
    return Parts(alpha, a.atom * b.atom, matrix, np.append(a.exits * b.atom, b.exits))


def mixture(weights: Floats, laws: Sequence[Law]) -> Parts:
    each = [parts(law) for law in laws]
    return Parts(
        np.concatenate([weight * part.alpha for weight, part in zip(weights, each, strict=True)]),
        float(weights @ [part.atom for part in each]),
        _side_by_side([part.matrix for part in each]),
        np.concatenate([part.exits for part in each]),
    )


def _both_running(first: Law, second: Law) -> tuple[Floats, Floats, Floats]:
    """Return the moves while both run, and those by which only the first or second goes on."""
    a, b = parts(first), parts(second)
    if first.steps is None:
        stay_a, stay_b = np.eye(len(a.alpha)), np.eye(len(b.alpha))
        both = kron(a.matrix, stay_b) + kron(stay_a, b.matrix)
    else:
        stay_a, stay_b, both = a.matrix, b.matrix, kron(a.matrix, b.matrix)
    return both, kron(stay_a, b.exits[:, None]), kron(a.exits[:, None], stay_b)


def _both_ending(first: Law, second: Law) -> Floats:
    """Return the exits of both at once, which only discrete time has."""
    return kron(first.chain.exits, second.chain.exits) * (first.steps is not None)


def minimum(first: Law, second: Law) -> Parts:
    a, b = parts(first), parts(second)
    both, only_a, only_b = _both_running(first, second)
    exits = only_a.sum(axis=1) + only_b.sum(axis=1) + _both_ending(first, second)
    return Parts(kron(a.alpha, b.alpha), a.atom + first.mass * b.atom, both, exits)


def maximum(first: Law, second: Law) -> Parts:
    a, b = parts(first), parts(second)
    both, only_a, only_b = _both_running(first, second)
    matrix = _side_by_side([both, a.matrix, b.matrix])
    matrix[: len(both), len(both) :] = np.hstack([only_a, only_b])
    alpha = np.concatenate([kron(a.alpha, b.alpha), a.alpha * b.atom, a.atom * b.alpha])
    exits = np.concatenate([_both_ending(first, second), a.exits, b.exits])
    return Parts(alpha, a.atom * b.atom, matrix, exits)


def restarted(law: Law, state: Floats) -> Parts:
    """Return the law of the time that the same chain takes from a multiple of `state`."""
    if not (law.mass and state.sum() > 0):
        raise ValueError("the distribution has no probability beyond that point")
    return parts(law)._replace(alpha=state / state.sum(), atom=0.0)


def equilibrium(law: Law) -> Parts:
    return restarted(law, law.start @ law.chain.occupation)

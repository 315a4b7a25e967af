"""Thinning, time reversal and superposition of processes."""

from typing import NamedTuple

import numpy as np

from mapdist._types import Floats, Ints
from mapdist.numerics.arrivals import Arrivals


class Rates(NamedTuple):
    """A process's unchecked matrices; the hidden diagonal follows from the other entries."""

    labels: Ints
    hidden: Floats
    visible: Floats


def thinned(form: Arrivals, keep: float, batched: bool) -> Rates:
    if not batched or keep == 1:
        hidden = form.chain.hidden + (1 - keep) * form.total
        return Rates(form.labels, hidden, keep * form.visible)
    from scipy.stats import binom  # slow to import

    sizes = np.arange(form.labels[-1] + 1, dtype=np.int64)
    matrices = np.zeros((len(sizes), *form.chain.hidden.shape))
    for size, matrix in zip(form.labels[1:], form.visible, strict=True):
        matrices[: size + 1] += binom.pmf(sizes[: size + 1], size, keep)[:, None, None] * matrix
    return Rates(sizes, form.chain.hidden + matrices[0], matrices[1:])


def reversed_in_time(form: Arrivals) -> Rates:
    """Transpose the matrices, then change to a basis B with ``B @ 1`` the stationary vector."""
    weights = form.at_time
    matrices = np.array([form.chain.hidden, *form.visible]).swapaxes(1, 2)
    if form.markovian or np.abs(weights).min() > 1e-3 * np.abs(weights).max():
        kept = weights != 0  # a stationary path never sees a transient phase
        matrices = matrices[:, kept][:, :, kept] * (weights[kept] / weights[kept, None])
    else:
        basis = np.eye(len(weights)) / len(weights)
        basis[:, np.abs(weights).argmax()] += weights - 1 / len(weights)
        matrices = np.linalg.solve(basis, matrices @ basis)
    return Rates(form.labels, matrices[0], np.asarray(matrices[1:], np.float64))


def superposed(first: Arrivals, second: Arrivals) -> Rates:
    labels = np.union1d(first.labels, second.labels)
    m, n = first.chain.order, second.chain.order
    matrices = np.zeros((len(labels), m * n, m * n))
    own = [np.array([form.chain.hidden, *form.visible]) for form in (first, second)]
    matrices[np.searchsorted(labels, first.labels)] += np.kron(own[0], np.eye(n))
    matrices[np.searchsorted(labels, second.labels)] += np.kron(np.eye(m), own[1])
    return Rates(labels, matrices[0], matrices[1:])

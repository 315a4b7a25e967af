"""Stationary vectors, of Markov chains and of their signed counterparts."""

import numpy as np

from mapdist._kernels.matrices import gth_stationary, reachable
from mapdist._types import Floats
from mapdist.numerics.chain import markov_inverse


def markov_stationary(rates: Floats) -> Floats | None:
    """Return the stationary vector of a chain, or None if it has more than one.

    The diagonal is not read, so a generator and a stochastic matrix both serve.
    """
    phase = 0
    while True:  # look for a phase that all others can reach
        seed = np.zeros(len(rates), bool)
        seed[phase] = True
        back = reachable(rates, seed, backward=True)
        if np.count_nonzero(back) == len(rates):
            break
        lost = np.flatnonzero(reachable(rates, seed) & ~back)
        if not lost.size:
            return None  # a closed class, which some phases never reach
        phase = int(lost[-1])
    if phase == 0:
        return gth_stationary(rates)
    return np.roll(gth_stationary(np.roll(rates, -phase, axis=(0, 1))), phase)


def signed_stationary(step: Floats) -> Floats | None:
    """Solve ``v @ step = v`` with ``sum(v) = 1``, or return None if no one vector does.

    The rows of `step` sum to 1.
    """
    n = len(step)
    system = np.eye(n) - step + 1 / n
    singular = np.linalg.svd(system, compute_uv=False)
    if singular[-1] < 1e-13 * singular[0]:
        return None
    vector = np.linalg.solve(system.T, np.full(n, 1 / n))
    return np.asarray(vector / vector.sum(), np.float64)


def deviation(rates: Floats, stationary: Floats, rewards: Floats, markovian: bool) -> Floats:
    """Solve Poisson's equation: the reward from each phase, over all time, beyond its mean.

    `rates` is a generator, or a stochastic matrix less the identity.
    """
    excess = rewards - stationary @ rewards
    if not markovian:
        scale = np.abs(rates).max() or 1.0
        return np.linalg.solve(scale * stationary - rates, excess).astype(np.float64)
    # The sum up to the first visit to the likeliest phase differs from it by a constant.
    others = np.arange(len(rates)) != stationary.argmax()
    out = np.zeros(len(rates))
    if others.any():
        times = markov_inverse(rates[np.ix_(others, others)], rates[others, stationary.argmax()])
        out[others] = times @ excess[others]
    return out - stationary @ out

"""Stationary vectors, of Markov chains and of their signed counterparts."""

import math

import numpy as np

from mapdist._kernels.matrices import gth_stationary, reachable
from mapdist._types import Floats
from mapdist.numerics.chain import markov_inverse
from mapdist.numerics.double_double import DoubleDouble

_LEAST_HALF = 150
_FAINT = 1e-280  # smaller probabilities are near underflow, and lose their digits


def _recurrent_phase(rates: Floats) -> int | None:
    """Return a phase that all others can reach, or None if there is none."""
    phase = 0
    while True:
        seed = np.zeros(len(rates), bool)
        seed[phase] = True
        back = reachable(rates, seed, backward=True)
        if np.count_nonzero(back) == len(rates):
            return phase
        lost = np.flatnonzero(reachable(rates, seed) & ~back)
        if not lost.size:
            return None  # a closed class, which some phases never reach
        phase = int(lost[-1])


def markov_stationary(rates: Floats) -> Floats | None:
    """Return the stationary vector of a chain, or None if it has more than one.

    The diagonal is not read, so a generator and a stochastic matrix both serve.
    """
    phase = _recurrent_phase(rates)
    if phase is None:
        return None
    if phase == 0:
        vector = _by_censoring(rates)
    else:
        vector = np.roll(_by_censoring(np.roll(rates, -phase, axis=(0, 1))), phase)
    if min(vector.tolist()) > _FAINT:
        return vector
    if vector[reachable(rates, np.arange(len(rates)) == phase)].min() > _FAINT:
        return vector
    # What underflowed on the way may be all that leads to other, likely phases.
    return np.asarray(np.exp(log_stationary(rates)))


def _by_censoring(rates: Floats) -> Floats:
    """Return `gth_stationary`; in a large chain, half the phases are eliminated at once."""
    half = len(rates) // 2
    if half >= _LEAST_HALF:
        across, back = rates[:half, half:], rates[half:, :half]
        with np.errstate(all="ignore"):
            visits = across @ markov_inverse(rates[half:, half:], back.sum(axis=1))
        if visits.max() < 1e100:  # else only elimination one by one stays in range
            first = _by_censoring(rates[:half, :half] + visits @ back)
            vector = np.append(first, first @ visits)
            return np.asarray(vector / vector.sum())
    return gth_stationary(rates)


def log_stationary(rates: Floats) -> Floats:
    """Return the logarithms of the one stationary vector, by GTH elimination on logarithms."""
    n, phase = len(rates), _recurrent_phase(rates) or 0
    with np.errstate(divide="ignore"):
        logs = np.log(np.maximum(np.roll(rates, -phase, axis=(0, 1)), 0))
    for k in range(n - 1, 0, -1):
        logs[:k, k] -= np.logaddexp.reduce(logs[k, :k])
        rows, columns = np.flatnonzero(logs[:k, k] > -np.inf), np.flatnonzero(logs[k, :k] > -np.inf)
        block = np.ix_(rows, columns)
        logs[block] = np.logaddexp(logs[block], logs[rows, k, None] + logs[k, columns])
    out = np.zeros(n)
    for k in range(1, n):
        out[k] = np.logaddexp.reduce(out[:k] + logs[:k, k])
    out -= out.max()
    return np.asarray(np.roll(out - np.logaddexp.reduce(out), phase))


def slowest_decay(generator: Floats) -> float:
    """Return the least rate at which a chain forgets its phase; inf for a single phase."""
    # All eigenvalues but the stationary one, which is zero, are rates of forgetting.
    return float(np.sort(-np.linalg.eigvals(generator).real)[1:].min(initial=math.inf))


def forgetting_rate(step: Floats) -> float:
    """Return about how fast a state tends to the one with ``v @ step = v``; 0 if there are many.

    The rows of `step` sum to 1.
    """
    singular = np.linalg.svd(np.eye(len(step)) - step + 1 / len(step), compute_uv=False)
    return float(singular[-1]) if singular[-1] > 1e-13 * singular[0] else 0.0


def fixed_point(step: Floats) -> Floats:
    """Solve ``v @ step = v`` with ``sum(v) = 1``, for a step whose `forgetting_rate` is not 0."""
    n = len(step)
    vector = np.linalg.solve((np.eye(n) - step + 1 / n).T, np.full(n, 1 / n))
    return np.asarray(vector / vector.sum(), np.float64)


def signed_equilibrium(matrices: DoubleDouble) -> tuple[Floats, Floats]:
    """Return the stationary state after an arrival and at any instant, by a process's matrices."""
    n, transposed = matrices.shape[-1], matrices.rearranged(np.transpose)
    system = transposed.row_sums()
    system[0] = 1.0  # the equations sum to zero, so one gives way to the vector's own sum
    at_time = system.solve(np.eye(1, n)[0])
    inflow = -(transposed[..., 0] @ at_time).high
    return inflow / math.fsum(inflow.tolist()), at_time.high


def stochastic_power(step: Floats, power: int) -> Floats:
    """Return a power of a matrix whose rows sum to 1, and keep rounding out of those sums."""
    out = np.eye(len(step))
    while power:
        if power & 1:
            out = out @ step
        power >>= 1
        if power:
            step = step @ step
            step /= step.sum(axis=1, keepdims=True)
    return out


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

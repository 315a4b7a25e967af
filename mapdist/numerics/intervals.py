"""Moments and correlations of the stationary intervals of a process."""

import math

import numpy as np

from mapdist._types import Floats, Ints
from mapdist.numerics.arrivals import Arrivals
from mapdist.numerics.stationary import deviation


def mean(form: Arrivals) -> float:
    return float(1 / (form.at_time @ form.chain.exits))


def _scaled(form: Arrivals) -> tuple[Floats, Floats, float]:
    """Return a and b, in units of the mean, with ``Cov(X0, Xk) = a @ P**k @ b``; and the scv."""
    times = form.chain.occupation / mean(form)
    before, after = form.at_arrival @ times, times.sum(axis=1)
    return before, after - 1, float(2 * before @ after - 1)


def scv(form: Arrivals) -> float:
    return _scaled(form)[2]


def _forgetting(form: Arrivals) -> Floats:
    """Return P less its limit: its powers decay to zero, with no rounding left behind."""
    return form.embedded - form.at_arrival


def acf(form: Arrivals, lags: Ints) -> Floats:
    before, column, variance = _scaled(form)
    step = _forgetting(form)
    distinct, places = np.unique(lags, return_inverse=True)
    out = np.empty(len(distinct))
    for i, gap in enumerate(np.diff(distinct, prepend=0).tolist()):
        column = (step if gap == 1 else np.linalg.matrix_power(step, gap)) @ column
        out[i] = before @ column / variance
    return np.where(lags == 0, 1.0, out[places])


def joint_moment(form: Arrivals, i: int, j: int, lag: int) -> float:
    if lag == 0:
        i, j = i + j, 0
    times = form.chain.occupation
    row, column = form.at_arrival, np.ones(len(times))
    with np.errstate(over="ignore", invalid="ignore"):
        for k in range(i):
            row = (k + 1) * (row @ times)
        for k in range(j):
            column = (k + 1) * (times @ column)
        total = row.sum() * (form.at_arrival @ column)
        if lag:
            total += row @ np.linalg.matrix_power(_forgetting(form), lag) @ column
    return float(total) if np.isfinite(total) else math.inf


def idi(form: Arrivals, lengths: Floats) -> Floats:
    before, after, variance = _scaled(form)
    n, step = len(after), _forgetting(form)
    # The last column of this matrix to the power k is the sum of (k - j) P**j b over 0 < j < k.
    summing = np.zeros((n + 2, n + 2))
    summing[:n, :n], summing[:n, n], summing[n:, n:] = step, step @ after, [[1, 1], [0, 1]]
    distinct, places = np.unique(lengths, return_inverse=True)
    out, column, done = np.empty(len(distinct)), np.eye(n + 2)[-1], 0
    for i, k in enumerate(distinct.tolist()):
        if k == math.inf:
            rates = form.embedded - np.eye(n)
            out[i] = before @ deviation(rates, form.at_arrival, step @ after, form.markovian)
        else:
            column, done = np.linalg.matrix_power(summing, int(k) - done) @ column, int(k)
            out[i] = before @ column[:n] / k
    return variance + 2 * out[places]

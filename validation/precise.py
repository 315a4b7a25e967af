"""Descriptors in arbitrary precision, by mpmath and straight from their definitions."""

from collections.abc import Sequence
from typing import Any

import mpmath as mp
import numpy as np

from mapdist._types import Floats


def matrix(array: Any) -> Any:
    return mp.matrix(np.atleast_2d(array).tolist())


def closed(rates: Floats, exits: Floats) -> Any:
    """Return the sub-generator with these off-diagonal rates and exit rates, exactly."""
    out = matrix(rates - np.diag(rates.diagonal()))
    for i, leak in enumerate(exits.tolist()):
        out[i, i] = -mp.fsum(out[i, :]) - leak
    return out


def tails_of(alpha: Floats, T: Any, x: float) -> tuple[Any, Any, Any]:
    """Return the density, cdf and sf at x; the last entry of `alpha` is the mass at zero."""
    n = T.rows
    whole = mp.zeros(n + 1)
    whole[:n, :n] = T
    for i in range(n):
        whole[i, n] = -mp.fsum(whole[i, :n])
    state = matrix(alpha) * mp.expm(whole * mp.mpf(float(x)))
    return (state * whole)[n], state[n], mp.fsum(state[0, :n])


def tails(model: Any, x: float, digits: int = 60) -> tuple[Any, Any, Any]:
    """Return the density, cdf and sf of a PH or ME at x."""
    with mp.workdps(digits):
        return tails_of(np.append(model.alpha, model.atom), matrix(model.T), x)


def moment(alpha: Floats, T: Any, order: int) -> Any:
    return mp.factorial(order) * mp.fsum(matrix(alpha) * (-T) ** -order)


def laplace(alpha: Floats, T: Any, s: Any) -> Any:
    """Return the rational function that is the transform wherever that converges."""
    return (
        matrix(alpha) * mp.lu_solve(mp.eye(T.rows) * mp.mpmathify(s) - T, -T * mp.ones(T.rows, 1))
    )[0]


def shape(raw: Sequence[Any]) -> list[float]:
    """Return the variance, skewness and excess kurtosis from the raw moments 1 to 4."""
    m1, m2, m3, m4 = raw
    variance = m2 - m1**2
    third, fourth = m3 - 3 * m1 * m2 + 2 * m1**3, m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4
    return [float(variance), float(third / variance**1.5), float(fourth / variance**2 - 3)]


class Process:
    """The process with a hidden matrix and visible ones, all of whose arrivals count once."""

    def __init__(self, matrices: Floats) -> None:
        self.hidden, *self.visible = map(matrix, matrices)
        n = self.hidden.rows
        self.total, self.ones = sum(self.visible, mp.zeros(n)), mp.ones(n, 1)
        self.generator, self.times = self.hidden + self.total, (-self.hidden) ** -1
        self.stationary = self.ones.T * (self.generator + mp.ones(n)) ** -1
        self.rate = mp.fsum(self.stationary * self.total)
        self.at_arrival = self.stationary * self.total / self.rate
        self.step = self.times * self.total

    def joint_moment(self, i: int, j: int, lag: int) -> Any:
        row = self.at_arrival * self.times**i * self.step**lag * self.times**j
        return mp.factorial(i) * mp.factorial(j) * mp.fsum(row)

    def acf(self, lag: int) -> Any:
        square = self.rate**-2
        return (self.joint_moment(1, 1, lag) - square) / (self.joint_moment(2, 0, 1) - square)

    def joint_laplace(self, s: Any, t: Any, lag: int) -> Any:
        first, second = ((mp.eye(self.ones.rows) * z - self.hidden) ** -1 for z in (s, t))
        row = self.at_arrival * first * self.total * self.step ** (lag - 1)
        return mp.fsum(row * second * self.total)

    def idc(self, t: float) -> Any:
        lasting = (self.ones * self.stationary - self.generator) ** -1
        row, column = self.stationary * self.total * lasting, self.total * self.ones
        limit = 1 + 2 * (row * column)[0] / self.rate - 2 * self.rate
        if t == mp.inf:
            return limit
        fading = mp.eye(self.ones.rows) - mp.expm(self.generator * t)
        return limit - 2 * (row * fading * lasting * column)[0] / (self.rate * t)

    def loglik(self, start: Floats, x: Floats, marks: Sequence[int]) -> Any:
        state = matrix(start)
        for interval, mark in zip(x.tolist(), marks, strict=True):
            state = state * mp.expm(self.hidden * interval) * self.visible[mark - 1]
        return mp.log(mp.fsum(state))

"""Moments of the time to a chain's exit."""

import math

import numpy as np

from mapdist._types import Floats
from mapdist.numerics.double_double import DoubleDouble
from mapdist.numerics.law import Law

_MOST_STEPS = 2000  # a higher power is taken by squaring


def raw_moments(start: Floats, occupation: Floats, order: int) -> Floats:
    """Return the moments 1 to `order` along the last axis; leading axes may stack models."""
    out, column = np.full((*start.shape[:-1], order), math.inf), np.ones((*start.shape, 1))
    with np.errstate(over="ignore", invalid="ignore"):
        for k in range(order):
            column = (k + 1) * (occupation @ column)
            if not np.isfinite(column).all():
                break
            out[..., k] = (start[..., None, :] @ column)[..., 0, 0]
    return out


def _normalized(array: Floats, exponent: int) -> tuple[Floats, int]:
    shift = math.frexp(np.abs(array).max())[1]
    return np.ldexp(array, -shift), exponent + shift


def moment_vector(occupation: Floats, order: int, column: Floats) -> tuple[Floats, int]:
    """Return ``order! * occupation**order @ column``, as a vector and a power of two.

    The moments can sink below the range of a double and then rise again, so none is formed.
    """
    if not np.isfinite(occupation).all():  # the mean itself overflows
        return np.ones(len(column)), 2000 * order
    exponent = 0
    if order <= _MOST_STEPS:
        for k in range(order):
            column, exponent = _normalized((k + 1) * (occupation @ column), exponent)
        return column, exponent
    power, scale = _normalized(occupation, 0)
    for bit in reversed(bin(order)[2:]):
        if bit == "1":
            column, exponent = _normalized(power @ column, exponent + scale)
        power, scale = _normalized(power @ power, 2 * scale)
    if order > 1e300:  # the factorial outgrows the power of any rate
        return column, 2**2000
    fraction, whole = math.modf(math.lgamma(order + 1) / math.log(2))
    return column * 2**fraction, exponent + int(whole)


def times_power_of_two(value: float, exponent: int) -> float:
    """Return the product, or inf if it overflows."""
    try:
        return math.ldexp(value, exponent)
    except OverflowError:
        return math.inf


def continuous_central_moments(law: Law, unit: float) -> Floats:
    """Return the central moments 2 to 4 of ``X / unit``, from raw ones of 32 digits."""
    start, rates = DoubleDouble(law.start), -law.chain.precise
    start = start * (DoubleDouble(1.0) - law.atom) / start.row_sums()
    column, raw = DoubleDouble(np.ones(len(start))), []
    for k in (1.0, 2.0, 3.0, 4.0):
        wanted, column = column * k / unit, DoubleDouble(np.zeros(len(start)))
        for _ in range(5):  # iterative refinement
            column = column + law.chain.occupation @ (wanted - rates @ column).high
        raw.append(start @ column)
    m1, m2, m3, m4 = raw
    square = m1 * m1
    central = [
        m2 - square,
        m3 - m1 * (m2 * 3.0 - square * 2.0),
        m4 - m1 * m3 * 4.0 + square * (m2 * 6.0 - square * 3.0),
    ]
    return np.array([moment.high for moment in central])


def discrete_central_moments(law: Law, unit: float) -> Floats:
    """Return the central moments 2 to 4 of ``X / unit``, without forming raw ones.

    From phase i, X less its mean m[i] is ``1 + m[j] - m[i]`` for the first step, to j, plus the
    same from j on. Where X is all but constant, those terms are small, and nothing cancels.
    """
    assert law.steps is not None
    times = law.chain.occupation
    means = np.append(times.sum(axis=1), 0)
    moves = np.column_stack([law.steps, law.chain.exits])
    gaps = (1 + (means - means[:-1, None])) / unit
    by_phase = [np.ones(len(means))]
    for k in range(1, 5):
        first = sum(math.comb(k, r) * (moves * gaps ** (k - r)) @ by_phase[r] for r in range(k))
        by_phase.append(np.append(times @ first, 0))
    start = np.append(law.mass * law.start, law.atom)
    offsets = (means - start @ means) / unit
    offsets -= start @ (offsets + by_phase[1])
    return np.array([
        start @ sum(math.comb(k, r) * offsets ** (k - r) * by_phase[r] for r in range(k + 1))
        for k in (2, 3, 4)
    ])  # fmt: skip

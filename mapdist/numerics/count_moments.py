"""Moments of the number of arrivals in a window of a stationary process."""

import math

import numpy as np

from mapdist._types import Floats, Ints
from mapdist.numerics import intervals
from mapdist.numerics.arrivals import Arrivals
from mapdist.numerics.chain import markov_inverse
from mapdist.numerics.stationary import deviation


def _block_exponential(blocks: Floats, t: Floats) -> Floats:
    """Return the first block row of ``expm(A t)`` less the identity, by t and block.

    A is block upper triangular Toeplitz, with a generator as ``blocks[0]``. Squaring the
    difference from the identity, and keeping that generator's rows at zero sum, stops rounding
    from doubling with the time.
    """
    count, n = blocks.shape[:2]
    gaps = np.arange(count) - np.arange(count)[:, None]
    diagonal = np.arange(n)

    def toeplitz(row: Floats) -> Floats:
        padded = np.concatenate([row.reshape(-1, n, count, n), np.zeros((len(row), n, 1, n))], 2)
        square = padded[:, :, np.where(gaps < 0, count, gaps)].swapaxes(1, 2)
        return square.reshape(len(row), count * n, count * n)

    first = blocks.swapaxes(0, 1).reshape(1, n, count * n)
    rate = np.abs(blocks[:2]).sum(axis=(0, 2)).max()
    squarings = np.maximum(np.frexp(t)[1] + math.frexp(rate)[1] + 2, 0)
    steps = np.ldexp(t, -squarings)[:, None, None]
    whole, term = toeplitz(first)[0], first * steps
    row = term.copy()
    for power in range(2, 14 + 2 * count):
        term = term @ whole * (steps / power)
        row += term
    for done in range(squarings.max()):
        active = squarings > done
        part = row[active]
        part = 2 * part + part @ toeplitz(part)
        part[:, diagonal, diagonal] -= part[:, :, :n].sum(axis=2)
        row[active] = part
    return np.asarray(row.reshape(-1, n, count, n).swapaxes(1, 2))


def _taylor_less_identity(matrix: Floats) -> Floats:
    """Sum the terms 1 to 15 of ``expm`` in six products, by Paterson and Stockmeyer's scheme."""
    square = matrix @ matrix
    powers = np.array(
        [np.broadcast_to(np.eye(matrix.shape[-1]), matrix.shape), matrix, square, square @ matrix]
    )
    weights = np.append(0, 1 / np.cumprod(np.arange(1.0, 16))).reshape(4, 4)
    fourth, (*lower, total) = square @ square, np.tensordot(weights, powers, 1)
    for part in reversed(lower):
        total = part + total @ fourth
    return np.asarray(total)


def excess_dispersion(generator: Floats, at_time: Floats, arrivals: Floats, t: Floats) -> Floats:
    """Return the IDC at each t, less that of a vanishing window; leading axes may stack models.

    `arrivals` holds the rates of arrivals, each times its size. With a and b its centred row and
    column sums, the counts' covariance density is ``a @ expm(generator s) @ b``, and two more
    phases integrate that twice. One chain of squarings serves all t, by their binary digits.
    """
    n, at_time = at_time.shape[-1], at_time[..., None, :]
    inflow = at_time @ arrivals
    rate = inflow.sum(axis=-1, keepdims=True)
    pace = np.abs(generator).sum(axis=-1, keepdims=True).max(axis=-2, keepdims=True)
    unit = np.ldexp(1 / 4, -np.frexp(np.where(pace > 0, pace, rate))[1])
    bordered = np.zeros((*generator.shape[:-2], n + 2, n + 2))
    bordered[..., :n, :n], bordered[..., n, n + 1] = generator * unit, 1
    bordered[..., :n, n : n + 1] = (arrivals.sum(axis=-1, keepdims=True) - rate) * unit
    units = t[..., None] / unit
    whole = np.floor(units)
    first = np.zeros((*units.shape[:-1], n + 2))
    first[..., :n] = inflow / rate - at_time
    rows, part = first, units - whole
    for power in range(14, 0, -1):
        rows = first + (rows * (part / power)) @ bordered
    # The step is held less the identity, with the generator's rows kept at zero sum.
    step = _taylor_less_identity(bordered)
    diagonal = np.einsum("...ii->...i", step[..., :n, :n])
    for level in range(math.frexp(whole.max())[1]):
        if level:
            step += step + step @ step
            diagonal -= step[..., :n, :n].sum(axis=-1)
        higher = np.floor(whole / 2)
        rows += (whole - 2 * higher) * (rows @ step)
        whole = higher
    return np.asarray(2 * rows[..., -1] / units[..., 0])


class Counts:
    """The counting process in which an arrival of the k-th visible matrix adds ``sizes[k]``."""

    def __init__(self, form: Arrivals, sizes: Ints) -> None:
        self.form, self.sizes = form, sizes
        self._first = self._weighted(1)
        self.rate = float(form.at_time @ self._first.sum(axis=1))
        #: The IDC of a vanishing window: the mean size of the batch that holds a typical arrival.
        self._clumping = float(form.at_time @ self._weighted(2).sum(axis=1)) / self.rate

    def _weighted(self, power: int) -> Floats:
        return np.tensordot(self.sizes.astype(float) ** power, self.form.visible, 1)

    def _blocks(self, order: int, drift: float = 0) -> Floats:
        """Return the series, in s, of the generator of ``E[exp(s (N(t) - drift t))]``."""
        powers = [self._weighted(j) / float(math.factorial(j)) for j in range(1, order + 1)]
        powers[0] -= drift * np.eye(len(powers[0]))
        return np.array([self.form.generator, *powers])

    def centred_moments(self, order: int, t: float) -> Floats:
        """Return ``E[(N(t) - rate t)**j]`` for j up to `order`, by the phases at 0 and at t."""
        series = _block_exponential(self._blocks(order, self.rate), np.array([t]))[0]
        series[0] += np.eye(series.shape[1])
        return np.asarray(series * np.cumprod([1.0, *range(1, order + 1)])[:, None, None])

    def _last_block(self, blocks: Floats, t: Floats) -> Floats:
        parts = np.array_split(t, 1 + len(t) * blocks.size * len(blocks) // 2**21)
        rows = [_block_exponential(blocks, part)[:, -1] for part in parts if part.size]
        return np.asarray(np.concatenate(rows).sum(axis=2) @ self.form.at_time)

    def moment(self, order: int, t: Floats) -> Floats:
        """Return the raw moment, from the series of the moment generating function."""
        if order == 0:
            return np.ones(len(t))
        if order > 150:
            raise ValueError(f"k is {order}, but k! is too near overflow above 150")
        with np.errstate(over="ignore", invalid="ignore"):
            out = self._last_block(self._blocks(order), np.where(t < math.inf, t, 0))
            out *= float(math.factorial(order))
        return np.where((t < math.inf) & np.isfinite(out), out, math.inf)

    def _excess(self) -> Floats:
        """Return the arrivals from each phase, over all time, beyond those at the mean rate."""
        form = self.form
        return deviation(form.generator, form.at_time, self._first.sum(axis=1), form.markovian)

    def idc_limit(self) -> float:
        clustering = float(self.form.at_time @ self._first @ self._excess())
        return self._clumping + 2 * clustering / self.rate

    def idc(self, t: Floats) -> Floats:
        means = self.rate * t
        out = np.full(len(t), self._clumping)
        if means.max(initial=0) >= 1e20:
            out[means >= 1e20] = self.idc_limit()
        between = (means > 1e-100) & (means < 1e20)
        if between.any():
            form = self.form
            excess = excess_dispersion(form.generator, form.at_time, self._first, t[between])
            out[between] = self._clumping + excess
        return out

    def cvc(self) -> float:
        batch = self.rate * intervals.mean(self.form)
        independent = self._clumping + batch * (intervals.scv(self.form) - 1)
        limit = self.idc_limit()
        return (limit - independent) / max(limit, independent)

    def peakedness(self, service_rates: Floats) -> Floats:
        form = self.form
        excess, n = self._excess(), form.chain.order
        out = np.empty(len(service_rates))
        for i, rate in enumerate(service_rates):
            # The excess that is still to come when a service ends; the rest overlaps with it.
            if form.markovian:
                later = rate * markov_inverse(form.generator, np.full(n, rate)) @ excess
            else:
                system = rate * np.eye(n) - form.generator + self.rate * form.at_time
                later = rate * np.linalg.solve(system, excess)
            out[i] = form.at_time @ self._first @ (excess - later)
        return (1 + self._clumping) / 2 + out / self.rate

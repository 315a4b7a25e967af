"""The matrix exponential over steps that double in length."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mapdist._errors import InvalidModelError
from mapdist._kernels.rungs import Rungs
from mapdist._types import Floats
from mapdist.numerics.chain import Chain

#: float64, or long double where cancellation needs the extra digits.
Precise = NDArray[np.floating[Any]]

#: Smaller entries are set to zero, so that no product is subnormal, which would be slow.
NEGLIGIBLE = 1e-150
_SMALL = 24  # up to this order a matrix product costs less than the call to make it
_LARGE = 200
_TALLEST = 300


class Ladder:
    """``expm(hidden * 2**level)``, with the absorbing state as a last row and column.

    Up to the `base` level a step is a Taylor series, summed until every entry has converged;
    above it, the square of the step below. Squaring doubles the error in a row's sum, and that
    would swamp a slow exit. So a Markovian step has its rows rescaled to sum to 1, and any
    other is squared as its difference from the identity for as long as some mode is alive.

    A `discrete` chain has ``P - I`` as its hidden matrix, and P as its level 0.
    """

    def __init__(self, chain: Chain, discrete: Floats | None = None) -> None:
        n = chain.order
        self.chain = chain
        extended = not chain.markovian and n <= _SMALL
        self.generator: Precise = np.zeros((n + 1, n + 1), np.longdouble if extended else float)
        self.generator[:n, :n] = chain.hidden
        self.generator[:n, n] = -self.generator.sum(axis=1)[:n] if extended else chain.exits
        norm = float(np.abs(chain.hidden).sum(axis=1).max())
        self.base = -math.frexp(norm)[1] - (9 if n <= _SMALL else 2)
        self._steps: dict[int, tuple[Precise, bool]] = {}
        self._discrete = discrete
        if discrete is not None:
            self.base = 0

    def terms(self, columns: Precise, level: int) -> Iterator[Precise]:
        """Yield the Taylor terms of ``step(level) @ columns``, for a level up to `base`."""
        rates: Any = np.ldexp(self.generator, level)
        if len(rates) > _LARGE and np.count_nonzero(rates) < 0.03 * rates.size:
            from scipy.sparse import csr_array  # slow to import, and rarely needed

            rates = csr_array(rates)
        term, size, power = columns, np.abs(columns), 0
        least = NEGLIGIBLE * size.max()
        while True:
            yield term
            power += 1
            term = rates @ term
            term /= power
            change = np.abs(term)
            if not (change > 2.0**-60 * size + least).any():
                return
            size += change

    def step(self, level: int) -> Precise:
        if level not in self._steps:
            if level > self.base + _TALLEST:
                raise InvalidModelError(
                    f"the model's slowest time scale is over 2**{_TALLEST} times its fastest, "
                    "more than float64 can follow; check that its exit rates are as meant"
                )
            known = [k for k in self._steps if self.base <= k < level]
            below = max(known, default=min(level, self.base))
            if not known:
                self._steps[below] = self._first(below)
            for k in range(below + 1, level + 1):
                self._steps[k] = self._square(*self._steps[k - 1])
                if self.chain.order > _LARGE:
                    self._steps.pop(k - 8, None)
        matrix, less_identity = self._steps[level]
        return matrix + np.eye(len(matrix)) if less_identity else matrix

    def _first(self, level: int) -> tuple[Precise, bool]:
        identity = np.eye(len(self.generator), dtype=self.generator.dtype)
        if self._discrete is not None:
            step = identity + self.generator
            step[:-1, :-1] = self._discrete
            return step, False
        terms = self.terms(identity, level)
        total = next(terms) * self.chain.markovian
        for term in terms:
            total += term
        return _flushed(total), not self.chain.markovian

    def _square(self, matrix: Precise, less_identity: bool) -> tuple[Precise, bool]:
        square = matrix @ matrix
        if self.chain.markovian:
            square /= square.sum(axis=1, keepdims=True)
        elif less_identity:
            square += 2 * matrix
            step = square + np.eye(len(square))
            if np.abs(step[:-1, :-1]).sum(axis=1).max() < 0.5:
                square, less_identity = step, False
        return _flushed(square), less_identity

    def rungs(self) -> tuple[Rungs, int]:
        """Return the steps from `base` up to one that next to nothing survives, and their count."""
        steps: list[Floats] = []
        while not steps or np.abs(steps[-1][:, :-1]).sum(axis=1).max() > 2.0**-80:
            steps.append(self.step(self.base + len(steps))[:-1].astype(np.float64))
        transient = np.array([step[:, :-1] for step in steps])
        return Rungs(transient, np.array([step[:, -1] for step in steps])), len(steps)


def _flushed(matrix: Precise) -> Precise:
    matrix[np.abs(matrix) < NEGLIGIBLE] = 0
    return matrix

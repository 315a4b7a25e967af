"""What the values of continuous and of discrete laws have in common."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mapdist._lazy import cached_property
from mapdist._types import Floats
from mapdist.numerics.chain import markov_inverse
from mapdist.numerics.extended_range import ExtendedRange
from mapdist.numerics.law import Law

#: The rows of `ExtendedRange.logs`.
DENSITY, BELOW, ABOVE, HAZARD = range(4)


class Values(ABC):
    """Functions of flat arrays of points >= 0, or of probabilities. The atom is added here."""

    support: tuple[float, float]

    def __init__(self, law: Law) -> None:
        self.law = law
        self._log_mass = math.log1p(-law.atom) if law.atom < 0.5 else -math.inf
        if law.atom >= 0.5 and law.mass:
            self._log_mass = math.log(law.mass)

    @cached_property
    def _extended(self) -> ExtendedRange:
        return ExtendedRange(self.law.chain, self.law.steps)

    @abstractmethod
    def _positive(self, row: int, x: Floats, log: bool) -> Floats:
        """Return the density, cdf or sf given that the draw is positive, or its logarithm."""

    @abstractmethod
    def ppf(self, q: Floats) -> Floats: ...

    @abstractmethod
    def isf(self, q: Floats) -> Floats: ...

    @abstractmethod
    def hazard(self, x: Floats) -> Floats: ...

    def cdf(self, x: Floats) -> Floats:
        below = self._positive(BELOW, x, log=False)
        if not self.law.atom:
            return below
        return np.where(below == 1, 1, np.minimum(self.law.atom + self.law.mass * below, 1))

    def sf(self, x: Floats) -> Floats:
        return self.law.mass * self._positive(ABOVE, x, log=False)

    def logcdf(self, x: Floats) -> Floats:
        out = np.log(self.cdf(x)) if self.law.atom else self._positive(BELOW, x, log=True)
        near_one = out > -0.5
        out[near_one] = np.log1p(-self.sf(x[near_one])) + 0.0
        return out

    def logsf(self, x: Floats) -> Floats:
        out = self._log_mass + self._positive(ABOVE, x, log=True)
        near_one = out > -0.5
        out[near_one] = np.log1p(-self.cdf(x[near_one])) + 0.0
        return out

    def state(self, t: float) -> Floats:
        """Return a multiple of the state vector at t."""
        state = self._extended.state(self.law.start, self._settled(np.array([t], float))[0])
        return np.maximum(state, 0) if self.law.markovian else state

    def _settled(self, x: Floats) -> Floats:
        """Cap x where the state has long settled; beyond, exponents pass 2**53 and blur it."""
        longest = np.abs(self.law.chain.occupation).sum(axis=1).max()
        return np.minimum(x, 2.0 ** math.ceil(math.log2(longest) + 42))

    def _shift(self, s: NDArray[Any]) -> NDArray[Any]:
        """Return z such that the transform at s is ``start @ inv(z - hidden) @ exits``."""
        return s

    def _systems(self, s: NDArray[Any]) -> NDArray[Any]:
        chain = self.law.chain
        return np.asarray(self._shift(s)[:, None, None] * np.eye(chain.order) - chain.hidden)

    def _abscissa(self) -> float:
        """Return the real s at and below which the Laplace transform diverges."""
        return float(np.linalg.eigvals(self.law.chain.hidden).real.max())

    def laplace(self, s: NDArray[Any]) -> NDArray[Any]:
        law, chain = self.law, self.law.chain
        if not law.mass:
            return np.where(np.isnan(s), s, 1)
        out = np.full(s.shape, math.nan, s.dtype)
        with np.errstate(over="ignore", invalid="ignore"):
            shifts = self._shift(s)
        out[(s.real > 0) & np.isinf(shifts)] = 0
        inside = np.isfinite(shifts)
        if (s.real < 0).any():
            diverges = s.real <= self._abscissa()
            out[diverges & (s.imag == 0)] = math.inf
            inside &= ~diverges
        stiff = chain.markovian and (chain.occupation @ chain.hidden.diagonal()).min() < -1e4
        if stiff:  # elimination with subtraction would lose the exit rates
            for i in np.flatnonzero(inside & (s.imag == 0) & (s.real >= 0)):
                times = markov_inverse(chain.hidden, chain.exits + shifts[i].real)
                out[i], inside[i] = law.start @ times @ chain.exits, False
        places = np.flatnonzero(inside)
        for part in np.array_split(places, 1 + len(places) * chain.order**2 // 2**20):
            systems = self._systems(s[part])
            out[part] = np.linalg.solve(systems, chain.exits[None, :, None])[..., 0] @ law.start
        finite = np.isfinite(out)
        out[finite] = law.atom + law.mass * out[finite]
        return out

"""The null distribution of a sum of terms along a path, from its exact cumulants.

A term is described by matrices: ``moments[j][a, b]`` is the mean of its j-th power over the
paths that go from phase a to phase b. Products of these give the first four moments of the sum,
for the very number of terms at hand, so that neither dependence nor slow mixing is approximated.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from mapdist._types import Floats
from mapdist.gof.report import Check
from mapdist.gof.uniforms import two_sided

#: Past this skewness, or a kurtosis to match, four moments say too little about the far tails.
_MOST_SKEW = 0.4
_FEWEST_TERMS = 50


def shifted(moments: Floats, centre: float) -> Floats:
    """Turn the matrices of the powers of g into those of ``g - centre``."""
    j, r = np.indices((len(moments), len(moments)))
    weights = special.comb(j, r) * (-centre) ** np.maximum(j - r, 0)
    return np.asarray(np.tensordot(weights, moments, 1))


class NullLaw(NamedTuple):
    """Of the average of `count` terms. `skew` is raised to what the kurtosis suggests."""

    count: int  # type: ignore[assignment]
    mean: float
    deviation: float
    skew: float

    @classmethod
    def of(cls, start: Floats, moments: Floats, count: int) -> "NullLaw":
        if count < _FEWEST_TERMS or not np.isfinite(moments).all():
            return cls(count, math.nan, math.nan, math.inf)
        n, mean = len(start), 0.0
        factorials = special.factorial(np.arange(5))
        # The start need not be stationary, so a first pass finds the mean to centre on.
        for order in (1, 4):
            series = shifted(moments, mean)[: order + 1] / factorials[: order + 1, None, None]
            step = np.zeros((order + 1, n, order + 1, n))
            for i in range(order + 1):
                step[i, :, i:] = series[: order + 1 - i].swapaxes(0, 1)
            power = np.linalg.matrix_power(step.reshape((order + 1) * n, -1), count)
            sums = (start @ power[:n]).reshape(-1, n).sum(axis=1) * factorials[: order + 1]
            mean += float(sums[1]) / count
        _, _, second, third, fourth = sums.tolist()
        if not second > 1e-9 * count * abs(start @ moments[2].sum(axis=1)):
            return cls(count, mean, 0.0, math.inf)
        skew, kurtosis = third / second**1.5, fourth / second**2 - 3
        skew = max(abs(skew), math.sqrt(abs(kurtosis) / 1.5), 1e-3)
        return cls(count, mean, math.sqrt(second) / count, skew)

    @property
    def obstacle(self) -> str:
        """Why the average cannot be tested, if it cannot."""
        if self.count < _FEWEST_TERMS:
            return f"it needs at least {_FEWEST_TERMS} terms"
        if self.deviation == 0:
            return "the model leaves it next to no variance"
        if self.skew > _MOST_SKEW:
            return "too few values for the model's heavy tail or slow mixing"
        return ""

    def pvalue(self, average: float, step: float = 0) -> float:
        """Use the long tail of a gamma law with this skewness, on either side.

        A sum that moves in whole steps gets half of one as a correction for continuity.
        """
        z = max(abs(average - self.mean) - step / 2 / self.count, 0) / self.deviation
        shape = 4 / self.skew**2
        tail = float(special.gammaincc(shape, shape + z * math.sqrt(shape)))
        return two_sided(tail, tail) if z > 1 else math.erfc(z / math.sqrt(2))

    def check(self, name: str, average: float, unit: float = 1) -> Check:
        if self.obstacle:
            return Check(name, reason=self.obstacle)
        return Check(name, average * unit, self.pvalue(average), self.mean * unit)

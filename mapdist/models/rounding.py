"""Sums that must be 0 or 1: what is rounding, and how it is repaired.

A repair leaves numbers that need no second one, so a model rebuilt from its own parameters is
the same to the bit.
"""

import math

import numpy as np

from mapdist._errors import InvalidModelError, RoundingWarning, warn
from mapdist._kernels.matrices import Summary
from mapdist._types import Bools, Floats

#: Sums off by no more than this are as good as float64 makes them, and are left alone.
NOISE = 2.0**-50
SILENT = 1e-9
#: The slack lets a sum such as 0.999, which is off by 1e-3 in decimals, count as rounding.
REPAIRABLE = 1e-3 * (1 + 1e-9)


class Repairs:
    """Collects what was repaired, for one warning."""

    def __init__(self) -> None:
        self._notes: list[str] = []

    def note(self, error: float, text: str) -> None:
        if error > SILENT:
            self._notes.append(text)

    def warn(self) -> None:
        if self._notes:
            warn("; ".join(self._notes) + ". Give more digits to avoid this", RoundingWarning)


def summing_to_one(name: str, vector: Floats, repairs: Repairs) -> Floats:
    total = math.fsum(vector.tolist())
    error = abs(total - 1)
    if error > REPAIRABLE:
        raise InvalidModelError(f"{name} sums to {total:.10g}, not 1; divide it by its sum")
    repairs.note(error, f"{name} sums to {total:.10g}, and was rescaled to sum to 1")
    if error <= NOISE or error <= NOISE * np.abs(vector).sum():
        return vector
    return vector / total


def probabilities(name: str, vector: Floats) -> Floats:
    """Check the weights of a mixture."""
    if vector.min() < 0:
        raise InvalidModelError(f"{name}[{vector.argmin()}] is {vector.min():g}; it must be >= 0")
    repairs = Repairs()
    vector = summing_to_one(name, vector, repairs)
    repairs.warn()
    return vector


def close_rows(matrices: Floats, rows: Bools) -> None:
    """Set diagonal entries of ``matrices[0]`` so that these rows of the sum leave no exit."""
    index = np.flatnonzero(rows)
    matrices[0, index, index] = 0
    matrices[0, index, index] = 0 - Summary(matrices).sums[index]
    # Rounded the other way, a diagonal would leave a tiny exit, and those are never dropped.
    index = index[Summary(matrices).sums[index] < 0]
    matrices[0, index, index] = np.nextafter(matrices[0, index, index], math.inf)


def with_exits(rates: Floats, exits: Floats) -> Floats:
    """Return the sub-generator with these off-diagonal rates and exit rates."""
    matrices = np.array(rates[None], order="C")
    close_rows(matrices, np.ones(len(exits), bool))
    matrices[0][np.diag_indices(len(exits))] -= exits
    return np.asarray(matrices[0])

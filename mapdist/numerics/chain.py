"""The part that every model has: the phases passed through before an exit or an arrival."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mapdist._kernels.matrices import gth_inverse
from mapdist._types import Floats

_BLOCK = 96  # the order from which matrix products beat plain elimination


@dataclass(frozen=True, eq=False)
class Chain:
    """A matrix of hidden rates, and the rates ``exits = -hidden @ 1`` of leaving it.

    The exit rates are kept apart because they may be far smaller than the rounding of the
    diagonal. In a `markovian` chain neither they nor the off-diagonal rates are negative.
    """

    hidden: Floats
    exits: Floats
    markovian: bool

    @property
    def order(self) -> int:
        return len(self.exits)

    @cached_property
    def occupation(self) -> Floats:
        """The inverse of ``-hidden``: the mean time in each phase, by phase of start."""
        if self.markovian:
            return markov_inverse(self.hidden, self.exits)
        return np.linalg.inv(-self.hidden).astype(np.float64)


def generator_of(rates: Floats) -> Floats:
    """Return these rates with the diagonal that makes each row sum to zero; a stack serves too."""
    identity = np.eye(rates.shape[-1])
    moves = rates * (1 - identity)
    return np.asarray(moves - identity * moves.sum(axis=-1, keepdims=True))


def markov_inverse(rates: Floats, exits: Floats) -> Floats:
    """Invert minus a sub-generator without subtracting; the diagonal of `rates` is not read."""
    if len(exits) <= _BLOCK:
        return gth_inverse(rates, exits)
    half = len(exits) // 2
    across, back = rates[:half, half:], rates[half:, :half]
    first = markov_inverse(rates[:half, :half], exits[:half] + across.sum(axis=1))
    visits, entry = back @ first, first @ across
    second = markov_inverse(
        rates[half:, half:] + visits @ across, exits[half:] + visits @ exits[:half]
    )
    upper = entry @ second
    return np.block([[first + upper @ visits, upper], [second @ visits, second]])

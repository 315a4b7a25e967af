"""The stationary level of a quasi-birth-death process, by cyclic reduction.

A stretch of levels is summed up by what its interior does for its two ends. Two stretches join
by eliminating the level between them, so K levels take some ``2 log2(K)`` eliminations. With
Markovian rates nothing is subtracted, and a tiny probability has a small relative error.
"""

from typing import NamedTuple

import numpy as np

from mapdist._types import Floats, Ints
from mapdist.numerics.chain import generator_of, markov_inverse
from mapdist.numerics.stationary import markov_stationary
from mapdist.queues.limits import MAX_LEVEL, UnsolvableError


class _Stretch(NamedTuple):
    """The first axis of each array is the end that an excursion starts from: bottom, top."""

    length: int
    #: The rates of excursions that come back to their end, and of those that reach the other.
    back: Floats
    across: Floats
    #: The integrals of 1, u, u**2, v and v**2 over the interior, for a unit of time at an end.
    #: u counts the interior levels below the present one, and v is the distance to the top.
    sums: Floats


def _shift(below: float, above: float) -> Floats:
    """Return the matrix that adds `below` to u and `above` to v in a row of sums."""
    matrix = np.eye(5)
    matrix[0, 1:] = below, below**2, above, above**2
    matrix[1, 2], matrix[3, 4] = 2 * below, 2 * above
    return matrix


class Blocks(NamedTuple):
    """The rates of a quasi-birth-death process. Diagonals within a level are not read."""

    down: Floats
    #: Within any level but 0, and within level 0.
    local: Floats
    bottom: Floats
    #: At the top, a move up changes the phase and leaves the level.
    up: Floats
    #: 1 for a phase in which time passes, and 0 for one whose time is cut out.
    clock: Floats
    markovian: bool


def _inverse(rates: Floats, exits: Floats, markovian: bool) -> Floats:
    """Invert minus the sub-generator with these exits and rates off the diagonal."""
    if markovian:
        return markov_inverse(rates, exits)
    return np.linalg.inv(np.diag(exits) - generator_of(rates)).astype(np.float64)


def _stationary(rates: Floats, markovian: bool) -> Floats:
    if markovian:
        vector = markov_stationary(rates)
    else:
        # A term of rank one, which stands for the sum of 1, takes the generator's zero eigenvalue.
        generator = generator_of(rates)
        term = np.full(len(rates), (np.abs(generator).max() or 1) / len(rates))
        vector, _, rank, _ = np.linalg.lstsq((term - generator).T, term, rcond=1e-14)
        vector = vector if rank == len(rates) else None
    if vector is None:
        # A simulation would show one of several steady states, as if it were the only one.
        raise (ValueError if markovian else UnsolvableError)(
            "the queue has no single steady state: arrivals and service cycle in step, so that "
            "the waits depend on the start, or their rates span too many orders of magnitude. "
            "Break the cycle"
        )
    return vector


def _two_ends(within: Floats, across: Floats, markovian: bool) -> Floats:
    """Return a multiple of the stationary vectors at the bottom and the top, from their rates."""
    if markovian:
        rates = np.block([[within[0], across[0]], [across[1], within[1]]])
        return _stationary(rates, markovian).reshape(2, -1)
    # The rarer end is found from the other, or rounding would leave it a probability of 1e-16.
    rare = int(np.abs(across[0]).max() < np.abs(across[1]).max())
    visits = across[1 - rare] @ _inverse(within[rare], across[rare].sum(axis=1), markovian)
    usual = _stationary(within[1 - rare] + visits @ across[rare], markovian)
    return np.array([usual, usual @ visits] if rare else [usual @ visits, usual])


class Levels:
    """The stationary law on the levels 0 to `top`, which is None for no bound."""

    def __init__(self, blocks: Blocks, top: int | None) -> None:
        down, local, bottom, up, clock, markovian = self.blocks = blocks
        n = len(local)
        #: By length of stretch: the time at its middle, for a unit of time at either end.
        self._middles: dict[int, Floats] = {}
        step = _Stretch(1, np.zeros((2, n, n)), np.array([up, down]), np.zeros((2, n, 5)))
        whole = self._unbounded(step) if top is None else self._bounded(step, top)
        self._returns = whole.back[0]
        if whole.across[0].any():
            ends = _two_ends(whole.back + np.array([bottom, local + up]), whole.across, markovian)
        else:
            ends = np.array([_stationary(bottom + whole.back[0], markovian), np.zeros(n)])
        sums = np.einsum("ei,eis->s", ends, whole.sums)
        total = (ends @ clock).sum() + sums[0]
        self._top = whole.length
        #: The probabilities of the phases at level 0 and at the top.
        self.ends: Floats = ends / total
        empty, full = self.ends @ clock
        sums = sums / total + full * _shift(float(self._top - 1), 0)[0]
        #: The probability that the level is positive, and the mean of ``max(level - 1, 0)``.
        self.busy, self.excess = float(sums[0]), float(sums[1])
        # Moments about the nearer end keep the variance from cancelling.
        first, second = sums[0] + sums[1], sums[0] + 2 * sums[1] + sums[2]
        if first > self._top / 2:
            first, second = sums[3:] + empty * _shift(0, float(self._top))[0, 3:]
        self.variance = float(second - first**2)

    def _join(self, lower: _Stretch, upper: _Stretch) -> _Stretch:
        entering = np.array([lower.across[0], upper.across[1]])
        leaving = np.array([lower.across[1], upper.across[0]])
        within = self.blocks.local + lower.back[1] + upper.back[0]
        middle = entering @ _inverse(within, leaving.sum(axis=(0, 2)), self.blocks.markovian)
        length = lower.length + upper.length
        self._middles[length] = middle
        first = lower.sums @ _shift(0, float(upper.length))
        second = upper.sums @ _shift(float(lower.length), 0)
        here = np.outer(self.blocks.clock, _shift(float(lower.length - 1), float(upper.length))[0])
        return _Stretch(
            length,
            np.array([lower.back[0], upper.back[1]]) + middle @ leaving,
            middle @ leaving[::-1],
            np.array([first[0], second[1]]) + middle @ (here + first[1] + second[0]),
        )

    def _bounded(self, step: _Stretch, top: int) -> _Stretch:
        # Halving over and over gives at most two lengths at each depth.
        known = {1: step}
        for depth in reversed(range(top.bit_length())):
            known = {
                length: known.get(length)
                or self._join(known[length // 2], known[length - length // 2])
                for length in {top >> depth, -(-top >> depth)}
            }
        return known[top]

    def _unbounded(self, stretch: _Stretch) -> _Stretch:
        # Once the rate of reaching the top underflows, a bound there changes nothing.
        while stretch.across[0].any():
            if 2 * stretch.length > MAX_LEVEL:
                raise UnsolvableError("the queue reaches lengths beyond 2**63; give it a capacity")
            stretch = self._join(stretch, stretch)
        return stretch

    def first_passage(self) -> Floats:
        """Return Neuts's G: the phase on first reaching the level below, if there is no top."""
        down, local, *_, markovian = self.blocks
        return _inverse(local + self._returns, down.sum(axis=1), markovian) @ down

    def at(self, levels: Ints, weights: Floats) -> Floats:
        """Return the vector of each of these levels, none negative, times `weights`."""
        out = np.zeros((len(levels), *weights.shape[1:]))
        out[levels == 0], out[levels == self._top] = self.ends @ weights
        order = np.argsort(levels)
        ordered = levels[order]
        pending = [(0, self._top, self.ends[0], self.ends[1])]
        while pending:
            low, high, at_low, at_high = pending.pop()
            first, stop = ordered.searchsorted([low + 1, high])
            if first < stop and (at_low.any() or at_high.any()):
                middle, times = (low + high) // 2, self._middles[high - low]
                here = at_low @ times[0] + at_high @ times[1]
                out[order[slice(*ordered.searchsorted([middle, middle + 1]))]] = here @ weights
                pending += [(low, middle, at_low, here), (middle, high, here, at_high)]
        return out

"""Move a signed model to a well-conditioned basis of the same law.

In a basis of condition c, one rounding of a matrix moves the law by about ``1e-16 * c**2``. So
such a model is moved once, in double-double arithmetic, and all else is done in the new basis.

That basis is the output-normal one of control theory. Each coordinate of a state is there an
orthonormal mixture of probabilities of the future, such as that of outlasting x, or of an arrival
that is followed by an interval over x. These depend on the law alone, and none can be large.
"""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from mapdist._kernels.expm import ScalingAndSquaring
from mapdist._types import Floats
from mapdist.numerics.chain import Chain, largest_row
from mapdist.numerics.double_double import DoubleDouble

_MOST_ARRIVALS = 8  # how far the probabilities of the future look ahead
_MOST_PASSES = 3
_LARGE = 64


class Basis(NamedTuple):
    """A state v as it is given is ``v @ inward`` in this basis; `outward` is the inverse."""

    inward: DoubleDouble
    outward: DoubleDouble

    def matrix(self, given: DoubleDouble) -> DoubleDouble:
        return self.outward @ (given @ self.inward)


def to_working(basis: Basis | None, state: Floats) -> Floats:
    return state if basis is None else (state @ basis.inward).high


def to_given(basis: Basis | None, state: Floats) -> Floats:
    return state if basis is None else (state @ basis.outward).high


def inflation(chain: Chain, visible: Floats) -> float:
    """Estimate the condition of a model's basis, by how far its norms exceed their eigenvalues."""
    rates = np.abs(chain.eigenvalues)
    return max(
        largest_row(chain.hidden) / float(rates.max()),
        largest_row(chain.occupation) * float(rates.min()),
        float(np.abs(chain.occupation @ visible).sum(axis=(0, 2)).max()) if len(visible) else 0,
    )


def is_inflated(chain: Chain, visible: Floats) -> bool:
    # An Erlang chain, which is as well-conditioned as can be, has an inflation of its order.
    return inflation(chain, visible) > 8 + 2 * chain.order


def well_conditioned(
    chain: Chain, visible: DoubleDouble, size: float
) -> tuple[Basis | None, Chain, DoubleDouble]:
    """Return a better basis, if one is found, and the chain and the visible matrices in it.

    `size` is that of the start vector.
    """
    basis, given, given_visible = None, chain.precise, visible
    # Any basis keeps the law, so a large model first tries one that is found in plain doubles.
    for rough in [True] * (chain.order > _LARGE) + [False] * _MOST_PASSES:
        before = inflation(chain, visible.high)
        found = None
        with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
            steps = _steps(chain, rough)
            inward = _output_normal(steps, chain.occupation @ visible.high, max(before, size))
            trial = _keeping_ones(inward if basis is None else basis.inward @ inward)
            moved = Chain.of(trial.matrix(given))
            moved_visible = given_visible.rearranged(np.empty_like)
            for k in range(len(visible)):
                moved_visible[k] = trial.matrix(given_visible[k])
            if inflation(moved, moved_visible.high) < before / 2:
                found = basis = trial
                chain, visible, size = moved, moved_visible, 1.0
        if not (found or rough) or not is_inflated(chain, visible.high):
            break
    return basis, chain, visible


class _InDoubles(Chain):
    """A chain whose exponential is wanted only roughly."""

    @property
    def sensitive(self) -> bool:
        return False


def _root(blocks: list[Floats]) -> Floats:
    """Return a square L such that ``L @ L.T`` is the sum of ``B @ B.T`` over the blocks."""
    return np.asarray(np.linalg.qr(np.hstack(blocks).T, mode="r"), np.float64).T


def _steps(chain: Chain, rough: bool) -> list[Floats]:
    """Return ``expm(hidden * 2**k)`` from before the fastest mode until all have died away."""
    expm = ScalingAndSquaring(_InDoubles(chain.hidden, chain.exits, False) if rough else chain)
    rates = chain.eigenvalues
    first = max(expm.base, -math.frexp(np.abs(rates).max())[1] - 2)
    # An unstable chain is followed too, so that its eigenvalues can be found and reported.
    lasting = np.maximum(-rates.real, 1e-6 * np.abs(rates)).min()
    horizon = min(64 / lasting, 2 / max(rates.real.max(), 1e-300))
    steps = [expm.step(first)[:-1, :-1]]
    while largest_row(steps[-1]) > 0.25 and 2.0 ** (first + len(steps)) < 2 * horizon:
        steps.append(expm.step(first + len(steps))[:-1, :-1])
    return steps


def _output_normal(steps: list[Floats], jumps: Floats, size: float) -> Floats:
    """Return a root of the Gram matrix of the probabilities of the future, with ``L @ 1 = 1``.

    Each octave of time has the same weight, so that a stiff model is served on all its scales.
    `jumps` are the steps from one arrival to the next, by mark. Directions that no probability
    tells apart get a weight at which a state of this `size` still stays small.
    """
    n = len(steps[0])
    seed = root = np.hstack([np.ones((n, 1)), np.eye(n) / (8 * size)])
    for arrival in range(min(n, _MOST_ARRIVALS) if len(jumps) else 1):
        average = root = _root([seed, *(jumps @ root)]) if arrival else seed
        for step in steps:
            average = _root([average, step @ average]) / math.sqrt(2)
            root = _root([root, average])
        root = root / math.sqrt(len(steps) + 1)
    # A reflection turns the closing vector, in the new coordinates, into a multiple of ones.
    closing = DoubleDouble(root).solve(np.ones(n)).high
    length = -math.copysign(float(np.linalg.norm(closing)) / math.sqrt(n), closing.sum())
    normal = closing - length
    return np.asarray(length * (root - np.outer(root @ normal, 2 * normal / (normal @ normal))))


def _keeping_ones(matrix: DoubleDouble | Floats) -> Basis:
    """Complete a basis, having made its rows sum to 1 beyond their rounding."""
    inward = DoubleDouble.of(matrix)
    inward = inward - (inward.row_sums() - 1.0)[:, None] / float(len(inward))
    return Basis(inward, inward.solve(np.eye(len(inward))))

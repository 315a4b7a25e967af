"""Laplace transforms of the time to a chain's exit, and where they converge."""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mapdist._kernels.matrices import reachable
from mapdist._types import Bools, Floats
from mapdist.numerics.arrivals import Arrivals
from mapdist.numerics.chain import Chain, markov_inverse
from mapdist.numerics.double_double import DoubleDouble
from mapdist.numerics.law import Law
from mapdist.numerics.stationary import stochastic_power

#: Real or complex.
Numbers: TypeAlias = NDArray[Any]

_STIFF = 1e4  # past this sensitivity, elimination with subtraction would lose the exit rates
_LARGE = 64  # past this order, matrix products beat elimination phase by phase


def laplace(law: Law, s: Numbers) -> Numbers:
    """Return ``E[exp(-s X)]`` at each point of a flat array."""
    if not law.mass:
        return np.where(np.isnan(s), s, 1)
    columns = np.broadcast_to(law.chain.exits, (len(s), law.chain.order))
    solved, diverges = discounted(law.chain, law.steps, s, columns, law.start)
    with np.errstate(invalid="ignore", over="ignore"):
        return _marked(law.atom + law.mass * (solved @ law.start), diverges, s)


def joint_laplace(form: Arrivals, s: Numbers, t: Numbers, lag: int) -> Numbers:
    """Return ``E[exp(-s X[0] - t X[lag])]`` for the stationary intervals, with lag >= 1."""
    # A stationary path never sees a transient phase, so that must not make the transform diverge.
    kept = reachable(form.chain.hidden + form.total, form.at_arrival)
    chain, block = form.chain.restricted(kept), np.ix_(kept, kept)
    onward = form.total[block] @ stochastic_power(form.embedded[block], lag - 1)
    exits = np.broadcast_to(chain.exits, (len(t), chain.order))
    second, second_diverges = discounted(chain, None, t, exits)
    with np.errstate(invalid="ignore", over="ignore"):
        first, first_diverges = discounted(chain, None, s, second @ onward.T)
        return _marked(first @ form.at_arrival[kept], first_diverges | second_diverges, s, t)


def _marked(values: Numbers, diverges: Bools, *points: Numbers) -> Numbers:
    """Give inf where a transform diverges or overflows, and NaN if a point is complex there."""
    values[diverges | ~np.isfinite(values)] = math.inf
    for s in points:
        values[np.isnan(s) | (np.isinf(values) & (s.imag != 0))] = math.nan
    return values


def discounted(
    chain: Chain, steps: Floats | None, s: Numbers, columns: Numbers, start: Floats | None = None
) -> tuple[Numbers, Bools]:
    """Return ``inv(s - hidden) @ column`` for each point and its column, and where it diverges.

    In discrete time it is ``inv(exp(s) - steps) @ column``. Given the `start`, modes that take no
    part in the law from there cause no divergence.
    """
    out = np.zeros(columns.shape, np.result_type(s, columns))
    with np.errstate(all="ignore"):
        shifts = s if steps is None else np.expm1(s)
        finite = np.isfinite(shifts) & ~np.isinf(s)
        diverges = ~finite & ~(s.real > 0)
        places = np.flatnonzero(finite)
        for part in np.array_split(places, 1 + len(places) * chain.order**2 // 2**20):
            if not part.size:
                continue
            if chain.markovian:
                out[part], diverges[part] = _markovian(chain, steps, s[part], columns[part])
            else:
                out[part], diverges[part] = _signed(chain, s[part], columns[part], start)
    return out, diverges


def _plain(chain: Chain, shifts: Numbers, columns: Numbers) -> Numbers:
    systems = shifts[:, None, None] * np.eye(chain.order) - chain.hidden
    return np.asarray(np.linalg.solve(systems, columns[..., None])[..., 0])


def _markovian(
    chain: Chain, steps: Floats | None, s: Numbers, columns: Numbers
) -> tuple[Numbers, Bools]:
    shifts, real = s if steps is None else np.expm1(s), not s.imag.any()
    if s.real.min() >= 0:
        if chain.sensitivity < _STIFF:
            return _plain(chain, shifts, columns), np.zeros(len(s), bool)
        if real and chain.order > _LARGE:
            times = (markov_inverse(chain.hidden, chain.exits + z) for z in shifts.real)
            rows = [matrix @ column for matrix, column in zip(times, columns, strict=True)]
            return np.array(rows), np.zeros(len(s), bool)
    solved, converges = _eliminate(chain, steps, s, columns)
    if not real:  # convergence depends on the real part alone
        converges = _eliminate(chain, steps, s.real, columns.real)[1]
    return solved, ~converges & (s.real < 0)


def _eliminate(
    chain: Chain, steps: Floats | None, s: Numbers, columns: Numbers
) -> tuple[Numbers, Bools]:
    """Solve by Gaussian elimination, and say where every pivot is positive.

    For a real s, that is where the transform converges. Each pivot is found in two ways, and the
    one with less cancellation is taken: from the diagonal, or as in the GTH algorithm from the
    rest of its row, which keeps the tiny exits of a stiff chain.
    """
    n, matrix = chain.order, chain.hidden if steps is None else steps
    shift, own = (s, s) if steps is None else (np.expm1(s), np.exp(s))
    # Each row holds the rates to other phases, the rate out of them all, and the right-hand side.
    rows = np.empty((len(s), n, n + 2), np.result_type(s, columns))
    rows[..., :n] = matrix - own[:, None, None] * np.eye(n)
    rows[..., n], rows[..., n + 1] = chain.exits + shift[:, None], columns
    leak_sizes = np.abs(chain.exits) + np.abs(shift)[:, None]
    diagonal_sizes = np.abs(matrix.diagonal()) + np.abs(own)[:, None]
    positive = np.ones(len(s), bool)
    for k in range(n):
        onward = rows[:, k, k + 1 :]
        by_row = leak_sizes[:, k] + np.abs(onward[:, :-2]).sum(axis=1) <= 2 * diagonal_sizes[:, k]
        pivot = np.where(by_row, onward[:, :-1].sum(axis=1), -rows[:, k, k])
        positive &= pivot.real > 0
        onward /= pivot[:, None]
        below = k + 1 + np.flatnonzero(rows[:, k + 1 :, k].any(axis=0))
        rates = rows[:, below, k]
        rows[:, below, k + 1 :] += rates[..., None] * onward[:, None]
        leak_sizes[:, below] += np.abs(rates) * (leak_sizes[:, k] / np.abs(pivot))[:, None]
    solved = rows[..., n + 1].copy()
    for k in range(n - 2, -1, -1):
        solved[:, k] += (rows[:, k, k + 1 : n] * solved[:, k + 1 :]).sum(axis=1)
    return solved, positive


def _signed(
    chain: Chain, s: Numbers, columns: Numbers, start: Floats | None
) -> tuple[Numbers, Bools]:
    diverges, n = np.zeros(len(s), bool), chain.order
    negative = s.real < 0
    if negative.any():
        diverges[negative] = _beyond_abscissa(chain, s.real[negative], start)
    out = np.zeros(columns.shape, np.result_type(s, columns))
    exact = ~diverges & (negative | chain.sensitive)
    plain = ~diverges & ~exact
    out[plain] = _plain(chain, s[plain], columns[plain])
    for i in np.flatnonzero(exact):
        system, right = -chain.precise + s[i].real * np.eye(n), columns[i].real
        if s[i].imag or columns[i].imag.any():  # as a real system of twice the order
            system = system.rearranged(lambda part: np.kron(np.eye(2), part))
            system = system + np.kron([[0, -1], [1, 0]], s[i].imag * np.eye(n))
            right = np.append(right, columns[i].imag)
        try:
            solved = system.solve(right).high
        except np.linalg.LinAlgError:
            diverges[i] = True
        else:
            out[i] = solved if len(solved) == n else solved[:n] + 1j * solved[n:]
    return out, diverges


def _beyond_abscissa(chain: Chain, s: Floats, start: Floats | None) -> Bools:
    """Say which points lie at or left of the real part of some eigenvalue.

    Each class of phases that reach each other has eigenvalues of its own. Those of a Markovian
    class can be far too sensitive to compute, so it is tried by elimination.
    """
    beyond, left, matrix = np.zeros(len(s), bool), np.ones(chain.order, bool), chain.precise
    while left.any():
        seed = np.arange(chain.order) == left.argmax()
        members = reachable(chain.hidden, seed) & reachable(chain.hidden, seed, backward=True)
        left &= ~members
        block: DoubleDouble = matrix[np.ix_(members, members)]
        part = Chain.of(block)
        if (part.hidden - np.diag(part.hidden.diagonal())).min() >= 0:
            beyond |= ~_eliminate(part, None, s, np.zeros((len(s), part.order)))[1]
        elif start is not None and members.all():
            beyond |= s <= _poles(chain, start).real.max()
        else:
            beyond |= s <= part.eigenvalues.real.max()
    return beyond


def _poles(chain: Chain, start: Floats) -> Numbers:
    """Return the eigenvalues, but for those whose weight in the sf is only rounding.

    A form with more phases than its law needs has such modes, and a basis can hide them.
    """
    times, vectors = np.linalg.eig(chain.occupation)  # the slow modes are its large eigenvalues
    with np.errstate(all="ignore"):
        weights = (start @ vectors) * np.linalg.lstsq(vectors, np.ones(chain.order), rcond=0)[0]
        present = ~(np.abs(weights) < 1e-13 * np.abs(start).sum())
    return np.asarray(chain.eigenvalues if present.all() else -1 / times[present])

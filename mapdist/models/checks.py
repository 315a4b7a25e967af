"""Check parameters, and bring them to the forms that `mapdist.numerics` works on."""

import math
from typing import NamedTuple

import numpy as np

from mapdist._errors import InvalidModelError
from mapdist._kernels.matrices import Summary, reachable
from mapdist._types import Bools, Floats, Ints
from mapdist.models.inputs import Matrix, as_array, as_square, entry_name, is_vector
from mapdist.models.rounding import NOISE, REPAIRABLE, Repairs, close_rows, summing_to_one
from mapdist.numerics.arrivals import Arrivals
from mapdist.numerics.chain import Chain
from mapdist.numerics.law import Law

_FASTEST = 1e100


class Checked(NamedTuple):
    """A distribution's parameters after repair, and its form."""

    alpha: Floats
    matrix: Floats
    law: Law


def _phases(marked: Bools) -> str:
    numbers = [str(i) for i in np.flatnonzero(marked)]
    if len(numbers) == 1:
        return f"phase {numbers[0]}"
    last = numbers[-1] if len(numbers) <= 6 else f"{len(numbers) - 5} more"
    return f"phases {', '.join(numbers[: min(5, len(numbers) - 1)])} and {last}"


def _negative_entry(name: str, array: Floats, advice: str) -> InvalidModelError:
    index = np.unravel_index(array.argmin(), array.shape)
    mend = (
        "it looks like rounding, so set it to 0" if array[index] > -1e-12 * array.max() else advice
    )
    return InvalidModelError(
        f"{entry_name(name, tuple(map(int, index)))} is {array[index]:g}, but it must not be "
        f"negative; {mend}"
    )


def _signed_advice(kind: str) -> str:
    return f"a non-Markovian model belongs to {kind.lower()}() or {kind}"


def _check_hidden_signs(
    name: str, hidden: Floats, summary: Summary, signed_kind: str, swapped: str
) -> None:
    if summary.top_diagonal > 0:
        i = int(hidden.diagonal().argmax())
        raise InvalidModelError(
            f"{name}[{i}, {i}] is {hidden[i, i]:g}, but the diagonal must be negative: minus the "
            f"rate of leaving the phase. {swapped} Otherwise, {_signed_advice(signed_kind)}"
        )
    if summary.least_off_diagonal < 0:
        off_diagonal = hidden - np.diag(hidden.diagonal())
        raise _negative_entry(name, off_diagonal, _signed_advice(signed_kind))


def check_scale(name: str, largest: float) -> None:
    if largest > _FASTEST or 0 < largest < 1 / _FASTEST:
        raise InvalidModelError(
            f"{name} has rates of the order of {largest:.0e}, outside 1e-100 to 1e100; "
            "change the unit of time"
        )


def _check_stable(name: str, hidden: Floats) -> None:
    dominant = np.linalg.eigvals(hidden).real.max()
    if dominant >= -NOISE * np.abs(hidden).max():
        raise InvalidModelError(
            f"{name} has an eigenvalue with real part {dominant:.3g}, but all must be negative for "
            "the density to decay; check its sign, and take out any absorbing state"
        )


def _start_and_matrix(name: str, alpha: Matrix, matrix: Matrix) -> tuple[Floats, Floats]:
    start, rates = as_array("alpha", alpha), as_array(name, matrix)
    if not is_vector(start):
        swapped = f"; the arguments look swapped: give (alpha, {name})" if is_vector(rates) else ""
        raise InvalidModelError(f"alpha must be a vector, but its shape is {start.shape}{swapped}")
    rates = as_square(name, rates)
    if start.size - len(rates) not in (0, 1):
        raise InvalidModelError(
            f"alpha has {start.size} entries, but {name} has order {len(rates)}; give one for "
            f"each phase, and leave the absorbing state out of {name}"
        )
    return start.reshape(-1), rates


def _split_atom(alpha: Floats, order: int, repairs: Repairs) -> tuple[Floats, float]:
    atom = 0.0
    if len(alpha) > order:
        if alpha[-1] < 0:
            raise _negative_entry("alpha[-1:]", alpha[-1:], "it is the mass at zero")
        alpha = summing_to_one("alpha, with its mass at zero,", alpha, repairs)
        alpha, atom = alpha[:-1].copy(), float(alpha[-1])
    mass = math.fsum(alpha.tolist())
    if mass <= 0 and alpha.any():
        raise InvalidModelError(f"alpha sums to {mass:g}, but it must sum to between 0 and 1")
    if 1 - mass > REPAIRABLE:
        return alpha, 1 - mass
    return (alpha, atom) if atom else (summing_to_one("alpha", alpha, repairs), 0.0)


def _check_absorbed(name: str, matrix: Floats, exits: Floats, used: Bools, unit: Floats) -> None:
    """Raise unless each used phase leads to an exit that is more than the rounding of its row."""
    leaks = exits > 2 * NOISE * unit
    if np.count_nonzero(reachable(matrix, leaks, backward=True)) < len(leaks):
        others = (matrix > 0).sum(axis=1)
        leaks = exits > np.clip(others - 1, 0, 8) * np.finfo(float).eps * unit
        trapped = used & ~reachable(matrix, leaks, backward=True)
        if trapped.any():
            still = (np.count_nonzero(matrix, axis=1) == (matrix.diagonal() != 0)) & trapped
            raise InvalidModelError(
                f"{_phases(trapped)} of {name} cannot reach absorption, so a draw would never end; "
                + (
                    f"{_phases(still)} is never left: if it is the absorbing state, take its row "
                    "and column out"
                    if still.any()
                    else f"give one of them an exit, and if {name} is a whole chain, take out the "
                    "row and column of the state that ends a draw"
                )
            )


def _exits(
    name: str, matrix: Floats, implied: Floats, known: Floats | None, used: Bools, unit: Floats
) -> Floats:
    """Return the exits that the matrix implies, unless its rounding has spoilt `known` ones.

    A model derived from others knows its exits, which may be far smaller than its diagonal.
    """
    if known is not None and known.min() >= 0 and (np.abs(implied - known) > 1e-12 * known).any():
        return known
    _check_absorbed(name, matrix, implied, used, unit)
    return implied


def _law(alpha: Floats, atom: float, chain: Chain, used: Bools, steps: Floats | None) -> Law:
    count = np.count_nonzero(used)
    if not count:  # all the mass is at zero, so any chain will do
        dummy = Chain(-np.ones((1, 1)), np.ones(1), markovian=True)
        return Law(np.ones(1), dummy, 0.0, 1.0, None if steps is None else np.zeros((1, 1)))
    mass = math.fsum(alpha.tolist())
    if count < len(used):
        block = np.ix_(used, used)
        alpha, steps = alpha[used], None if steps is None else steps[block]
        chain = Chain(chain.hidden[block], chain.exits[used], chain.markovian)
    return Law(alpha / mass, chain, min(mass, 1.0) if atom else 1.0, atom, steps)


def _transposed(name: str, columns_fit: bool, otherwise: str) -> str:
    return f"its columns do, so {name} looks transposed" if columns_fit else otherwise


def check_continuous(
    alpha: Matrix, T: Matrix, known: Floats | None, signed: bool, repairs: Repairs
) -> Checked:
    alpha, T = _start_and_matrix("T", alpha, T)
    summary = Summary(T)
    if not signed:
        if min(alpha.tolist()) < 0:
            raise _negative_entry("alpha", alpha, _signed_advice("ME"))
        _check_hidden_signs("T", T, summary, "ME", "A matrix of probabilities belongs to dph().")
    check_scale("T", summary.largest)
    alpha, atom = _split_atom(alpha, len(T), repairs)
    exits, rates = -summary.sums, -T.diagonal()
    if not signed and summary.most_share > NOISE:
        errors = -exits / np.maximum(rates, 1e-200)
        i = int(errors.argmax())
        text = f"row {i} of T sums to {-exits[i]:.6g}"
        if errors[i] > REPAIRABLE:
            advice = f"lower T[{i}, {i}] = {T[i, i]:g}, or else {_signed_advice('ME')}"
            advice = _transposed("T", (T.sum(axis=0) <= REPAIRABLE * rates).all(), advice)
            raise InvalidModelError(f"{text}, but rows must sum to 0 or less; {advice}")
        repairs.note(errors[i], f"{text}, and the diagonal was changed to make that 0")
        close_rows(T[None], errors > NOISE)
    markovian = not signed or (summary.least_off_diagonal == 0 and summary.most_share <= NOISE)
    used = reachable(T, alpha)
    if markovian:
        exits = _exits("T", T, np.maximum(exits, 0), known, used, rates)
    law = _law(alpha, atom, Chain(T, exits, markovian), used, None)
    if not law.chain.markovian:
        _check_stable("T", law.chain.hidden)
    if not law.markovian:
        _ = law.table  # building it finds a negative density
    return Checked(alpha, T, law)


def check_discrete(alpha: Matrix, P: Matrix, known: Floats | None, repairs: Repairs) -> Checked:
    alpha, P = _start_and_matrix("P", alpha, P)
    for name, array in (("alpha", alpha), ("P", P)):
        if array.min() < 0:
            raise _negative_entry(name, array, "it is a probability, and rates belong to ph()")
    alpha, atom = _split_atom(alpha, len(P), repairs)
    identity = np.eye(len(P))
    excess = Summary(np.array([np.minimum(P, 1e100), -identity])).sums
    over = excess > NOISE
    if over.any():
        i = int(excess.argmax())
        text = f"row {i} of P sums to {1 + excess[i]:.10g}"
        if excess[i] > REPAIRABLE:
            advice = _transposed("P", P.sum(axis=0).max() <= 1 + REPAIRABLE, "lower its entries")
            raise InvalidModelError(f"{text}, but rows must sum to 1 or less; {advice}")
        repairs.note(excess[i], f"{text}, and was rescaled to sum to 1")
        P[over] /= 1 + excess[over, None]
        excess = Summary(np.array([P, -identity])).sums
    used = reachable(P, alpha)
    exits = _exits("P", P, np.maximum(-excess, 0), known, used, np.ones(len(P)))
    return Checked(alpha, P, _law(alpha, atom, Chain(P - identity, exits, True), used, P))


def check_process(
    labels: Ints, matrices: Floats, signed_kind: str | None, repairs: Repairs
) -> Arrivals:
    """Check, and repair in place. A Markovian class gives the name of its signed counterpart."""
    letter = "D" if signed_kind else "H"
    hidden, visible = matrices[0], matrices[1:]
    summary = Summary(matrices)
    if signed_kind:
        _check_hidden_signs("D0", hidden, summary, signed_kind, "Are D0 and D1 swapped?")
        if summary.least_visible < 0:
            k = int(visible.min(axis=(1, 2)).argmin())
            raise _negative_entry(f"D{labels[k + 1]}", visible[k], _signed_advice(signed_kind))
    check_scale(letter, summary.largest)
    markovian = summary.least_visible == summary.least_off_diagonal == 0
    if max(summary.most_share, -summary.least_share) > NOISE:
        sums = summary.sums
        sizes = np.abs(hidden.diagonal()) if markovian else np.abs(matrices).max(axis=(0, 2))
        errors = np.abs(sums) / np.maximum(sizes, 1e-200)
        i = int(errors.argmax())
        whole = f"{letter}0 + {letter}{labels[1]}" + (" + ..." if len(labels) > 2 else "")
        text = f"row {i} of {whole} sums to {sums[i]:.6g}"
        if errors[i] > REPAIRABLE:
            fit = (np.abs(matrices.sum(axis=(0, 1))) <= REPAIRABLE * sizes).all()
            advice = (
                f"{letter}0[{i}, {i}] is {hidden[i, i]:g}, where the rest of the row asks for "
                f"{hidden[i, i] - sums[i]:g}"
            )
            advice = _transposed("each matrix", fit, advice)
            raise InvalidModelError(f"{text}, but rows must sum to 0; {advice}")
        repairs.note(errors[i], f"{text}, and the diagonal was changed to make that 0")
        close_rows(matrices, errors > NOISE)

    if summary.empty_matrices:
        used = visible.any(axis=(1, 2))
        visible, labels = visible[used], labels[np.append(True, used)]
    if markovian:
        exits = summary.visible_sums
        trapped = ~reachable(hidden, exits, backward=True)
        if np.count_nonzero(trapped):
            raise InvalidModelError(
                f"no arrival can ever follow {_phases(trapped)}, so a draw would never end; give "
                f"one of them a rate in {letter}1 or a way out in {letter}0, or take them out"
            )
    else:
        exits = -Summary(hidden).sums
        _check_stable("H0", hidden)
    arrivals = Arrivals(Chain(hidden, exits, markovian), visible, labels, markovian)
    if not markovian and arrivals.equilibrium is not None:
        arrivals.filter_tables.check(arrivals.at_arrival)
    return arrivals

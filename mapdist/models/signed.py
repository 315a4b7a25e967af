"""Check a model that has negative entries, and choose the basis in which it is worked on."""

from dataclasses import replace

import numpy as np

from mapdist._errors import InvalidModelError, ill_conditioned
from mapdist._types import Floats
from mapdist.numerics.arrivals import Arrivals
from mapdist.numerics.basis import Basis, inflation, is_inflated, to_working, well_conditioned
from mapdist.numerics.chain import Chain, largest_row
from mapdist.numerics.double_double import DoubleDouble
from mapdist.numerics.law import Law
from mapdist.numerics.piecewise_laws import HOPELESS

_EPSILON = 2.0**-52
_LEAST_UNCERTAINTY = 1e-13  # a process's matrices are taken as exact below this
_MOST_INFLATION = 1e5  # left after the change of basis; its square multiplies the rounding
_MOST_SENSITIVITY = 1e25  # it multiplies the rounding of double-double arithmetic


def _uncertainty(sensitivity: float, *arrays: Floats) -> float:
    """Return how far the rounding of these arrays may have moved the law that was meant.

    Numbers that all end in a byte of zeros, as integers do, were not rounded.
    """
    exact = not any((np.ascontiguousarray(a).view(np.uint64) & 0xFF).any() for a in arrays)
    return 0.0 if exact else _EPSILON * sensitivity


def _check_determined(uncertainty: float, low: Floats | None) -> None:
    if uncertainty > HOPELESS and low is None:
        raise ill_conditioned("they are singular, or their rounding alone leaves the law in doubt")


def _check_stable(name: str, chain: Chain, uncertainty: float) -> None:
    rates = chain.eigenvalues
    growing = rates.real >= -4 * _EPSILON * np.abs(rates)
    if growing.any():
        if uncertainty > HOPELESS:
            raise ill_conditioned(f"rounding decides if the eigenvalues of {name} are negative")
        raise _unstable(name, rates[growing].real.max())


def _unstable(name: str, real_part: float) -> InvalidModelError:
    return InvalidModelError(
        f"{name} has an eigenvalue with real part {real_part:.3g}, but all must be negative for "
        "the density to decay; check its sign, and take out any absorbing state"
    )


def _sensitivity(name: str, chain: Chain) -> float:
    try:
        with np.errstate(all="ignore"):
            if chain.sensitivity < _MOST_SENSITIVITY:
                return chain.sensitivity
    except np.linalg.LinAlgError:
        raise _unstable(name, 0) from None
    raise ill_conditioned(f"{name} is singular to 25 digits")


def _check_served(chain: Chain, visible: Floats) -> None:
    if not inflation(chain, visible) < _MOST_INFLATION:
        raise ill_conditioned("no basis of moderate condition was found for them")


def working_law(given: Law, trusted: bool) -> tuple[Law, Basis | None]:
    """Return a law in a well-conditioned basis, having checked it unless it is `trusted`."""
    law, chain, basis, uncertainty = given, given.chain, None, 0.0
    size = float(np.abs(given.start).sum())
    if not chain.markovian:
        uncertainty = _uncertainty(_sensitivity("T", chain), chain.hidden)
        none = np.empty((0, chain.order, chain.order))
        if is_inflated(chain, none):
            basis, chain, _ = well_conditioned(chain, DoubleDouble(none), size)
            law = replace(given, start=to_working(basis, given.start), chain=chain)
            _check_served(chain, none)
        if not trusted:
            _check_determined(uncertainty, given.chain.low)
            _check_stable("T", chain, uncertainty)
    if not trusted:
        law.check_sign(uncertainty + _EPSILON * size)
    return law, basis


def working_arrivals(given: Arrivals, trusted: bool) -> tuple[Arrivals, Basis | None]:
    """Return a process in a well-conditioned basis, having checked it unless it is `trusted`."""
    sensitivity = _sensitivity("H0", given.chain)
    steps = np.abs(given.embedded)
    sensitivity = max(sensitivity, largest_row(steps @ steps))
    uncertainty = _uncertainty(sensitivity, given.chain.hidden, given.visible)
    form, basis = given, None
    if is_inflated(given.chain, given.visible):
        basis, chain, visible = well_conditioned(given.chain, given.precise[1:], 1.0)
        form = Arrivals(chain, visible.high, given.labels, False, visible.low)
        _check_served(chain, form.visible)
    if uncertainty > _LEAST_UNCERTAINTY:
        form = replace(form, uncertainty=uncertainty, derived=given.low is not None)
    if not trusted:
        _check_determined(uncertainty, given.low)
        _check_stable("H0", form.chain, uncertainty)
        if form.equilibrium is not None:
            form.filter_tables.check(form.at_arrival)
    return form, basis

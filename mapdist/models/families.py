"""The parameters of the named families of phase-type distributions."""

import numpy as np
from numpy.typing import ArrayLike

from mapdist._errors import InvalidModelError
from mapdist._types import Floats
from mapdist.models.inputs import MAX_ORDER, as_array, as_vector, check_limits, real_array
from mapdist.models.rounding import probabilities, zero_rounding
from mapdist.numerics.closure import Parts


def rate_of(name: str, value: ArrayLike) -> float:
    rates = _rates(name, value)
    if len(rates) > 1:
        raise InvalidModelError(f"{name} must be one number, but it has {len(rates)}")
    return float(rates[0])


def _rates(name: str, value: ArrayLike) -> Floats:
    rates = as_vector(name, value)
    if rates.min() <= 0:
        raise InvalidModelError(f"{name} must be positive, but {rates.min():g} is given")
    check_limits(name, len(rates))
    return rates


def _shapes(name: str, value: ArrayLike) -> list[int]:
    shapes = as_vector(name, value)
    if shapes.min() < 1 or (shapes % 1).any():
        raise InvalidModelError(
            f"{name} counts phases, so it must be whole and at least 1: {value!r}"
        )
    if shapes.max() > 1e18:
        raise InvalidModelError(f"{name} is {shapes.max():g}, but the limit is order {MAX_ORDER:,}")
    sizes = [int(shape) for shape in shapes]
    check_limits(name, sum(sizes))
    return sizes


def _series(alpha: Floats, rates: Floats, onward: Floats) -> Parts:
    """Phases in a row, each going on to the next with probability `onward`, or else out."""
    return Parts(alpha, 0.0, np.diag((rates * onward)[:-1], 1), rates * (1 - onward))


def coxian(rates: ArrayLike, continue_probs: ArrayLike | None) -> Parts:
    rates = _rates("rates", rates)
    onward = np.ones(len(rates) - 1)
    if continue_probs is not None:
        onward = real_array("continue_probs", continue_probs, InvalidModelError).flatten()
        zero_rounding(onward, 1.0)
        if len(onward) != len(rates) - 1 or not ((onward >= 0) & (onward <= 1)).all():
            raise InvalidModelError(
                f"continue_probs must be {len(rates) - 1} probabilities, one for each phase but "
                f"the last; it is {onward.tolist()}"
            )
    return _series(np.eye(1, len(rates))[0], rates, np.append(onward, 0))


def feedback_erlang(k: int, rate: float, feedback: float) -> Parts:
    shapes, rate, back = _shapes("k", k), rate_of("rate", rate), as_array("feedback", feedback)
    if len(shapes) > 1 or back.ndim or not 0 <= back < 1:
        raise InvalidModelError(
            f"k must be one number and feedback one from 0 to below 1, not {k} and {feedback}"
        )
    parts = coxian(np.full(shapes[0], rate), None)
    parts.matrix[-1, 0], parts.exits[-1] = rate * back, rate * (1 - back)
    return parts


def hyper_erlang(probs: ArrayLike, shapes: ArrayLike | None, rates: ArrayLike) -> Parts:
    weights, rates = as_vector("probs", probs), _rates("rates", rates)
    sizes = [1] * len(rates) if shapes is None else _shapes("shapes", shapes)
    if not len(weights) == len(sizes) == len(rates):
        raise InvalidModelError(
            f"each branch needs a probability, a shape and a rate, but there are {len(weights)}, "
            f"{len(sizes)} and {len(rates)}"
        )
    ends = np.cumsum(sizes)
    alpha, onward = np.zeros(ends[-1]), np.ones(ends[-1])
    alpha[ends - sizes], onward[ends - 1] = probabilities("probs", weights), 0
    return _series(alpha, np.repeat(rates, sizes), onward)

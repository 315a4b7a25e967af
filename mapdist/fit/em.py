"""Maximum-likelihood fits with Erlang branches: `ph_em` and `map_em`."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from mapdist import trace
from mapdist._errors import warn
from mapdist._types import Floats, Ints, Seed
from mapdist.fit import search
from mapdist.fit.erlangs import Branches, Run, Sample, race
from mapdist.fit.result import FitResult, Fitted, Progress, Target, reporter, warn_unless
from mapdist.fit.samples import checked
from mapdist.fit.time_scales import within_span
from mapdist.fit.waits import self_checked
from mapdist.generator import default_rng
from mapdist.models.continuous import PH, Continuous
from mapdist.models.families import hyper_erlang
from mapdist.models.inputs import check_limits, whole_number, whole_numbers
from mapdist.models.map_rap import MAP
from mapdist.numerics.operations import Rates
from mapdist.trace import _varies

_MAX_SEARCHED = 50
_MAX_BRANCHES = 50
#: Shorter intervals, in units of the mean, would need rates too near overflow.
_SHORTEST = 1e-200


def ph_em(
    sample: ArrayLike,
    order: int | Sequence[int],
    *,
    random_state: Seed = None,
    max_iter: int = 1000,
    progress: bool | Progress = False,
) -> FitResult[PH]:
    """Fit a hyper-Erlang distribution, a mixture of Erlangs, by maximum likelihood.

    Parameters
    ----------
    sample : array_like
        The observations, in any order. The share that are zero becomes a mass at zero.
    order : int or sequence of int
        The number of phases, up to 50, which a search divides among the branches; or the shape
        of each of up to 50 branches. Each branch needs two positive observations.
    random_state : optional
        Anything that `default_rng` takes; it picks the starts.
    max_iter : int, optional
        The most iterations that the best start gets after the search. Each makes three passes
        over the sample.
    progress : bool or callable, optional
        True reports to standard error; a function is called with each line instead.

    Returns
    -------
    FitResult
        With `model`, `converged`, `loglik`, `shapes` and `history`. The model's mean is the
        sample's.

    Notes
    -----
    The search runs on narrow bins of the sample, so its cost hardly depends on the sample's size.
    Its best result is then refined on the sample itself.

    Examples
    --------
    >>> from mapdist import PH, fit
    >>> x = PH.hyper_erlang([0.3, 0.7], [1, 3], [20, 2]).rvs(10_000, random_state=1)
    >>> result = fit.ph_em(x, 4, random_state=1)
    >>> result.converged, result.shapes
    (True, (1, 3))
    """
    x, mean = checked(sample, "sample", 2, ordered=False)
    report, limit = reporter(progress), whole_number("max_iter", max_iter, 1)
    positive = x[x > 0]
    data, zeros, share = _sample(positive), len(x) - len(positive), len(positive) / len(x)
    groups = search.mixtures(data, _order(order, data), default_rng(random_state), report)
    run = Run(data, groups[0][0])
    shapes, means, probs = _finish(run, limit, report)
    parts = hyper_erlang(probs, shapes, shapes / means / mean)
    model = PH._from_parts(parts._replace(alpha=share * parts.alpha, atom=zeros / len(x)))
    offset = len(positive) * (math.log(share) - math.log(mean))
    if zeros:
        offset += zeros * math.log(zeros / len(x))
    return _result(model, run, _compared(x, mean, model), offset)


def map_em(
    sample: ArrayLike,
    order: int | Sequence[int],
    *,
    random_state: Seed = None,
    max_iter: int = 1000,
    progress: bool | Progress = False,
) -> FitResult[MAP]:
    """Fit a MAP by maximum likelihood: Erlang branches, with a Markov chain between them.

    Parameters
    ----------
    sample : array_like
        The times between arrivals, in their order. A MAP has no ties, so a zero is taken to be
        half the shortest positive interval, with a warning; `loglik` is then that of the
        sample so changed.
    order : int or sequence of int
        The number of phases, or the shape of each branch, as for `ph_em`. Giving the shapes is
        several times faster.
    random_state, max_iter, progress : optional
        As for `ph_em`.

    Returns
    -------
    FitResult
        With `model`, `converged`, `loglik`, `shapes` and `history`. The likelihood is that of a
        path which starts at a typical arrival, as in `MAP.loglik`.

    Notes
    -----
    The best mixtures for the intervals and some random starts race each other, and the slower
    half is dropped at each round. Time and memory are linear in the length of the sample.

    Examples
    --------
    >>> from mapdist import MAP, fit
    >>> source = MAP([[-10, 0], [0, -1]], [[9, 1], [0.1, 0.9]])
    >>> result = fit.map_em(source.rvs(20_000, random_state=1), [1, 1], random_state=1)
    >>> bool(abs(result.model.acf(1) - source.acf(1)) < 0.02)
    True
    """
    x, mean = checked(sample, "sample", 2, ordered=True)
    report, limit = reporter(progress), whole_number("max_iter", max_iter, 1)
    if x.min() == 0:
        tie = x[x > 0].min() / 2
        warn(
            f"{np.count_nonzero(x == 0):,} of the intervals are zero, which a MAP never gives; "
            f"they are fitted as {tie * mean:g}, half the shortest other one. Replace them to "
            "choose another value",
            UserWarning,
        )
        x = np.maximum(x, tie)
    data, rng = _sample(x), default_rng(random_state)
    groups = search.mixtures(data, _order(order, data), rng, report)
    (run,) = race([Run(data, start) for start in search.chains(data, groups, rng)], 1, 2, report)
    shapes, means, moves = _finish(run, limit, report)
    parts = hyper_erlang(moves[0], shapes, shapes / means / mean)
    ends = np.cumsum(shapes)
    visible = np.zeros_like(parts.matrix)
    visible[np.ix_(ends - 1, ends - shapes)] = parts.exits[ends - 1, None] * moves
    model = MAP._from_rates(Rates(np.arange(2), parts.matrix, visible[None]))
    model = within_span(model, len(x) * mean)
    targets = _compared(x, mean, model.marginal)
    if _varies(x):
        targets += (Target("acf(1)", float(trace.acf(x, 1)), float(model.acf(1))),)
    return self_checked(_result(model, run, targets, -len(x) * math.log(mean)), x, mean)


def _sample(x: Floats) -> Sample:
    if x.min() < _SHORTEST:
        raise ValueError(
            f"sample has an interval of {x.min():g} times its mean, and the limit is "
            f"{_SHORTEST:g}; round such values to zero"
        )
    return Sample(x, np.log(x), np.broadcast_to(1.0, len(x)))


def _order(order: int | Sequence[int], sample: Sample) -> int | Ints:
    """Return the number of phases to search over, or the shapes."""
    shapes = whole_numbers("order", order)
    if shapes.ndim > 1 or not 0 < shapes.size <= _MAX_BRANCHES or shapes.min() < 1:
        raise ValueError(
            f"order must be a number of phases or a list of 1 to {_MAX_BRANCHES} Erlang shapes, "
            f"each at least 1, but it is {order!r:.60}"
        )
    if sample.size < 2 * shapes.size:
        raise ValueError(
            f"sample has {sample.size:.0f} positive intervals, but each branch needs two; give at "
            f"least {2 * shapes.size}, or fewer branches"
        )
    if shapes.ndim:
        check_limits("order", sum(shapes.tolist()), 0)
        return shapes
    if shapes > _MAX_SEARCHED:
        raise ValueError(
            f"order is {order}, but shapes are searched for up to {_MAX_SEARCHED} phases; give a "
            "list of them, such as [20, 20, 20]"
        )
    return int(shapes)


def _finish(run: Run, limit: int, report: Progress) -> Branches:
    for _ in range(limit):
        run.advance(1)
        report(str(run))
        if run.converged:
            break
    return run.branches.ranked()


def _result(
    model: Fitted, run: Run, targets: tuple[Target, ...], offset: float
) -> FitResult[Fitted]:
    """`offset` takes a log-likelihood of the run to that of the sample as it was given."""
    warn_unless(run.converged)
    return FitResult(
        model,
        run.converged,
        targets,
        loglik=run.loglik + offset,
        shapes=tuple(run.branches.ranked().shapes.tolist()),
        history=tuple(value + offset for value in run.history),
    )


def _compared(x: Floats, mean: float, fitted: Continuous) -> tuple[Target, ...]:
    return (
        Target("mean", mean * float(x.mean()), fitted.mean()),
        Target("scv", float(x.var() / x.mean() ** 2), fitted.scv()),
    )

"""`validate`: which checks a model gets."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import stats

from mapdist._errors import InvalidModelError
from mapdist._types import Floats, Seed
from mapdist.generator import Generator, default_rng
from mapdist.gof import uniforms
from mapdist.gof.descriptors import descriptor_checks
from mapdist.gof.likelihood import likelihood_checks
from mapdist.gof.report import Check, Report
from mapdist.models import samples
from mapdist.models.discrete import DPH
from mapdist.models.distribution import Distribution
from mapdist.models.inputs import positive_number, whole_number, whole_numbers
from mapdist.models.process import Process, Start
from mapdist.sampling.methods import Method


def validate(
    model: Distribution | Process[Any, Any, Any],
    sample: Any = None,
    *,
    size: int = 100_000,
    level: float = 0.01,
    random_state: Seed = None,
    method: Method = "auto",
    start: Start = "arrival",
) -> Report:
    """Test whether a sample follows a model: its values, their dependence, and any marks.

    Parameters
    ----------
    model : PH, ME, DPH, MAP, RAP, BMAP, BRAP, MMAP or MRAP
    sample : array_like or pair of array_like, optional
        What ``model.rvs`` returns. For a process, that is one path, in order. By default a
        sample is drawn, which tests the sampler.
    size : int, optional
        The size of the sample to draw, if none is given.
    level : float, optional
        The greatest chance of a false alarm, over all the checks together.
    random_state : optional
        For the sample, and for spreading marks and other discrete values over their steps.
    method : str, optional
        The method to draw with, if no sample is given.
    start : {"arrival", "time"}, int or array_like, optional
        How a process's path starts. Give ``"time"`` if the first interval runs from the start
        of the observation, as with ``arrival_times``, and not from an arrival.

    Returns
    -------
    Report
        Print it for a table. A check that the sample is too short for is reported as skipped.

    Notes
    -----
    The level holds for a model that was chosen without seeing the sample. One fitted to the
    sample passes more easily.

    Examples
    --------
    >>> process = mapdist.MAP.mmpp([[-0.1, 0.1], [0.1, -0.1]], rates=[10, 1])
    >>> x = process.rvs(10_000, random_state=1)
    >>> mapdist.validate(process, x).passed
    True
    >>> mapdist.validate(process, np.random.default_rng(1).permutation(x)).passed
    False
    """
    if not isinstance(model, Distribution | Process):
        raise TypeError(f"model must be a PH, MAP or other model, not a {type(model).__name__}")
    if not positive_number("level", level) < 1:
        raise ValueError(f"level is a probability, so it must be below 1, not {level}")
    rng = default_rng(random_state)
    if sample is None:
        sampler: Any = model
        options = model._method_keyword(method)
        options |= {"start": start} if isinstance(model, Process) else {}
        sample = sampler.rvs(whole_number("size", size, 1), rng, **options)
    elif not isinstance(random_state, np.random.Generator | np.random.BitGenerator):
        # The same seed may have made the sample; its uniforms must not be used again.
        rng = default_rng(rng.integers(2**63, size=4))
    path = samples.parse(sample, isinstance(model, Process) and model._pack is not None)
    samples.intervals_of(path.intervals, "the sample", ordered=True)
    if not path.intervals.size:
        raise ValueError("the sample is empty; give at least one value, and best thousands")
    if isinstance(model, Process) and path.intervals.ndim != 1:
        raise ValueError(
            f"the sample must be one path, a 1-d array, but its shape is {path.intervals.shape}"
        )
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        checks = list(
            _distribution_checks(model, path.intervals.reshape(-1), rng)
            if isinstance(model, Distribution)
            else _process_checks(model, path, start, rng)
        )
    return Report._judge(checks, float(level), path.intervals.size)


def _impossible(reason: str) -> Check:
    return Check("support", math.inf, 0.0, reason=reason)


def _distribution_checks(model: Distribution, x: Floats, rng: Generator) -> Iterator[Check]:
    if isinstance(model, DPH):
        values, counts = np.unique(whole_numbers("sample", x), return_counts=True)
        never = values[model.logpmf(values) == -math.inf]
        if never.size:
            yield _impossible(f"the model never gives {never[0]}")
            return
        yield _frequencies(model, values, counts)
    elif model.atom == 1 and x.any():
        yield _impossible("the model gives only zeros")
        return
    u = model.rosenblatt(x, rng)
    yield from uniforms.uniformity(u)
    yield from uniforms.independence(u)
    yield from descriptor_checks(model, x, None, (1.0,))


def _frequencies(model: DPH, values: Any, counts: Any) -> Check:
    """Pearson's test on runs of values, each merged until it expects enough."""
    n = int(counts.sum())
    tops, below = [], [0.0]
    for top in np.unique(model.ppf(np.linspace(0, 1, 101)[1:-1])):
        cdf = float(model.cdf(top))
        if min(cdf - below[-1], 1 - cdf) * n >= uniforms.FULL_BIN:
            tops.append(top)
            below.append(cdf)
    if not tops:
        return Check("frequencies", reason="the values do not fill two bins")
    observed = np.bincount(np.searchsorted(tops, values), counts, len(below))
    result = stats.chisquare(observed, n * np.diff([*below, 1]))
    return Check("frequencies", float(result.statistic), float(result.pvalue))


def _process_checks(
    model: Process[Any, Any, Any], path: samples.Path, start: Start, rng: Generator
) -> Iterator[Check]:
    (x, labels), vector = path, model._start(start)[0]
    model = model._working  # in whose basis the vector is
    try:
        u = model.rosenblatt(x if labels is None else path, rng, start=vector)
    except InvalidModelError:
        raise
    except ValueError as error:
        yield _impossible(str(error))
        return
    own = u if labels is None else u[:, 0].copy()
    yield from uniforms.uniformity(own)
    yield from uniforms.independence(own)
    if labels is not None:
        yield uniforms.kolmogorov_smirnov("marks: Kolmogorov-Smirnov", np.sort(u[:, 1]))
        yield uniforms.pairs("mark and its interval", u[:, 1], own)
        yield uniforms.pairs("mark and next interval", u[:-1, 1], own[1:])
    if model._arrivals.equilibrium is None:
        yield Check("descriptors", reason="the model has no one stationary law")
        return
    yield from descriptor_checks(model, x, labels, tuple(vector.tolist()))
    yield from likelihood_checks(model, x, labels, vector)

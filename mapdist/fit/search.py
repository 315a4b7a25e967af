"""Where EM starts from: a search over the shapes and places of the branches, on binned data."""

from collections.abc import Iterator

import numpy as np

from mapdist._types import Ints
from mapdist.fit.erlangs import Branches, Run, Sample, race
from mapdist.fit.result import Report

#: The sets of shapes kept at each order. Up to order 5 there are no more than this.
_WIDTH = 8
_RANDOM_STARTS = 8


def mixtures(
    sample: Sample, order: int | Ints, rng: np.random.Generator, report: Report
) -> list[list[Branches]]:
    """Return some local optima for each promising set of shapes, the best first."""
    bins = sample.binned()
    seeds: list[Branches] = []
    if isinstance(order, int):
        seeds = _grown(bins, order, report)
    groups = []
    for shapes, known in [(seed.shapes, [seed]) for seed in seeds] or [(np.asarray(order), [])]:
        count = _RANDOM_STARTS * (1 if seeds else len(shapes))
        starts = known + [scattered(bins, shapes, rng) for _ in range(count)]
        groups.append(race([Run(bins, start) for start in starts], 4, 8, report))
        groups[-1][0].advance(100)
    groups.sort(key=lambda runs: -runs[0].loglik)
    return [[run.branches for run in runs] for runs in groups]


def scattered(sample: Sample, shapes: Ints, rng: np.random.Generator) -> Branches:
    """Return equally likely branches, centred on intervals picked at random."""
    # Half the picks go by time rather than by number, or rare long intervals would get no branch.
    weights = np.cumsum(sample.repeats * (1 + sample.x))
    count = len(shapes)
    strata = (rng.permutation(count) + rng.random(count)) / count
    means = sample.x[weights.searchsorted(strata * weights[-1])] * rng.lognormal(0, 0.1, count)
    return Branches(shapes, means, np.full(count, 1 / count))


def _grown(bins: Sample, order: int, report: Report) -> list[Branches]:
    """Add one phase at a time, keeping the best fit for each of the best few sets of shapes."""
    kept = [Branches(np.ones(1, np.int64), np.ones(1), np.ones(1))]
    for phases in range(2, order + 1):
        runs = [Run(bins, child) for parent in kept for child in _children(parent)]
        for run in runs:
            run.advance(4)
        best: dict[tuple[int, ...], Run] = {}
        for run in sorted(runs, key=lambda run: -run.loglik):
            shapes = tuple(sorted(run.branches.shapes.tolist()))
            if 2 * len(shapes) <= bins.size:
                best.setdefault(shapes, run)
        kept = [run.branches for run in race(list(best.values()), _WIDTH, 10, lambda line: None)]
        report(f"{phases} of {order} phases: best shapes {tuple(kept[0].shapes.tolist())}")
    return kept


def _children(parent: Branches) -> Iterator[Branches]:
    """Yield each branch made one phase longer, and each split in two."""
    shapes, means, probs = parent
    for j, chosen in enumerate(np.eye(len(shapes), dtype=np.int64)):
        yield Branches(shapes + chosen, means, probs)
        halved = probs / (1 + chosen)
        # The new branch is one phase, or else half of the phases of the old.
        for size in sorted({1, (int(shapes[j]) + 1) // 2}):
            for factor in (0.5, 2.0):
                yield Branches(
                    np.append(shapes - (size - 1) * chosen, size),
                    np.append(means, factor * means[j]),
                    np.append(halved, halved[j]),
                )

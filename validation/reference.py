"""A plain Python simulator of the Markovian models, which shares nothing with the library."""

import random
from bisect import bisect
from itertools import accumulate
from typing import Any

import numpy as np

import mapdist


def _picker(weights: Any) -> list[float]:
    sums = list(accumulate(max(float(weight), 0.0) for weight in weights))
    return [total / sums[-1] for total in sums[:-1]]


def _distribution(model: mapdist.PH | mapdist.DPH, size: int, rng: random.Random) -> Any:
    discrete = isinstance(model, mapdist.DPH)
    matrix = model.P if isinstance(model, mapdist.DPH) else model.T
    start = _picker([*model.alpha, model.atom])
    moves = [_picker([*row, discrete - sum(row)]) for row in matrix.tolist()]
    rates = (-matrix.diagonal()).tolist()
    values = []
    for _ in range(size):
        phase, value = bisect(start, rng.random()), 0.0
        while phase < model.order:
            value += 1 if discrete else rng.expovariate(rates[phase])
            phase = bisect(moves[phase], rng.random())
        values.append(value)
    return np.array(values, np.int64 if discrete else np.float64)


def _process(matrices: Any, size: int, rng: random.Random) -> tuple[Any, Any]:
    n = matrices.shape[1]
    system = np.vstack([matrices.sum(axis=0).T, np.ones(n)])
    at_time = np.linalg.lstsq(system, np.eye(n + 1)[n], rcond=None)[0]
    phase = bisect(_picker(at_time @ matrices[1:].sum(axis=0)), rng.random())
    moves = [_picker(row) for row in np.hstack(list(matrices))]
    rates = (-matrices[0].diagonal()).tolist()
    intervals, marks = [], []
    for _ in range(size):
        time, mark = 0.0, 0
        while not mark:
            time += rng.expovariate(rates[phase])
            mark, phase = divmod(bisect(moves[phase], rng.random()), n)
        intervals.append(time)
        marks.append(mark)
    return np.array(intervals), np.array(marks)


def simulate(model: Any, size: int, seed: int | str) -> Any:
    """Return what ``model.rvs(size)`` would, in law, for a PH, DPH, MAP, BMAP or MMAP."""
    rng = random.Random(seed)
    if isinstance(model, mapdist.PH | mapdist.DPH):
        return _distribution(model, size, rng)
    if isinstance(model, mapdist.MAP):
        return _process(np.array([model.D0, model.D1]), size, rng)[0]
    return _process(model.D, size, rng)

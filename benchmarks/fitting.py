"""The time and accuracy of the fitters and the queue solver, each beside its target.

Run as ``python -m benchmarks.fitting [--trace PATH]``. The trace is BC-pAug89, recorded at
Bellcore by Leland, Taqqu, Willinger and Wilson: a text file with one interval on each line.
"""

import argparse
import timeit
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from mapdist import MAP, PH, fit, queues
from mapdist._types import Floats
from validation.papers import erlang_mixture, nasr_map3, nasr_map4

LOADS = (0.6, 0.9)
PREFIX = 100_000
#: Linear cost gives 1; the rest allows for caches, and for a search that takes more steps.
LINEAR = 2.0


class Row(NamedTuple):
    name: str
    measured: float
    target: float
    at_least: bool = False

    @property
    def met(self) -> bool:
        return self.measured >= self.target if self.at_least else self.measured <= self.target


def seconds(function: Callable[[], object], repeat: int = 3) -> float:
    return min(timeit.repeat(function, number=1, repeat=repeat))


def peak_bytes(function: Callable[[], object]) -> int:
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def queue_means(process: MAP) -> Floats:
    """Return the mean number in MAP/M/1/100 at each load."""
    services = [PH.exponential(process.rate / load) for load in LOADS]
    return np.array([queues.single_server(process, s, 100).mean_in_system for s in services])


def cim_rows() -> Iterator[Row]:
    for family, order, targets in [
        (nasr_map3, 2, (0.5, 0.5)),
        (nasr_map4, 2, (2.5, 2.5)),
        (nasr_map4, 3, (1.99, 1.36)),
    ]:
        sources = [family(u) for u in np.arange(1, 10) / 10]
        fits = [partial(fit.cim, source, order, random_state=0) for source in sources]
        ratios = [
            queue_means(f().model) / queue_means(s) for f, s in zip(fits, sources, strict=True)
        ]
        errors = 100 * np.abs(np.array(ratios) - 1).mean(axis=0)
        name = f"cim, order {order}, MAP({sources[0].order}) sources"
        for load, error, target in zip(LOADS, errors, targets, strict=True):
            yield Row(f"{name}: % error at load {load}", error, target)
        if order == 2:
            yield Row(f"{name}: seconds, slowest case", max(seconds(f, 2) for f in fits), 1)


def queue_rows() -> Iterator[Row]:
    solve = partial(queues.single_server, nasr_map4(0.9).with_rate(0.99), erlang_mixture(0.3))
    small, large = (seconds(partial(solve, capacity)) for capacity in (1_000, 100_000))
    yield Row("MAP(4)/PH(9)/1/K: time at K = 100,000 over 1,000", large / small, 100)


def em_rows(intervals: Floats) -> Iterator[Row]:
    prefix, whole = intervals[:PREFIX] / intervals[:PREFIX].mean(), intervals / intervals.mean()
    growth = len(whole) / len(prefix)
    fitters: list[
        tuple[str, Callable[[Floats], fit.FitResult[PH] | fit.FitResult[MAP]], float, int]
    ]
    fitters = [
        ("ph_em(x, 6)", partial(fit.ph_em, order=6, random_state=0), -0.8583, 1),
        ("map_em(x, [1, 2, 2])", partial(fit.map_em, order=[1, 2, 2], random_state=0), -0.8396, 5),
    ]
    for name, fitter, loglik, limit in fitters:
        short, long = partial(fitter, prefix), partial(fitter, whole)
        each, time = short().history[-1] / len(prefix), seconds(short)
        yield Row(f"{name}: log-likelihood an interval", each, loglik, at_least=True)
        yield Row(f"{name}: seconds", time, limit)
        yield Row(f"{name}: whole trace, relative time", seconds(long, 1) / time / growth, LINEAR)
        memory = peak_bytes(long) / peak_bytes(short) / growth
        yield Row(f"{name}: whole trace, relative memory", memory, LINEAR)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trace", metavar="PATH", help="the Bellcore intervals; may be gzipped")
    path = parser.parse_args().trace
    parts = [cim_rows(), queue_rows()]
    if path:
        parts.append(em_rows(np.loadtxt(path)))
    print(f"{'measured':>68}{'target':>12}")
    for part in parts:
        for row in part:
            target = f"{'>=' if row.at_least else '<='} {row.target:g}"
            verdict = "met" if row.met else "MISSED"
            print(f"{row.name:<58}{row.measured:>10.5g}{target:>12}  {verdict}", flush=True)
    if path:
        print(f"Relative figures are for each interval, against the first {PREFIX:,}.")
    else:
        print("The EM fits were not measured; give --trace PATH.")


if __name__ == "__main__":
    main()

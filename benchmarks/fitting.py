"""The time and accuracy of the fitters and the queue solver, each beside its target.

Run as ``python -m benchmarks.fitting [--trace PATH]``. The trace is BC-pAug89, recorded at
Bellcore by Leland, Taqqu, Willinger and Wilson: a text file with one interval on each line.
``--livemaps`` takes a second trace, and ``--lung`` the survival times of the NCCTG lung cancer
study. Times are the processor's, so give BLAS one thread.
"""

import argparse
import timeit
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from time import process_time
from typing import NamedTuple

import numpy as np
from scipy import stats

from mapdist import MAP, PH, FitWarning, fit, queues, read_trace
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
    return min(timeit.repeat(function, timer=process_time, number=1, repeat=repeat))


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


def wait_ratios(model: MAP, x: Floats, service: PH, loads: Floats) -> tuple[Floats, Floats]:
    """Return the model's mean wait and 99th percentile over the trace's, at each load."""
    times = service.rvs((-(-3_000_000 // len(x)), len(x)), 12345) * (x.mean() / service.mean())
    ratios = []
    for load in loads:
        waits = queues.waiting_times(np.broadcast_to(x, times.shape), load * times)
        exact = queues.single_server(model, service * float(load * x.mean() / service.mean()))
        ratios.append(
            [exact.mean_wait / waits.mean(), exact.wait.ppf(0.99) / np.quantile(waits, 0.99)]
        )
    means, percentiles = np.transpose(ratios)
    return means, percentiles


def for_queues_rows(name: str, x: Floats, *, cycle: bool = False) -> Iterator[Row]:
    start = process_time()
    model = fit.for_queues(x, random_state=0).model
    yield Row(f"for_queues, {name}: seconds", process_time() - start, 20)
    yield Row("  phases", model.order, 32)
    yield Row(
        "  % error of the scv", 100 * abs(model.marginal.scv() * x.mean() ** 2 / x.var() - 1), 20
    )
    loads = np.linspace(0.3, 0.9, 13)
    means, percentiles = wait_ratios(model, x, PH.exponential(1), loads)
    yield Row("  worst % error of the mean wait", 100 * abs(means - 1).max(), 25 if cycle else 15)
    factor = np.exp(abs(np.log(percentiles)).max())
    yield Row("  worst factor of the 99th percentile", factor, np.inf if cycle else 1.5)
    for shape, service in [
        ("Erlang(10)", PH.erlang(10, 1)),
        ("scv 5", fit.ph_from_moments([1, 6])),
    ]:
        means, _ = wait_ratios(model, x, service, loads[3:12:2])
        yield Row(f"  worst % error with service of {shape}", 100 * abs(means - 1).max(), 35)


def daily_cycle() -> Floats:
    """Return three days of Poisson arrivals, one a second on average, that swing by 60%."""
    rng, span = np.random.default_rng(1), 3 * 86_400
    times = np.sort(rng.uniform(0, span, rng.poisson(1.6 * span)))
    kept = 1.6 * rng.random(len(times)) < 1 + 0.6 * np.sin(2 * np.pi * times / 86_400)
    return np.diff(times[kept])


def lifetime_rows(lung: str | None) -> Iterator[Row]:
    coxian = partial(fit.ph_em, form="coxian", random_state=0)
    if lung:
        table = np.genfromtxt(lung, delimiter=",", names=True)
        data = stats.CensoredData.right_censored(table["time"], table["status"] == 0)
        yield Row("Coxian(3), lung: log-likelihood", loglik_of(coxian(data, 3)), -1153.24, True)
        yield Row("Coxian(3), lung: seconds", seconds(partial(coxian, data, 3)), 1)
    x = np.random.default_rng(1).lognormal(size=100_000)
    for form in ("coxian", "general"):
        time = seconds(partial(fit.ph_em, x, 8, form=form, random_state=0), 1)
        yield Row(f"{form}, order 8, 100,000 values: seconds", time, 10)
    q = np.linspace(0, 1, 2001)[1:-1]
    for family, shapes in [(stats.lognorm, (0.5, 1, 1.5)), (stats.weibull_min, (0.5, 1.5, 2))]:
        for shape in shapes:
            error = abs(coxian(family(shape), 8).model.cdf(family(shape).ppf(q)) - q).max()
            yield Row(f"Coxian(8), {family.name}({shape}): error of the cdf", error, 0.005)


def loglik_of(result: fit.FitResult[PH] | fit.FitResult[MAP]) -> float:
    return result.history[-1]


def search_rows(intervals: Floats) -> Iterator[Row]:
    """The targets are what BuTools and mapfit reach on the start of the trace, less 1."""
    found = [loglik_of(fit.map_em(intervals[:10_000], 5, random_state=s)) for s in range(20)]
    yield Row("map_em(x, 5): best shapes, seeds of 20", sum(v > 51239.3 for v in found), 19, True)
    x = np.append(0.00134, intervals[:999])
    counts = np.bincount((x.cumsum() / 0.01).astype(int), minlength=270)
    result = fit.map_em(x, 5, form="mmpp", random_state=0)
    yield Row("MMPP(5), 1,000 intervals: log-likelihood", loglik_of(result), 5054.11, True)
    result = fit.mmpp_from_counts(counts, 0.01, 5, random_state=0)
    yield Row("MMPP(5), 270 counts: log-likelihood", loglik_of(result), -557.53, True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trace", metavar="PATH", help="the Bellcore intervals; may be gzipped")
    parser.add_argument("--livemaps", metavar="PATH", help="LIVEMAPS-1030.mat, from KPC-Toolbox")
    parser.add_argument("--lung", metavar="PATH", help="lung.csv, as lifelines ships it")
    parser.add_argument("--only", choices=["cim", "for_queues", "lifetimes", "em"], help="one part")
    options = parser.parse_args()
    path = options.trace
    bellcore = [read_trace(path)] if path else []
    traces = dict(zip(["Bellcore"], bellcore, strict=False))
    if options.livemaps:
        traces["LiveMaps"] = read_trace(options.livemaps, column="S")
    groups = {
        "cim": [cim_rows(), queue_rows()],
        "for_queues": [
            *(for_queues_rows(name, x) for name, x in traces.items()),
            for_queues_rows("daily cycle", daily_cycle(), cycle=True),
        ],
        "lifetimes": [lifetime_rows(options.lung)],
        "em": [rows(x) for x in bellcore for rows in (em_rows, search_rows)],
    }
    parts = [part for name in groups if options.only in (None, name) for part in groups[name]]
    warnings.simplefilter("ignore", FitWarning)  # the EM fits do miss this trace's waits
    print(f"{'measured':>68}{'target':>12}")
    for part in parts:
        for row in part:
            target = f"{'>=' if row.at_least else '<='} {row.target:g}"
            verdict = "met" if row.met else "MISSED"
            if row.target == np.inf:
                target, verdict = "none", ""
            print(f"{row.name:<58}{row.measured:>10.6g}{target:>12}  {verdict}", flush=True)
    if path:
        print(f"Relative figures are for each interval, against the first {PREFIX:,}.")
    else:
        print("The EM fits were not measured; give --trace PATH.")


if __name__ == "__main__":
    main()

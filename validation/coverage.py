"""How often the intervals of `queues.simulate` hold the exact value.

Run ``python -m validation.coverage``. Each queue is simulated for the fewest jobs that draw no
warning, where the intervals are at their worst, or for a multiple of that.
"""

import argparse
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from mapdist import MAP, PH, default_rng, queues
from validation import cases

MEASURES = ("mean", "90th percentile", "99th percentile", "P(wait > 0)", "tail of 0.01")


class Case(NamedTuple):
    """A queue, and its exact wait."""

    name: str
    arrivals: Any
    service: Any
    wait: Any
    servers: int = 1
    capacity: int | None = None


def erlang_c(rate: float, servers: int) -> PH:
    """Return the wait in M/M/c with a mean service of 1."""
    blocked = stats.poisson.pmf(servers, rate) / stats.poisson.cdf(servers, rate)
    delayed = blocked / (1 - rate / servers * (1 - blocked))
    return PH([delayed, 1 - delayed], [[rate - servers]])


def queues_to_try() -> Iterator[Case]:
    """Yield queues with a mean service of 1."""
    exponential, bursty = PH.exponential(1), cases.model("map3_bursty")
    switching = MAP.mmpp([[-0.01, 0.01], [0.01, -0.01]], [1.5, 0.5])
    rare = MAP.mmpp([[-0.001, 0.001], [0.05, -0.05]], [1, 10])
    uneven = PH.hyperexponential([0.95, 0.05], [1.9, 0.1])
    for name, arrivals, service, load, capacity in [
        ("M/M/1", MAP.poisson(1), exponential, 0.5, None),
        ("M/M/1", MAP.poisson(1), exponential, 0.9, None),
        ("Bursty MAP/E2/1", bursty, PH.erlang(2, 2), 0.9, None),
        ("Slow MMPP/M/1", switching, exponential, 0.5, None),
        ("Slow MMPP/M/1", switching, exponential, 0.9, None),
        ("Rare bursts/M/1", rare, exponential, 0.3, None),
        ("Rare bursts/M/1", rare, exponential, 0.9, None),
        ("BMAP/M/1", cases.model("bmap6x5"), exponential, 0.9, None),
        ("M/H2/1, scv 9.5", MAP.poisson(1), uneven, 0.7, None),
        ("M/MAP/1", MAP.poisson(1), bursty.with_rate(1), 0.8, None),
        ("Bursty MAP/M/1/50", bursty, exponential, 1.0, 50),
    ]:
        process = arrivals.with_rate(load)
        wait = queues.single_server(process, service, capacity).wait
        yield Case(f"{name} at {load}", process, service, wait, 1, capacity)
    for servers, load in ((8, 0.5), (8, 0.9), (100, 0.85)):
        arrivals, wait = MAP.poisson(servers * load), erlang_c(servers * load, servers)
        yield Case(f"M/M/{servers} at {load}", arrivals, exponential, wait, servers)


def shortest(case: Case) -> int:
    """Return the fewest jobs that draw no warning."""
    with warnings.catch_warnings(action="ignore", category=queues.ShortRunWarning):
        run = queues.simulate(
            case.arrivals, case.service, case.servers, capacity=case.capacity, jobs=1000
        )
    return int(run.least_jobs)


def coverage(case: Case, jobs: int, runs: int, seed: int) -> list[float]:
    """Return the share of 95% intervals that hold the exact value, for each of `MEASURES`."""
    p90, p99 = case.wait.ppf([0.9, 0.99])
    exact, hits = [case.wait.mean(), p90, p99, *case.wait.sf([0, p99])], []
    for rng in default_rng(seed).spawn(runs):
        run = queues.simulate(
            case.arrivals,
            case.service,
            case.servers,
            capacity=case.capacity,
            jobs=jobs,
            random_state=rng,
        )
        found = [run.mean_wait, *map(run.wait_quantile, (0.9, 0.99))]
        found += map(run.wait_probability, (0, p99))
        hits.append([e.low <= x <= e.high for e, x in zip(found, exact, strict=True)])
    return [float(share) for share in np.mean(hits, axis=0)]


def main() -> None:
    """Print the table, in Markdown."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=400, help="for each queue (default: 400)")
    parser.add_argument("--times", type=int, default=1, help="the multiple (default: 1)")
    parser.add_argument("--seed", type=int, default=1, help="default: 1")
    options = parser.parse_args()
    print(f"| Queue | Jobs | {' | '.join(MEASURES)} |\n| --- |{' ---: |' * (1 + len(MEASURES))}")
    for case in queues_to_try():
        jobs = options.times * shortest(case)
        shares = " | ".join(f"{x:.0%}" for x in coverage(case, jobs, options.runs, options.seed))
        print(f"| {case.name} | {jobs:,} | {shares} |", flush=True)


if __name__ == "__main__":
    main()

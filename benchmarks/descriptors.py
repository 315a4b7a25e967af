"""The cost of densities, quantiles, likelihoods and validation."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from scipy import linalg, stats

import mapdist
from benchmarks.timing import DRAWS, RNG, in_exponentials, print_table, ratio, seconds
from validation import cases


def _rows() -> Iterator[list[Any]]:
    law, gamma = cases.model("ph8_slow_exit"), stats.gamma(2.5)
    x, u, y = law.rvs(DRAWS, RNG), RNG.random(DRAWS), RNG.gamma(2.5, size=DRAWS)
    calls = {"pdf": partial(law.pdf, x), "cdf": partial(law.cdf, x), "ppf": partial(law.ppf, u)}

    def all_three() -> object:
        return [call() for call in calls.values()]

    for name, call in (calls | {"all three": all_three}).items():
        cost = ratio(call, lambda: (gamma.pdf(y), gamma.cdf(y)))
        yield [f"{name} of ph8_slow_exit, over gamma's pdf and cdf", cost, "at most 1"]
    gain = ratio(lambda: [linalg.expm(law.T * t) for t in x[:1000]], all_three) * DRAWS / 1000
    yield ["`expm` at each point, over all three", gain, "at least 50"]
    for name in ("map3_bursty", "rap_disguised"):
        process = cases.model(name)
        path = process.rvs(DRAWS, RNG)
        for method in ("loglik", "rosenblatt"):
            cost = in_exponentials(partial(getattr(process, method), path))
            yield [f"{method} of {name}, in exponential draws", cost, "at most 50"]
    process = cases.model("map3_bursty")
    path = process.rvs(10 * DRAWS, RNG)
    growth = ratio(partial(process.loglik, path), partial(process.loglik, path[:DRAWS]))
    yield ["loglik of 1e7 intervals over 1e6", growth, "10"]
    taken = seconds(partial(mapdist.validate, process, path[:DRAWS]), 3)
    yield ["validate on 1e6 intervals of map3_bursty, in s", taken, "under 2"]


def descriptors() -> None:
    print_table(
        "Descriptors, on a million unsorted points", ["What", "Measured", "Target"], _rows()
    )

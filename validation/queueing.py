"""Mean waits from simulated paths, against the exact solutions of the same queues."""

import math
from typing import NamedTuple

import numpy as np
from scipy import stats

from mapdist import MAP, PH, default_rng, queues
from validation.papers import erlang_mixture, nasr_map3, nasr_map4

#: The waits are dependent, so the error comes from the means of this many long batches.
BATCHES = 20
#: A batch must be far longer than the queues' memory, which is some tens of jobs.
LEAST_SIZE = 50_000


class Study(NamedTuple):
    """The mean wait in one queue; the p-value is two-sided."""

    name: str
    exact: float
    simulated: float
    standard_error: float
    pvalue: float


def run(size: int, seed: int) -> list[Study]:
    """Simulate `size` jobs, or `LEAST_SIZE` if that is more, in each queue.

    The M/PH/1 queues are those of Ghizzawi (2016). The studies are independent of each other.
    """
    cases = [
        (f"M/PH/1, w = {w:g}", MAP.poisson(0.5), erlang_mixture(w)) for w in np.arange(1, 10) / 10
    ]
    cases += [
        (f"MAP({process.order})/PH/1, u = {u:g}", process.with_rate(0.5), erlang_mixture(0.3))
        for family in (nasr_map3, nasr_map4)
        for u in (0.1, 0.9)
        for process in [family(u)]
    ]
    rng = default_rng(seed)
    return [study(*case, max(size, LEAST_SIZE), rng) for case in cases]


def study(name: str, arrivals: MAP, service: PH, size: int, rng: np.random.Generator) -> Study:
    """Compare one queue; an extra batch, which starts empty, is left out."""
    total = (BATCHES + 1) * (size // BATCHES)
    waits = queues.waiting_times(arrivals.rvs(total, rng), service.rvs(total, rng))
    means = waits.reshape(BATCHES + 1, -1)[1:].mean(axis=1)
    exact, simulated = queues.single_server(arrivals, service).mean_wait, float(means.mean())
    error = float(stats.sem(means))
    # A run that misses the long busy periods has both a low mean and a low error. On the
    # logarithmic scale the statistic is nearer to Student's t.
    statistic = math.log(simulated / exact) * simulated / error
    return Study(name, exact, simulated, error, float(2 * stats.t.sf(abs(statistic), BATCHES - 1)))


def rows(size: int, seed: int) -> list[dict[str, object]]:
    return [study._asdict() for study in run(size, seed)]

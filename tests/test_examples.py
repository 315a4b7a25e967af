"""The examples for other simulators, with the real packages."""

import statistics
import subprocess
import sys
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mapdist
from examples import ciw_batches, simpy_queue


def test_simpy_meets_the_exact_wait():
    exact = mapdist.queues.single_server(simpy_queue.ARRIVALS, simpy_queue.SERVICE).mean_wait
    waits = [simpy_queue.mean_wait(seed, horizon=5000) for seed in range(12)]
    assert stats.ttest_1samp(waits, exact).pvalue > 1e-3
    assert statistics.stdev(waits) < 0.15 * exact


def test_ciw_follows_one_path_for_each_seed():
    first, again, other = (
        sorted(
            (r.id_number, r.arrival_date, r.service_time) for r in ciw_batches.replicate(seed, 1000)
        )
        for seed in (1, 1, 2)
    )
    assert first == again != other
    arrival_rng, service_rng = mapdist.default_rng(1).spawn(2)
    times, sizes = ciw_batches.ARRIVALS.arrival_times(1000, arrival_rng)
    _, arrived, served = np.transpose(first)
    assert len(arrived) > 300
    assert_array_equal(arrived, np.repeat(times, sizes)[: len(arrived)])
    assert_allclose(served, ciw_batches.SERVICE.rvs(len(served), service_rng), atol=1e-12)


def test_dask_gives_the_bits_of_a_serial_run():
    script = Path(__file__).parents[1] / "examples" / "dask_replications.py"
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    waits, verdict = done.stdout.splitlines()
    assert len(set(waits.split()[2:])) > 4
    assert verdict == "the same bits as a serial run: True"

"""The adapter for Ciw, in Ciw's own simulations."""

import ciw
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mapdist
from mapdist.ciw import Distribution

BATCHES = mapdist.BMAP({0: [[-3, 1], [1, -2]], 1: [[1, 0], [0, 1]], 3: [[0, 1], [0, 0]]})
BURSTY = mapdist.MAP.ipp(1.5, 1, 1)


def records(network, seed, field, node=1):
    if seed is not None:
        ciw.seed(seed)
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(200)
    done = sorted(simulation.get_all_records(), key=lambda record: record.id_number)
    return [getattr(record, field) for record in done if record.node == node]


def one_node(arrivals, service=None, **keywords):
    return ciw.create_network(
        arrival_distributions=[arrivals],
        service_distributions=[service or ciw.dists.Deterministic(0.01)],
        number_of_servers=[1],
        **keywords,
    )


def test_the_jobs_arrive_along_the_models_path():
    arrived = records(one_node(Distribution(BATCHES)), 3, "arrival_date")
    times, sizes = BATCHES.arrival_times(200, 3)
    assert len(arrived) > 300
    assert_allclose(arrived, np.repeat(times, sizes)[: len(arrived)], rtol=1e-12)


@pytest.mark.parametrize("model", [mapdist.PH.erlang(2, 4), mapdist.DPH([1], [[0.3]]), BURSTY])
def test_service_times_are_the_models_draws(model):
    network = one_node(ciw.dists.Deterministic(2.0), Distribution(model, start="arrival"))
    served = records(network, 4, "service_time")
    assert len(served) > 50
    assert_allclose(served, model.rvs(len(served), 4), atol=1e-12)


def test_one_network_follows_each_seed_and_goes_on_without_one():
    # Ciw copies the first two distributions for each simulation, but not the third.
    network = one_node(
        Distribution(BURSTY),
        Distribution(mapdist.PH.exponential(1)),
        reneging_time_distributions=[Distribution(BURSTY)],
    )
    first, other, again, unseeded = (records(network, s, "exit_date") for s in (1, 2, 1, None))
    assert first == again
    assert not set(first) & {*other, *unseeded}


def test_two_nodes_that_share_a_distribution_have_paths_of_their_own():
    shared = Distribution(BURSTY)
    shared.sample()
    network = ciw.create_network(
        arrival_distributions=[shared, shared],
        service_distributions=[ciw.dists.Deterministic(0.01)] * 2,
        routing=[[0.0, 0.0], [0.0, 0.0]],
        number_of_servers=[1, 1],
    )
    first, second = (records(network, 1, "arrival_date", node) for node in (1, 2))
    assert first
    assert not set(first) & set(second)


def test_bad_arguments_are_refused_at_once():
    with pytest.raises(TypeError, match="lose the marks"):
        Distribution(mapdist.MMAP([[[-2]], [[1]], [[1]]]))
    with pytest.raises(TypeError, match="not list"):
        Distribution([[1.0]])
    with pytest.raises(ValueError, match="start"):
        Distribution(BURSTY, start="noon")


def test_the_mean_is_that_of_one_job():
    assert Distribution(mapdist.PH.erlang(3, 2)).mean == pytest.approx(1.5)
    assert Distribution(mapdist.BMAP({0: [[-1]], 4: [[1]]})).mean == pytest.approx(0.25)

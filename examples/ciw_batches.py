"""A Ciw queue with correlated batch arrivals and phase-type service, beside the exact answer."""

import statistics

import ciw

import mapdist

ARRIVALS = mapdist.BMAP([[[-0.3, 0.1], [0.2, -0.8]], [[0.2, 0], [0, 0.3]], [[0, 0], [0, 0.3]]])
SERVICE = mapdist.PH.erlang(2, rate=2)
NETWORK = ciw.create_network(
    arrival_distributions=[mapdist.ciw.Distribution(ARRIVALS)],
    service_distributions=[mapdist.ciw.Distribution(SERVICE)],
    number_of_servers=[1],
)


def mean_wait(seed: int, horizon: float = 5_000) -> float:
    ciw.seed(seed)
    simulation = ciw.Simulation(NETWORK)
    simulation.simulate_until_max_time(horizon)
    return statistics.fmean(record.waiting_time for record in simulation.get_all_records())


if __name__ == "__main__":
    print("simulated mean waits", *(f"{mean_wait(seed):.3f}" for seed in range(3)))
    print(f"exact mean wait      {mapdist.queues.single_server(ARRIVALS, SERVICE).mean_wait:.3f}")

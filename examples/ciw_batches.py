"""A Ciw queue with correlated batch arrivals and phase-type service."""

import copy
import statistics

import ciw

import mapdist

ARRIVALS = mapdist.BMAP([[[-0.3, 0.1], [0.2, -0.8]], [[0.2, 0], [0, 0.3]], [[0, 0], [0, 0.3]]])
SERVICE = mapdist.PH.erlang(2, rate=2)


class Streamed(ciw.dists.Distribution):
    """The values of a stream, or one field of them.

    Ciw copies each distribution for each simulation, and a stream's copy repeats its values. So
    two copies can give the intervals and the sizes of one path; but ``ciw.seed`` has no effect on
    them, and each replication needs a network with streams of its own.
    """

    def __init__(self, stream: mapdist.Stream, field: str | None = None) -> None:
        self.stream, self.field = copy.deepcopy(stream), field

    def sample(self, t=None, ind=None):
        value = next(self.stream)
        return getattr(value, self.field) if self.field else value


def replicate(seed: int, horizon: float = 5_000) -> list:
    """Return the records of one replication."""
    arrival_rng, service_rng = mapdist.default_rng(seed).spawn(2)
    batches = ARRIVALS.stream(arrival_rng, start="time")
    network = ciw.create_network(
        arrival_distributions=[Streamed(batches, "intervals")],
        batching_distributions=[Streamed(batches, "sizes")],
        service_distributions=[Streamed(SERVICE.stream(service_rng))],
        number_of_servers=[1],
    )
    ciw.seed(seed)  # for Ciw's own choices, such as routing
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(horizon)
    return simulation.get_all_records()


if __name__ == "__main__":
    for seed in range(3):
        waits = [record.waiting_time for record in replicate(seed)]
        print(f"seed {seed}: {len(waits)} jobs, mean wait {statistics.fmean(waits):.3f}")

"""Replications on a Dask cluster, with the same bits as a serial run."""

from distributed import Client, LocalCluster

import mapdist

ARRIVALS = mapdist.MAP.mmpp([[-0.5, 0.5], [0.5, -0.5]], rates=[0.2, 1.0])
SERVICE = mapdist.PH.erlang(2, rate=2)


def mean_wait(rng: mapdist.Generator, jobs: int = 200_000) -> float:
    waits = mapdist.queues.waiting_times(ARRIVALS.rvs(jobs, rng), SERVICE.rvs(jobs, rng))
    return float(waits.mean())


if __name__ == "__main__":
    serial = [mean_wait(rng) for rng in mapdist.default_rng(1).spawn(8)]
    # To go past one machine, give Client the address of a scheduler.
    with (
        LocalCluster(n_workers=2, host="127.0.0.1", dashboard_address=None) as cluster,
        Client(cluster) as client,
    ):
        spread = client.gather(client.map(mean_wait, mapdist.default_rng(1).spawn(8), pure=False))
    print("mean waits:", *(f"{wait:.3f}" for wait in spread))
    print("the same bits as a serial run:", spread == serial)

"""A SimPy queue with correlated arrivals and phase-type service, beside the exact answer."""

import statistics

import simpy

import mapdist

ARRIVALS = mapdist.MAP.mmpp([[-0.5, 0.5], [0.5, -0.5]], rates=[0.2, 1.0])
SERVICE = mapdist.PH.erlang(2, rate=2)


def mean_wait(seed: int, horizon: float = 20_000) -> float:
    arrival_rng, service_rng = mapdist.default_rng(seed).spawn(2)
    # A stream continues one path; a new rvs() for each customer would lose the correlation.
    gaps, services = ARRIVALS.stream(arrival_rng, start="time"), SERVICE.stream(service_rng)
    env = simpy.Environment()
    server, waits = simpy.Resource(env), []

    def customer():
        arrived = env.now
        with server.request() as turn:
            yield turn
            waits.append(env.now - arrived)
            yield env.timeout(next(services))

    def source():
        for gap in gaps:
            yield env.timeout(gap)
            env.process(customer())

    env.process(source())
    env.run(until=horizon)
    return statistics.fmean(waits)


if __name__ == "__main__":
    print(f"simulated mean wait {mean_wait(seed=1):.3f}")
    print(f"exact mean wait     {mapdist.queues.single_server(ARRIVALS, SERVICE).mean_wait:.3f}")

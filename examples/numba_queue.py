"""A queue with batch arrivals, simulated in Numba with draws from two streams."""

import numba

import mapdist

ARRIVALS = mapdist.BMAP([[[-1.1, 0.1], [0.4, -5.4]], [[1, 0], [0, 2]], [[0, 0], [0, 3]]])
SERVICE = mapdist.PH.erlang(2, rate=8)


@numba.njit
def mean_wait(draw, label, arrivals, service, batches):
    """Run Lindley's recursion; `arrivals` and `service` are the addresses of two streams."""
    backlog, total, jobs = 0.0, 0.0, 0
    for _ in range(batches):
        backlog = max(backlog - draw(arrivals), 0.0)
        for _ in range(label(arrivals)):
            total += backlog
            jobs += 1
            backlog += draw(service)
    return total / jobs


def simulate(batches, seed):
    first, second = mapdist.default_rng(seed).spawn(2)
    arrivals, service = ARRIVALS.stream(first).ctypes, SERVICE.stream(second).ctypes
    # All streams share the two functions, and differ in their addresses.
    return mean_wait(
        arrivals.next, arrivals.label, arrivals.state_address, service.state_address, batches
    )


if __name__ == "__main__":
    exact = mapdist.queues.single_server(ARRIVALS, SERVICE).mean_wait
    print(f"mean wait: {simulate(10_000_000, seed=1):.3f} simulated, {exact:.3f} exact")

"""From a trace to a queue: fit models, compare their descriptors, and predict the wait.

Run as ``python examples/trace_to_queue.py [PATH]``, where the file holds times between arrivals.
Without one, a bursty trace is simulated.
"""

import argparse

import numpy as np

import mapdist
from mapdist import MAP, PH, fit, queues, trace

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("path", nargs="?", help="a file of times between arrivals")
path = parser.parse_args().path

rng = mapdist.default_rng(1)
if path:
    x = mapdist.read_trace(path)
else:
    switching = [[-0.3, 0.2, 0.1], [0.1, -0.2, 0.1], [0.1, 0.1, -0.2]]
    x = MAP.mmpp(switching, rates=[8, 2, 0.5]).rvs(50_000, rng)
x = x / x.mean()  # from here on, the unit of time is the mean interval

# The renewal process has the trace's moments and none of its correlation. Only for_queues aims
# at the waits; cim and map_em warn if they miss them.
models = {
    "renewal": MAP.renewal(fit.ph_from_moments([np.mean(x**k) for k in (1, 2, 3)])),
    "cim": fit.cim(x, 3, random_state=rng).model,
    "map_em": fit.map_em(x, [1, 1, 1], random_state=rng).model,
    "for_queues": fit.for_queues(x, random_state=rng).model,
}


def show(name, measured, predicted):
    print(f"{name:<18}", *(f"{value:>10.3f}" for value in [measured, *predicted]))


print(" " * 18, *(f"{name:>10}" for name in ["trace", *models]))
show("scv", trace.idi(x, 1), [model.idi(1) for model in models.values()])
for lag in (1, 10):
    show(f"acf({lag})", trace.acf(x, lag), [model.acf(lag) for model in models.values()])
for t in (1, 10, 50):
    show(f"idc({t})", trace.idc(x, t), [model.idc(t) for model in models.values()])

# Feed the trace to a server, and set its mean wait beside each model's exact one.
service = PH.erlang(2, rate=2 / 0.7)  # a load of 0.7
service_times = service.rvs(len(x), rng)
measured = queues.waiting_times(x, service_times).mean()
exact = [queues.single_server(model, service).mean_wait for model in models.values()]
show("wait (exact)", measured, exact)
paths = [model.rvs(len(x), rng) for model in models.values()]
show("wait (simulated)", measured, [queues.waiting_times(p, service_times).mean() for p in paths])

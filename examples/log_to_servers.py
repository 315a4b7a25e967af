"""How many servers keep the 99th percentile of the wait under a limit, at 1.5 times the traffic?

Run as ``python examples/log_to_servers.py ACCESS_LOG MEAN_SERVICE LIMIT``, with times in seconds.
"""

import sys

import numpy as np

from mapdist import PH, default_rng, fit, queues, read_trace, trace

log, mean_service, limit = sys.argv[1], float(sys.argv[2]), float(sys.argv[3])
rng = default_rng(1)

x = read_trace(log, timestamps=True, sort=True)
x = trace.poissonify(x, window=1, random_state=rng)  # the log has whole seconds, not batches
day = trace.profile(x, period=86_400)
today = fit.for_queues(day.remove(x), random_state=rng).model  # the bursts, without the cycle
busier = today.with_rate(1.5 * today.rate)
path = day.apply(busier.rvs(15 * len(x), rng))  # ten times as many days as the log has

times = PH.erlang(2, rate=2 / mean_service).rvs(len(path), rng)
servers = int(busier.rate * mean_service) + 1  # the fewest that keep up at all
while np.quantile(queues.waiting_times(path, times, servers), 0.99) > limit:
    servers += 1
p99 = queues.simulate(path, times, servers).wait_quantile(0.99)
print(f"{servers} servers: 99% wait under {p99.value:.3g} s ({p99.low:.3g} to {p99.high:.3g})")

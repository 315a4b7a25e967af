"""Single-server queues, exact and simulated, and the matrices of structured Markov chains."""

from mapdist.queues.lindley import waiting_times
from mapdist.queues.matrices import g_matrix, r_matrix
from mapdist.queues.single import SingleServer, single_server

__all__ = ["SingleServer", "g_matrix", "r_matrix", "single_server", "waiting_times"]

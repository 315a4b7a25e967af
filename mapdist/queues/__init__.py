"""Queues, exact and simulated, and the matrices of structured Markov chains."""

from mapdist.queues.batch_means import Estimate
from mapdist.queues.matrices import g_matrix, r_matrix
from mapdist.queues.simulation import ShortRunWarning, Simulation, simulate
from mapdist.queues.single import SingleServer, single_server
from mapdist.queues.waits import waiting_times

__all__ = [
    "Estimate",
    "ShortRunWarning",
    "Simulation",
    "SingleServer",
    "g_matrix",
    "r_matrix",
    "simulate",
    "single_server",
    "waiting_times",
]

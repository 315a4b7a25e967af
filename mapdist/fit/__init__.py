"""Fit distributions and processes to moments, lifetimes, a trace or counts."""

from mapdist.fit.count_matching import cim
from mapdist.fit.em_counts import mmpp_from_counts
from mapdist.fit.em_distribution import ph_em
from mapdist.fit.em_process import map_em
from mapdist.fit.map2 import map2_from_moments
from mapdist.fit.moments import ph_from_moments
from mapdist.fit.queue_matching import for_queues
from mapdist.fit.result import FitResult, Target

__all__ = [
    "FitResult",
    "Target",
    "cim",
    "for_queues",
    "map2_from_moments",
    "map_em",
    "mmpp_from_counts",
    "ph_em",
    "ph_from_moments",
]

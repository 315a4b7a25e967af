"""Phase-type distributions and Markovian arrival processes for ``numpy.random``."""

from mapdist._errors import InvalidModelError, NegativeDensityError, RoundingWarning
from mapdist._types import Batches, Marked, TimedBatches, TimedMarks
from mapdist.generator import Generator, default_rng
from mapdist.models.combine import maximum, minimum, mixture
from mapdist.models.continuous import ME, PH
from mapdist.models.discrete import DPH
from mapdist.models.processes import BMAP, BRAP, MAP, MMAP, MRAP, RAP, superpose
from mapdist.models.stream import Stream

__all__ = [
    "BMAP",
    "BRAP",
    "DPH",
    "MAP",
    "ME",
    "MMAP",
    "MRAP",
    "PH",
    "RAP",
    "Batches",
    "Generator",
    "InvalidModelError",
    "Marked",
    "NegativeDensityError",
    "RoundingWarning",
    "Stream",
    "TimedBatches",
    "TimedMarks",
    "default_rng",
    "maximum",
    "minimum",
    "mixture",
    "superpose",
]

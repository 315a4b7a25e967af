from mapdist._kernels.rungs import Rungs
from mapdist._kernels.sampler import Sampler
from mapdist._types import Floats

class Discrete(Sampler):
    def __init__(self, cdf: Floats, alpha: Floats, rungs: Rungs) -> None: ...

from mapdist._kernels.alias import Alias
from mapdist._kernels.sampler import Sampler
from mapdist._types import Floats, Ints

class Play(Sampler):
    def __init__(self, jumps: Alias, means: Floats, labels: Ints | None = None) -> None: ...

from mapdist._kernels.flow import Flow
from mapdist._kernels.sampler import Sampler
from mapdist._types import Floats, Ints

class Carry(Sampler):
    def __init__(self, flow: Flow, labels: Ints) -> None: ...

def unfold(flow: Flow, start: Floats, u: Floats) -> tuple[Floats, Ints]: ...

from mapdist._kernels.alias import Alias
from mapdist._kernels.sampler import Sampler
from mapdist._types import Ints

class Uniformize(Sampler):
    def __init__(
        self,
        strides: Alias,
        longest: int,
        phases: int,
        mean: float,
        arrivals: Alias,
        labels: Ints | None = None,
    ) -> None: ...

import numpy as np
from numpy.typing import NDArray

from mapdist._kernels.alias import Alias
from mapdist._kernels.quantiles import Quantiles
from mapdist._kernels.sampler import Sampler
from mapdist._types import Ints

class Inversion(Sampler):
    def __init__(self, quantiles: Quantiles) -> None: ...

class PathInversion(Sampler):
    def __init__(
        self,
        quantiles: Quantiles,
        passages: Alias,
        laws: NDArray[np.uint32],
        arrivals: Alias,
        labels: Ints,
    ) -> None: ...

import numpy as np
from numpy.typing import NDArray

from mapdist._kernels.sampler import Sampler
from mapdist._types import Floats

ENTRY: np.dtype[np.void]

class Blocks(Sampler):
    def __init__(self, entries: NDArray[np.void], start: Floats) -> None: ...

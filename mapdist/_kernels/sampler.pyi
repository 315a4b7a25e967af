from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from mapdist._types import Floats, Size

def allocate(size: Size, dtype: DTypeLike) -> NDArray[Any]: ...

class Sampler:
    @property
    def nbytes(self) -> int: ...
    def draw(
        self,
        bit_generator: np.random.BitGenerator,
        size: Size | None,
        start: Floats | None = None,
        pack: type | None = None,
    ) -> Any: ...

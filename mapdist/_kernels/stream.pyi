from typing import Any, Self

import numpy as np

from mapdist._kernels.sampler import Sampler
from mapdist._types import Floats

class Cursor:
    def __init__(
        self,
        sampler: Sampler,
        bit_generator: np.random.BitGenerator,
        start: Floats | None,
        pack: type | None,
        state: Floats | None = None,
    ) -> None: ...
    @property
    def bit_generator(self) -> np.random.BitGenerator: ...
    @property
    def _state(self) -> Floats: ...
    def __iter__(self) -> Self: ...
    def __next__(self) -> Any: ...
    def take(self, n: int) -> Any: ...

from collections.abc import Callable
from typing import NoReturn

from mapdist._kernels.blocks import Blocks
from mapdist._kernels.carry import Carry
from mapdist._kernels.curve import Curve
from mapdist._kernels.flow import Flow
from mapdist._kernels.sampler import Sampler
from mapdist._types import Floats, Ints

class Rejection(Sampler):
    def __init__(self, blocks: Blocks, densities: Curve, proposals: float, atom: float) -> None: ...

class PathRejection(Carry):
    def __init__(
        self,
        flow: Flow,
        labels: Ints,
        blocks: Blocks,
        densities: Curve,
        basis: Floats,
        most_proposals: float,
        refuse: Callable[[float], NoReturn],
    ) -> None: ...

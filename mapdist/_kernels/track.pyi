from collections.abc import Callable

from mapdist._kernels.flow import Flow
from mapdist._kernels.wide import WideSteps
from mapdist._types import Bools, Floats, Ints

class Tracker:
    def __init__(
        self, flow: Flow, leads: Bools, table_floor: float, far_steps: Callable[[], WideSteps]
    ) -> None: ...
    def follow(
        self, start: Floats, x: Floats, marks: Ints, uniforms: Floats | None = None
    ) -> tuple[float, int]: ...

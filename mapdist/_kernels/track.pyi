from collections.abc import Callable

from mapdist._kernels.flow import Flow
from mapdist._kernels.wide import WideSteps
from mapdist._types import Floats, Ints

def track(
    flow: Flow,
    start: Floats,
    x: Floats,
    marks: Ints,
    table_floor: float,
    build_far_field: Callable[[], WideSteps],
    uniforms: Floats | None = None,
) -> tuple[float, int]: ...

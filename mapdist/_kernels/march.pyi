from mapdist._kernels.nodes import Nodes
from mapdist._types import Floats, Precise

def march(
    nodes: Nodes,
    rows: Precise,
    closing: Floats,
    floors: Floats,
    fit: Floats,
    tolerance: float,
    densities: bool,
    signed_: bool,
    most_cells: int,
) -> tuple[Floats, Floats, Floats] | None: ...

from mapdist._kernels.ladder import Ladder
from mapdist._types import Floats, Precise

NODE_TIMES: Floats

class Nodes:
    ladder: Ladder
    taylor: Precise
    columns: int
    def __init__(self, ladder: Ladder, columns: Precise) -> None: ...
    def at(self, level: int) -> Precise: ...

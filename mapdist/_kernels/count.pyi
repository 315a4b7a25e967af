from mapdist._kernels.alias import Alias
from mapdist._kernels.play import Play
from mapdist._types import Floats, Ints

class Count(Play):
    def __init__(
        self, groups: Ints, jumps: Alias, means: Floats, labels: Ints | None = None
    ) -> None: ...

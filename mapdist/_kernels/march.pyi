from collections.abc import Callable

from mapdist._types import Floats

class Level:
    def __init__(self, step: Floats, series: Floats, noise: Floats) -> None: ...

def march(
    rows: Floats,
    level_at: Callable[[int], Level],
    level: int,
    x: float,
    closing: Floats,
    floors: Floats,
    terms: int,
    tolerance: float,
    most_cells: int,
) -> tuple[Floats, Floats, Floats] | None: ...

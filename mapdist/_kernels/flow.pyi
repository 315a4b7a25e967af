from collections.abc import Callable
from typing import NoReturn

from mapdist._kernels.rungs import Rungs
from mapdist._types import Floats

TABLE_TERMS: int
PROBES_IN_GROUP: int

class Flow:
    def __init__(
        self,
        rungs: Rungs,
        unit: float,
        generator: Floats,
        exits: Floats,
        terms: int,
        visible: Floats,
        tables: tuple[Floats, Floats, Floats] | None,
        probes: tuple[Floats, Floats] | None,
        fail: Callable[[int, float], NoReturn],
    ) -> None: ...
    @property
    def nbytes(self) -> int: ...

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from mapdist._types import Floats, Ints

class Form(IntEnum):
    UNREADABLE = 0
    TOO_LARGE = 1
    INTEGER = 2
    POINT = 3
    COMMA = 4
    DOUBTFUL_POINT = 5
    DOUBTFUL_COMMA = 6
    LOCAL_DATE = 7
    ZONED_DATE = 8

def floats(text: bytes, spans: Ints) -> tuple[NDArray[np.uint8], Floats]: ...
def fixed(text: bytes, spans: Ints) -> tuple[NDArray[np.uint8], Ints, Ints, Floats]: ...
def split(line: bytes, separator: int) -> list[bytes] | None: ...
def locate(
    text: bytes, separator: int, least: int, most: int, column: int
) -> tuple[Ints, Ints, int]: ...

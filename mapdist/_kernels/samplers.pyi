from collections.abc import Callable
from typing import Any, NoReturn, Self

import numpy as np
from numpy.typing import DTypeLike, NDArray

from mapdist._kernels.expm import Bisection, PiecewiseLaws
from mapdist._kernels.paths import StateFilter
from mapdist._types import Floats, Ints, Size

def allocate(size: Size, dtype: DTypeLike) -> NDArray[Any]: ...

class Sampler:
    @property
    def nbytes(self) -> int: ...
    def draw(
        self,
        bit_generator: np.random.BitGenerator,
        size: Size | None,
        start: Floats | None = None,
        pack: type | None = None,
    ) -> Any: ...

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

class AliasTable:
    def __init__(self, weights: Floats) -> None: ...
    @property
    def nbytes(self) -> int: ...

class QuantileTable:
    def __init__(
        self, laws: PiecewiseLaws, edge: float, steps: int, atom: float = 0, mass: float = 1
    ) -> None: ...
    @property
    def nbytes(self) -> int: ...

class Inversion(Sampler):
    def __init__(self, quantiles: QuantileTable) -> None: ...

class PathInversion(Sampler):
    def __init__(
        self,
        quantiles: QuantileTable,
        passages: AliasTable,
        laws: NDArray[np.uint32],
        arrivals: AliasTable,
        labels: Ints,
    ) -> None: ...

class StateInversion(Sampler):
    def __init__(self, filter: StateFilter, labels: Ints) -> None: ...

class DphInversion(Sampler):
    def __init__(self, cdf: Floats, alpha: Floats, bisection: Bisection) -> None: ...

class Play(Sampler):
    def __init__(self, jumps: AliasTable, means: Floats, labels: Ints | None = None) -> None: ...

class Count(Play):
    def __init__(
        self, groups: Ints, jumps: AliasTable, means: Floats, labels: Ints | None = None
    ) -> None: ...

class Uniformize(Sampler):
    def __init__(
        self,
        strides: AliasTable,
        longest: int,
        phases: int,
        mean: float,
        arrivals: AliasTable,
        labels: Ints | None = None,
    ) -> None: ...

ENTRY: np.dtype[np.void]

class ErlangBlocks(Sampler):
    def __init__(self, entries: NDArray[np.void], start: Floats) -> None: ...

class FebRejection(Sampler):
    def __init__(
        self, blocks: ErlangBlocks, densities: PiecewiseLaws, proposals: float, atom: float
    ) -> None: ...

class PathFebRejection(StateInversion):
    def __init__(
        self,
        filter: StateFilter,
        labels: Ints,
        blocks: ErlangBlocks,
        densities: PiecewiseLaws,
        basis: Floats,
        most_proposals: float,
        refuse: Callable[[float], NoReturn],
    ) -> None: ...

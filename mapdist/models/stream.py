"""The iterator that `stream` returns."""

from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar

import numpy as np

from mapdist._kernels.samplers import Cursor
from mapdist._types import Floats
from mapdist.models.base import Model

One = TypeVar("One")
Many = TypeVar("Many")


class Stream(Cursor, Generic[One, Many]):
    """An endless path of a model; get one from the model's ``stream`` method.

    ``next(stream)`` gives one value and ``stream.take(n)`` an array of them. However the calls
    are mixed, the values are those of one long ``rvs``. A stream never draws ahead, and can be
    pickled or deep-copied at any point.

    Examples
    --------
    >>> process = mapdist.MAP.ipp(10, 1, 1)
    >>> stream = process.stream(7)
    >>> [next(stream), *stream.take(2)] == list(process.rvs(3, random_state=7))
    True
    """

    def __init__(
        self,
        model: Model,
        key: Any,
        bit_generator: np.random.BitGenerator,
        start: Floats | None = None,
        pack: type | None = None,
        state: Floats | None = None,
    ) -> None:
        super().__init__(model._sampler(key), bit_generator, start, pack, state)
        self._recipe = model, key, bit_generator, start, pack

    def __reduce__(self) -> tuple[Any, ...]:
        return Stream, (*self._recipe, self._state)

    def __repr__(self) -> str:
        return f"<Stream of {self._recipe[0]!r}>"

    if TYPE_CHECKING:

        def __iter__(self) -> Self: ...
        def __next__(self) -> One: ...
        def take(self, n: int) -> Many: ...

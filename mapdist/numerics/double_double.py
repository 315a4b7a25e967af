"""Arrays with about 32 digits, each entry the sum of two doubles."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from mapdist._kernels.matrices import double_double_product, double_double_solve
from mapdist._types import Floats

Operand: TypeAlias = "DoubleDouble | Floats | float"


def _exact_sum(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


def _halves(a: Floats) -> tuple[Floats, Floats]:
    """Split into numbers of 26 bits, whose products are exact."""
    scaled = 134217729.0 * a
    upper = scaled - (scaled - a)
    return upper, a - upper


class DoubleDouble:
    """The array ``high + low``, of which `high` is the nearest in float64.

    It has those operators of an array that the formulas for derived models need, so that one
    formula serves both precisions.
    """

    __array_ufunc__ = None  # so that an array on the left gives way to the reflected operators

    def __init__(self, high: Any, low: Any = None) -> None:
        self.high: Floats = np.asarray(high, np.float64)
        self.low: Floats = np.zeros(self.high.shape) if low is None else np.asarray(low)

    @classmethod
    def of(cls, value: Operand) -> "DoubleDouble":
        return value if isinstance(value, DoubleDouble) else cls(value)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.high.shape

    def __len__(self) -> int:
        return len(self.high)

    def rearranged(self, move: Callable[[Floats], Any]) -> "DoubleDouble":
        """Apply a function that rounds nothing, such as a transpose."""
        return DoubleDouble(move(self.high), move(self.low))

    def reshape(self, *shape: int) -> "DoubleDouble":
        return self.rearranged(lambda part: part.reshape(shape))

    def __getitem__(self, index: Any) -> "DoubleDouble":
        return DoubleDouble(self.high[index], self.low[index])

    def __setitem__(self, index: Any, value: Operand) -> None:
        value = self.of(value)
        self.high[index], self.low[index] = value.high, value.low

    def __neg__(self) -> "DoubleDouble":
        return DoubleDouble(0 - self.high, 0 - self.low)

    def __add__(self, other: Operand) -> "DoubleDouble":
        other = self.of(other)
        total, error = _exact_sum(self.high, other.high)
        return DoubleDouble(*_exact_sum(total, error + (self.low + other.low)))

    def __sub__(self, other: Operand) -> "DoubleDouble":
        return self + -other

    def __mul__(self, other: Operand) -> "DoubleDouble":
        other = self.of(other)
        (a, b), (c, d), product = _halves(self.high), _halves(other.high), self.high * other.high
        error = ((a * c - product) + a * d + b * c) + b * d
        error = error + (self.high * other.low + self.low * other.high)
        return DoubleDouble(*_exact_sum(product, error))

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, other: Operand) -> "DoubleDouble":
        other = self.of(other)
        first = self.high / other.high
        return DoubleDouble(*_exact_sum(first, (self - other * first).high / other.high))

    def __matmul__(self, other: Operand) -> "DoubleDouble":
        """Multiply by a vector or a matrix; this array may have any number of axes."""
        other = self.of(other)
        left = np.array([self.high, self.low]).reshape(2, -1, len(other))
        right = np.array([other.high, other.low]).reshape(2, len(other), -1)
        parts = double_double_product(left, right).reshape(2, *self.shape[:-1], *other.shape[1:])
        return DoubleDouble(parts[0, ...], parts[1, ...])

    def __rmatmul__(self, other: Floats) -> "DoubleDouble":
        return DoubleDouble(other) @ self

    def row_sums(self) -> "DoubleDouble":
        return self @ np.ones(self.shape[-1])

    def solve(self, columns: Operand) -> "DoubleDouble":
        """Return ``inv(self) @ columns``."""
        columns = self.of(columns)
        n = len(self)
        system = np.empty((2, n, n + columns.high.size // n))
        system[0, :, :n], system[0, :, n:] = self.high, columns.high.reshape(n, -1)
        system[1, :, :n], system[1, :, n:] = self.low, columns.low.reshape(n, -1)
        parts = double_double_solve(system)
        if parts is None:
            raise np.linalg.LinAlgError("the matrix is singular")
        return DoubleDouble(*np.ascontiguousarray(parts).reshape(2, *columns.shape))


def rounded(array: Any) -> Floats:
    """Return an array of either precision as float64."""
    return array.high if isinstance(array, DoubleDouble) else np.asarray(array)


def zeros(shape: Sequence[int], like: Any) -> Any:
    """Return zeros with the precision of `like`."""
    return DoubleDouble(np.zeros(shape)) if isinstance(like, DoubleDouble) else np.zeros(shape)


def kron(a: Any, b: Any) -> Any:
    """Return the Kronecker product of two matrices, in the precision of the finer."""
    return (a[:, None, :, None] * b[None, :, None, :]).reshape(len(a) * len(b), -1)


def with_row_sums(matrix: Operand, sums: Operand) -> DoubleDouble:
    """Return a matrix with the diagonal that gives its rows these sums."""
    out = DoubleDouble.of(matrix).rearranged(np.array)
    diagonal = np.diag_indices(len(out))
    out[diagonal] = 0.0
    out[diagonal] = -out.row_sums() + sums
    return out

"""Read NumPy's .npy format, trusting neither its pickles nor the size that it claims."""

import io
import math
import tokenize
import warnings
from typing import Any

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

MAGIC = b"\x93NUMPY"


def parse_npy(data: bytes) -> NDArray[Any]:
    """Return a read-only view of the array in the bytes of a .npy file."""
    file = io.BytesIO(data)
    try:
        with warnings.catch_warnings(action="ignore"):  # of headers written by Python 2
            if npy_format.read_magic(file) == (1, 0):
                shape, fortran, dtype = npy_format.read_array_header_1_0(file)
            else:
                shape, fortran, dtype = npy_format.read_array_header_2_0(file)
    except (ValueError, TypeError, SyntaxError, RecursionError, tokenize.TokenError):
        raise ValueError("the .npy header is damaged; save the array again") from None
    if dtype.hasobject:
        raise ValueError("it holds pickled objects, which are never loaded; save arrays of numbers")
    size, expected = len(data) - file.tell(), math.prod(shape) * dtype.itemsize
    if size != expected or not dtype.itemsize:
        raise ValueError(
            f"an array of shape {shape} takes {expected:,} bytes, but {size:,} follow its header; "
            "save it again, as one array"
        )
    return np.frombuffer(data, dtype, offset=file.tell()).reshape(
        shape, order="F" if fortran else "C"
    )

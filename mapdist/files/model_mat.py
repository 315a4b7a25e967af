"""Model files written by MATLAB or Octave."""

import io
import warnings
from typing import Any

import numpy as np

from mapdist._errors import InvalidModelError
from mapdist.files.mat_check import DAMAGED, check_structure
from mapdist.files.schema import Fields, canonical


def recognises(head: bytes, name: str) -> bool:
    """Tell whether a file is meant as a .mat file; version 4 has no signature."""
    return head.startswith((b"MATLAB", b"# Created by Octave")) or name.lower().endswith(".mat")


def parse(data: bytes) -> Fields:
    """Return the variables, or the contents of the only cell or struct if they are no model."""
    fields = _variables(data)
    names = {canonical(name) or "" for name, _ in fields}
    if not any(name.startswith(("D", "H")) for name in names) and not {"alpha", "T"} <= names:
        holders = [(name, value) for name, value in fields if _is_cell(value) or _is_struct(value)]
        if len(holders) > 1:
            listed = ", ".join(repr(name) for name, _ in holders[:6])
            raise InvalidModelError(f"any of {listed} may be the model; save only one of them")
        for _, value in holders:
            if _is_cell(value):
                fields.append(("D", value))
            else:
                fields += [(name, value[name].item()) for name in value.dtype.names]
    return [(name, _plain(name, value) if canonical(name) else None) for name, value in fields]


def _variables(data: bytes) -> Fields:
    from scipy.io import loadmat

    if data[124:128] == b"\0\2IM" or data.startswith((b"MATLAB 7.3", b"\x89HDF")):
        raise ValueError("version 7.3 (HDF5) .mat files are not read; save it again with '-v7'")
    if 0 not in data[:4]:  # which is how SciPy tells versions 5 to 7 from version 4
        if data[126:128] not in (b"IM", b"MI"):
            raise ValueError("this is not a binary .mat file; save it again with '-v7'")
        check_structure(data)
    file: Any = io.BytesIO(data)  # SciPy's stubs know only paths
    try:
        with warnings.catch_warnings(action="ignore"):
            warnings.simplefilter("error", UserWarning)  # a repeated or unreadable variable
            variables = loadmat(file)
    except Exception as error:  # SciPy raises a dozen types for a damaged file
        raise ValueError(DAMAGED) from error
    return [(name, value) for name, value in variables.items() if not name.startswith("__")]


def _is_cell(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype == object and value.size > 1


def _is_struct(value: Any) -> bool:
    return type(value) is np.ndarray and bool(value.dtype.names) and value.size == 1


def _plain(name: str, value: Any) -> Any:
    """Return a cell, or a stack of matrices, as a list."""
    if _is_cell(value):
        if value.size != max(value.shape):
            raise InvalidModelError(f"{name} is a cell of shape {value.shape}; make it one row")
        return [_plain(name, matrix) for matrix in value.flat]
    if hasattr(value, "indptr"):  # SciPy trusts the indices of a sparse matrix
        rows = value.indices
        if (np.diff(value.indptr) < 0).any() or ((rows < 0) | (rows >= value.shape[0])).any():
            raise ValueError(DAMAGED)
    elif isinstance(value, np.ndarray) and value.ndim == 3:
        if len(set(value.shape)) == 1:
            raise InvalidModelError(
                f"{name} has shape {value.shape}, so its matrices may lie along the first axis or "
                "the last; save them as a cell {D0, D1, ...}"
            )
        return list(value if value.shape[1] == value.shape[2] else np.moveaxis(value, 2, 0))
    return value

"""Check the samples that users pass: times between arrivals, and their sizes or marks."""

import math
from typing import Any, NamedTuple

import numpy as np

from mapdist._types import Floats, Ints
from mapdist.models.inputs import entry_name, real_array, whole_numbers


def intervals_of(sample: Any, name: str = "intervals") -> Floats:
    """Return times between arrivals as an array, having checked that they can be such."""
    x = real_array(name, sample)
    if x.size and not (x.min() >= 0 and x.max() < math.inf):
        index = tuple(np.argwhere(~((x >= 0) & (x < math.inf)))[0])
        raise ValueError(
            f"{entry_name(name, index)} is {x[index]}, but {name} must be finite and not "
            "negative; drop or mend such values"
        )
    return x


class Path(NamedTuple):
    intervals: Floats
    labels: Ints | None


def parse(sample: Any, labelled: bool) -> Path:
    """Check what `rvs` returns, or anything like it."""
    if not labelled:
        if hasattr(sample, "intervals") and isinstance(sample, tuple):
            raise ValueError("this model has no sizes or marks; give it sample.intervals alone")
        return Path(intervals_of(sample), None)
    pair = isinstance(sample, tuple | list) or np.ndim(sample) > 1
    if not (pair and len(sample) == 2):
        raise ValueError("sample must be a pair: the intervals, and their sizes or marks")
    x, labels = intervals_of(sample[0]), whole_numbers("sizes or marks", sample[1])
    if x.shape != labels.shape:
        raise ValueError(
            f"the intervals have shape {x.shape}, but their sizes or marks {labels.shape}; "
            "each interval needs one"
        )
    return Path(x, labels)

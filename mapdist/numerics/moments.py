"""Raw moments of the time to a chain's exit."""

import math

import numpy as np

from mapdist._types import Floats


def raw_moments(start: Floats, occupation: Floats, order: int) -> Floats:
    """Return the moments 1 to `order` along the last axis; leading axes may stack models."""
    out, column = np.full((*start.shape[:-1], order), math.inf), np.ones((*start.shape, 1))
    with np.errstate(over="ignore", invalid="ignore"):
        for k in range(order):
            column = (k + 1) * (occupation @ column)
            if not np.isfinite(column).all():
                break
            out[..., k] = (start[..., None, :] @ column)[..., 0, 0]
    return out

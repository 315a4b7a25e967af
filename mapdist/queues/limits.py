"""The checks that exact and simulated queues share."""

import math

from mapdist.models.inputs import whole_number

MAX_LEVEL = 2**63 - 1


class UnsolvableError(ValueError):
    """The queue is sound, but beyond the exact solver; it can be simulated."""


def capacity_of(capacity: int | None) -> int | None:
    """Return a checked capacity, or None for no limit."""
    if capacity is None or (isinstance(capacity, float) and capacity == math.inf):
        return None
    top = whole_number("capacity", capacity, 1)
    if top > MAX_LEVEL:
        raise ValueError("capacity must be below 2**63; give None for no limit")
    return top


def check_stable(load: float, capacity: int | None, servers: int = 1) -> None:
    """Refuse a queue that grows without bound; `load` is that of each server."""
    if not 1e-100 < load < 1e100:
        raise ValueError(f"the load is {load:g}; give arrivals and service in one unit of time")
    # A load of exactly 1 may be rounded to just below it.
    if capacity is None and load >= 1 - 1e-15:
        raise ValueError(
            f"the queue is unstable: its load, the arrival rate times the mean service time for "
            f"each server, is {load:.6g}. Bring that below 1, which takes "
            f"{math.floor(load * servers * (1 + 1e-14)) + 1:,} servers, or give a capacity"
        )

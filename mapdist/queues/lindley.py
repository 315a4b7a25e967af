"""The waits along a path of a single-server queue."""

import numpy as np
from numpy.typing import ArrayLike

from mapdist._kernels.queues import waits
from mapdist._types import Batches, Floats, Marked
from mapdist.models.samples import intervals_of


def waiting_times(intervals: ArrayLike, service_times: ArrayLike) -> Floats:
    """Return each job's wait for service at one first-come, first-served server.

    This is Lindley's recursion from an empty queue: ``W[0] = 0``, and
    ``W[i] = max(0, W[i - 1] + service_times[i - 1] - intervals[i])``.

    Parameters
    ----------
    intervals : array_like
        The time before each arrival; a zero puts two jobs in one batch. The last axis runs along
        a path, and other axes index separate queues.
    service_times : float or array_like
        The service time of each job, in the shape of `intervals`, or one time for all.

    Returns
    -------
    ndarray
        The waits, without the service. They are dependent, so the usual standard error of their
        mean is far too small; take it over separate paths or long batches.

    Examples
    --------
    >>> from mapdist import queues
    >>> queues.waiting_times([1, 1, 1, 5], [3, 1, 1, 1])
    array([0., 2., 2., 0.])
    """
    if isinstance(intervals, Batches | Marked):
        raise TypeError(
            "intervals must be times alone: give path.intervals, and for batches put a zero "
            "before each job but the first of its batch"
        )
    gaps, services = intervals_of(intervals), intervals_of(service_times, "service_times")
    if not gaps.ndim or services.shape not in ((), gaps.shape) or gaps.shape[1:] == (1,):
        raise ValueError(
            f"intervals has shape {gaps.shape} and service_times {services.shape}; give one "
            "interval and one service time for each job, with the jobs along the last axis"
        )
    if not gaps.size:
        return np.zeros(gaps.shape)
    rows = gaps.reshape(-1, gaps.shape[-1])
    result = waits(rows, np.broadcast_to(services, gaps.shape).reshape(rows.shape))
    return result.reshape(gaps.shape)

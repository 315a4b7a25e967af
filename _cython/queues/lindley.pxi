# Lindley's recursion for the waits in a first-come, first-served queue.

import numpy as np

from libc.stdint cimport int64_t

from .interrupt cimport spend


def waits(const double[:, :] intervals, const double[:, :] services):
    """Return the wait of each job, along each row; the two arrays have one shape."""
    cdef Py_ssize_t path, i
    result = np.empty((intervals.shape[0], intervals.shape[1]))
    cdef double[:, ::1] out = result
    cdef double backlog
    cdef int64_t work = 0
    with nogil:
        for path in range(out.shape[0]):
            backlog = 0
            for i in range(out.shape[1]):
                backlog = max(backlog - intervals[path, i], 0.0)
                out[path, i] = backlog
                backlog += services[path, i]
                spend(&work, 1)
    return result

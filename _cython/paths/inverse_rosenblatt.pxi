# The path that given uniforms stand for.

import numpy as np

from libc.stdint cimport int64_t

from .interrupt cimport spend


def inverse_rosenblatt(StateFilter filter, start, const double[:, ::1] u):
    """Turn rows of uniforms, for the interval and for the mark, into a path; marks count from 0."""
    cdef Py_ssize_t i, count = u.shape[0]
    cdef int64_t work = 0
    cdef double[::1] v = np.array(start), w = np.empty(filter.scratch_size)
    result = np.empty(count), np.zeros(count, np.int64)
    cdef double[::1] x = result[0]
    cdef int64_t[::1] marks = result[1]
    with nogil:
        for i in range(count):
            x[i] = filter.invert(&v[0], u[i, 0], &w[0])
            if filter.marks > 1:
                marks[i] = filter.pick_mark(&w[0], u[i, 1], x[i])
            filter.arrive(&w[0], marks[i], x[i], &v[0])
            spend(&work, filter.cost)
    return result

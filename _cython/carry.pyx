"""Draw a path by inversion, carrying the state vector from each arrival to the next."""

import numpy as np

from libc.stdint cimport int64_t
from libc.string cimport memcpy

from .flow cimport Flow
from .interrupt cimport spend
from .sampler cimport Run, Sampler, uniform


cdef class Carry(Sampler):
    """One uniform for each interval, then one for its mark if there is a choice."""

    def __init__(self, Flow flow, labels):
        self.flow, self.labels, self.nbytes = flow, labels, flow.nbytes
        self.order = self.state_size = flow.n
        self.scratch_size = flow.scratch_size

    cdef int begin(self, Run* run, const double* start) except -1 nogil:
        memcpy(run.state, start, self.order * sizeof(double))
        return 0

    cdef int fill(self, Run* run, double* x, int64_t* marks, Py_ssize_t count) except -1 nogil:
        cdef Py_ssize_t i, mark = 0
        for i in range(count):
            x[i] = self.flow.invert(run.state, uniform(run.rng), run.scratch)
            if self.flow.marks > 1:
                mark = self.flow.pick_mark(run.scratch, uniform(run.rng), x[i])
            self.flow.arrive(run.scratch, mark, x[i], run.state)
            if marks != NULL:
                marks[i] = self.labels[mark + 1]
            spend(&run.work, self.flow.cost)
        return 0


def unfold(Flow flow, start, const double[:, ::1] u):
    """Turn rows of uniforms, for the interval and for the mark, into a path; marks count from 0."""
    cdef Py_ssize_t i, count = u.shape[0]
    cdef int64_t work = 0
    cdef double[::1] v = np.array(start), w = np.empty(flow.scratch_size)
    result = np.empty(count), np.zeros(count, np.int64)
    cdef double[::1] x = result[0]
    cdef int64_t[::1] marks = result[1]
    with nogil:
        for i in range(count):
            x[i] = flow.invert(&v[0], u[i, 0], &w[0])
            if flow.marks > 1:
                marks[i] = flow.pick_mark(&w[0], u[i, 1], x[i])
            flow.arrive(&w[0], marks[i], x[i], &v[0])
            spend(&work, flow.cost)
    return result

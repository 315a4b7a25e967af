"""Draw from a discrete phase-type distribution by inversion."""

import numpy as np

from libc.stdint cimport int64_t
from libc.string cimport memcpy

from .interrupt cimport spend
from .rungs cimport Rungs
from .sampler cimport Run, Sampler, uniform

cdef enum:
    STEPS = 2048  # of the guide table


cdef class Discrete(Sampler):
    """`cdf` serves the first values, from 0; `rungs` and `alpha` serve all the others."""

    cdef const double[::1] cdf, alpha
    cdef const Py_ssize_t[::1] guide
    cdef Rungs rungs

    def __init__(self, cdf, alpha, Rungs rungs):
        self.cdf, self.alpha, self.rungs = cdf, alpha, rungs
        self.guide = np.searchsorted(cdf, np.arange(STEPS) / STEPS, side="right")
        self.discrete, self.scratch_size = True, 2 * rungs.n
        self.nbytes = cdf.nbytes + rungs.nbytes

    cdef int fill(self, Run* run, double* x, int64_t* marks, Py_ssize_t count) except -1 nogil:
        cdef const double* cdf = &self.cdf[0]
        cdef double u, covered, rest, end = cdf[self.cdf.shape[0] - 1]
        cdef Py_ssize_t i, k, n = self.rungs.n
        for i in range(count):
            u = uniform(run.rng)
            if u < end:
                k = self.guide[<Py_ssize_t>(u * STEPS)]
                while cdf[k] <= u:
                    k += 1
                marks[i] = k
                spend(&run.work, 8)
            else:
                memcpy(run.scratch, &self.alpha[0], n * sizeof(double))
                covered = cdf[0]
                marks[i] = 1 + self.rungs.descend(run.scratch, run.scratch + n, u, &covered, &rest)
                spend(&run.work, self.rungs.count * (n * n + 8))
        return 0

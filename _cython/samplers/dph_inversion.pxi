# Draw from a discrete phase-type distribution by inversion.

import numpy as np

from libc.stdint cimport int64_t
from libc.string cimport memcpy

from .expm cimport Bisection, Found
from .interrupt cimport spend

cdef enum:
    STEPS = 2048  # of the guide table


cdef class DphInversion(Sampler):
    """`cdf` serves the first values, from 0; `bisection` and `alpha` serve all the others."""

    cdef const double[::1] cdf, alpha
    cdef const Py_ssize_t[::1] guide
    cdef Bisection bisection

    def __init__(self, cdf, alpha, Bisection bisection):
        self.cdf, self.alpha, self.bisection = cdf, alpha, bisection
        self.guide = np.searchsorted(cdf, np.arange(STEPS) / STEPS, side="right")
        self.discrete, self.scratch_size = True, 2 * bisection.n
        self.nbytes = cdf.nbytes + bisection.nbytes

    cdef int fill(self, Run* run, double* x, int64_t* marks, Py_ssize_t count) except -1 nogil:
        cdef const double* cdf = &self.cdf[0]
        cdef double u, end = cdf[self.cdf.shape[0] - 1]
        cdef Py_ssize_t i, k, n = self.bisection.n
        cdef Found found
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
                found = self.bisection.search(run.scratch, run.scratch + n, u, cdf[0])
                marks[i] = 1 + found.exact_units
                spend(&run.work, self.bisection.count * (n * n + 8))
        return 0

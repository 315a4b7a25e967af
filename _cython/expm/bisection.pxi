# Invert a distribution function bit by bit, on steps that double in length.

from libc.math cimport ldexp
from libc.string cimport memcpy

from .vectors cimport dot, times_matrix


cdef class Bisection:
    """``steps[k]`` moves a state vector ``2**k`` units on; its last column is what is absorbed."""

    def __init__(self, steps):
        self.count, self.n = steps.shape[:2]
        self.steps, self.absorbed = steps[:, :, :self.n].copy(), steps[:, :, self.n].copy()
        self.alive, self.nbytes = steps[:, :, :self.n].sum(axis=2), steps.nbytes

    cdef Found search(self, double* v, double* spare, double u, double cdf) noexcept nogil:
        # Move v on by as many whole units as keep the cdf, which starts at `cdf`, at or below u.
        # Past the median the test is on the sf, so that both tails keep their relative accuracy.
        cdef Py_ssize_t k, i, n = self.n
        cdef bint upper = u > 0.5
        cdef double gained, length = ldexp(2, self.count - 1)
        cdef double* home = v
        cdef Found found = Found(0, 0, 0)
        for k in range(self.count - 1, -1, -1):
            length /= 2
            if upper:
                if dot(v, &self.alive[k, 0], n) < 1 - u:
                    continue
            else:
                gained = dot(v, &self.absorbed[k, 0], n)
                if cdf + gained > u:
                    continue
                cdf += gained
            times_matrix(v, &self.steps[k, 0, 0], n, n, spare)
            v, spare = spare, v
            found.units += length
            if k < 62:
                found.exact_units += 1LL << k
        found.shortfall = u - 1 if upper else u - cdf
        if upper:
            for i in range(n):
                found.shortfall += v[i]
        if v != home:
            memcpy(home, v, n * sizeof(double))
        return found

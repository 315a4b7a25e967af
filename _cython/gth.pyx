"""Eliminations after Grassmann, Taksar and Heyman.

Each pivot is found as a sum of rates and never by subtraction, so every entry of a result has
a small relative error, however ill-conditioned the matrix. Diagonals are not read.
"""

import numpy as np

from libc.float cimport DBL_MIN
from libc.stdint cimport int64_t

from .interrupt cimport spend


def stationary(generator):
    """Return the stationary vector of an irreducible Markov chain."""
    cdef double[:, ::1] rates = np.array(generator, order="C")
    cdef Py_ssize_t i, j, k, n = rates.shape[0]
    result = np.zeros(n)
    cdef double[::1] p = result
    cdef double outflow, inflow, rate
    cdef int64_t work = 0
    with nogil:
        for k in range(n - 1, 0, -1):
            outflow = 0
            for j in range(k):
                outflow += rates[k, j]
            rates[k, k] = outflow = max(outflow, DBL_MIN)
            for j in range(k):
                rates[k, j] /= outflow
            for i in range(k):
                rate = rates[i, k]
                if rate != 0:
                    for j in range(k):
                        rates[i, j] += rate * rates[k, j]
            spend(&work, k * k)
        # The vector is normalised at each step: the ratios of a long chain would overflow.
        p[0] = 1
        for k in range(1, n):
            inflow = 0
            for i in range(k):
                inflow += p[i] * rates[i, k]
            p[k] = inflow / (inflow + rates[k, k])
            for i in range(k):
                p[i] *= rates[k, k] / (inflow + rates[k, k])
    return result


def occupation(hidden, exits):
    """Return the inverse of ``-hidden``, for a sub-generator with these exit rates."""
    cdef double[:, ::1] rates = np.array(hidden, order="C")
    cdef double[::1] leak = np.array(exits)
    cdef Py_ssize_t i, j, k, n = rates.shape[0]
    result = np.eye(n)
    cdef double[:, ::1] times = result
    cdef double pivot, rate
    for k in range(n):
        pivot = leak[k]
        for j in range(k + 1, n):
            pivot += rates[k, j]
        leak[k] /= pivot
        for j in range(k + 1, n):
            rates[k, j] /= pivot
        for j in range(k + 1):
            times[k, j] /= pivot
        for i in range(n):
            rate = rates[i, k]
            if i != k and rate != 0:
                leak[i] += rate * leak[k]
                for j in range(k + 1, n):
                    rates[i, j] += rate * rates[k, j]
                for j in range(k + 1):
                    times[i, j] += rate * times[k, j]
    return result

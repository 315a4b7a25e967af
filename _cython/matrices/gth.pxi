# Eliminations after Grassmann, Taksar and Heyman.
#
# Each pivot is found as a sum of rates and never by subtraction, so every entry of a result has
# a small relative error, however ill-conditioned the matrix. Diagonals are not read.

cimport numpy as cnp
from libc.float cimport DBL_MIN
from libc.stdint cimport int64_t

from .arrays cimport doubles, new_copy, new_matrix, new_vector
from .interrupt cimport spend
from .vectors cimport times_matrix


def gth_stationary(generator):
    """Return the stationary vector of a Markov chain whose every phase can reach the first."""
    cdef Py_ssize_t i, j, k, n = len(generator)
    cdef cnp.ndarray copy = new_copy(generator, n * n), result = new_vector(n, cnp.NPY_DOUBLE)
    cdef double* rates = doubles(copy)
    cdef double* p = doubles(result)
    cdef double outflow, inflow, rate
    cdef int64_t work = 0
    with nogil:
        for k in range(n - 1, 0, -1):
            outflow = 0
            for j in range(k):
                outflow += rates[k * n + j]
            rates[k * n + k] = outflow = max(outflow, DBL_MIN)
            for j in range(k):
                rates[k * n + j] /= outflow
            for i in range(k):
                rate = rates[i * n + k]
                if rate != 0:
                    for j in range(k):
                        rates[i * n + j] += rate * rates[k * n + j]
            spend(&work, k * k)
        # The vector is normalised at each step: the ratios of a long chain would overflow.
        p[0] = 1
        for k in range(1, n):
            inflow, outflow = 0, rates[k * n + k]
            for i in range(k):
                inflow += p[i] * rates[i * n + k]
            p[k] = inflow / (inflow + outflow)
            for i in range(k):
                p[i] *= outflow / (inflow + outflow)
    return result


def after_jump(vector, rates):
    """Return ``vector @ rates``, scaled to sum to 1, with the same rounding under any BLAS."""
    cdef Py_ssize_t j, n = len(vector)
    cdef cnp.ndarray before = new_copy(vector, n), matrix = new_copy(rates, n * n)
    cdef cnp.ndarray result = new_vector(n, cnp.NPY_DOUBLE)
    cdef double total = 0
    times_matrix(doubles(before), doubles(matrix), n, n, doubles(result))
    for j in range(n):
        total += doubles(result)[j]
    for j in range(n):
        doubles(result)[j] /= total
    return result


def gth_inverse(hidden, exits):
    """Return the inverse of ``-hidden``, for a sub-generator with these exit rates."""
    cdef Py_ssize_t i, j, k, n = len(exits)
    cdef cnp.ndarray matrix = new_copy(hidden, n * n), column = new_copy(exits, n)
    cdef cnp.ndarray result = new_matrix(n, n)
    cdef double* rates = doubles(matrix)
    cdef double* leak = doubles(column)
    cdef double* times = doubles(result)
    cdef double pivot, rate
    for k in range(n):
        times[k * n + k] = 1
        pivot = leak[k]
        for j in range(k + 1, n):
            pivot += rates[k * n + j]
        leak[k] /= pivot
        for j in range(k + 1, n):
            rates[k * n + j] /= pivot
        for j in range(k + 1):
            times[k * n + j] /= pivot
        for i in range(n):
            rate = rates[i * n + k]
            if i != k and rate != 0:
                leak[i] += rate * leak[k]
                for j in range(k + 1, n):
                    rates[i * n + j] += rate * rates[k * n + j]
                for j in range(k + 1):
                    times[i * n + j] += rate * times[k * n + j]
    return result

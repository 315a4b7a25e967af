"""Passes over a model's matrices that NumPy has no single call for."""

import numpy as np

cimport numpy as cnp
from libc.math cimport fabs


def row_sums(const double[:, :, ::1] matrices):
    """Sum each row across all the matrices, with Neumaier's compensation.

    An exit rate is a small difference of large rates, and would lose its digits in a plain sum.
    """
    cdef Py_ssize_t i, j, k
    cdef double total, lost, term, updated
    result = np.empty(matrices.shape[1])
    cdef double[::1] sums = result
    for i in range(matrices.shape[1]):
        total = lost = 0
        for k in range(matrices.shape[0]):
            for j in range(matrices.shape[2]):
                term = matrices[k, i, j]
                updated = total + term
                if fabs(total) >= fabs(term):
                    lost += (total - updated) + term
                else:
                    lost += (term - updated) + total
                total = updated
        sums[i] = total + lost
    return result


def off_diagonal_minimum(const double[:, ::1] matrix):
    """Return the least entry off the diagonal, or 0 if none is negative."""
    cdef Py_ssize_t i, j
    cdef double least = 0
    for i in range(matrix.shape[0]):
        for j in range(matrix.shape[1]):
            if matrix[i, j] < least and i != j:
                least = matrix[i, j]
    return least


def reachable(const double[:, :] edges, seeds):
    """Mark the phases that non-zero entries lead to from the marked `seeds`, these included."""
    cdef Py_ssize_t i, j, waiting = 0, n = edges.shape[0]
    result = np.array(seeds, dtype=np.bool_)
    cdef cnp.npy_bool[::1] seen = result
    cdef Py_ssize_t[::1] stack = np.empty(n, np.intp)
    for i in range(n):
        if seen[i]:
            stack[waiting] = i
            waiting += 1
    cdef Py_ssize_t found = waiting
    while waiting and found < n:
        waiting -= 1
        i = stack[waiting]
        for j in range(n):
            if edges[i, j] != 0 and not seen[j]:
                seen[j] = True
                stack[waiting] = j
                waiting += 1
                found += 1
    return result

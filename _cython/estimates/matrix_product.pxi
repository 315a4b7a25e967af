# The forward-backward algorithm for a hidden chain whose every observation picks a matrix.

import numpy as np

from libc.math cimport log
from libc.stdint cimport int64_t

from .interrupt cimport spend
from .vectors cimport dot, times_matrix


def log_product(const double[::1] start, const double[:, :, ::1] matrices, const int64_t[::1] path):
    """Return ``log(start @ matrices[path[0]] @ matrices[path[1]] @ ... @ 1)``, and its gradients.

    Those are by `start` and by `matrices`. Every entry of `matrices` is positive.
    """
    cdef Py_ssize_t t, i, j, n = start.shape[0]
    by_start, by_matrices = np.ones(n), np.zeros((matrices.shape[0], n, n))
    cdef double[:, ::1] states = np.empty((path.shape[0] + 1, n))
    cdef double[:, :, ::1] sums = by_matrices
    cdef double[::1] after = by_start, scaled = np.empty(n), scales = np.empty(path.shape[0])
    cdef double logarithm = 0, product = 1, total
    cdef int64_t work = 0
    with nogil:
        for i in range(n):
            states[0, i] = start[i]
        for t in range(path.shape[0]):
            times_matrix(&states[t, 0], &matrices[path[t], 0, 0], n, n, &states[t + 1, 0])
            total = 0
            for i in range(n):
                total += states[t + 1, i]
            scales[t] = 1 / total
            for i in range(n):
                states[t + 1, i] *= scales[t]
            product *= total
            if not 1e-100 < product < 1e100:  # one logarithm serves many steps
                logarithm += log(product)
                product = 1
            spend(&work, n * n)
        for t in range(path.shape[0] - 1, -1, -1):
            for j in range(n):
                scaled[j] = after[j] * scales[t]
            for i in range(n):
                after[i] = dot(&matrices[path[t], i, 0], &scaled[0], n)
                for j in range(n):
                    sums[path[t], i, j] += states[t, i] * scaled[j]
            spend(&work, 2 * n * n)
    return logarithm + log(product), by_start, by_matrices

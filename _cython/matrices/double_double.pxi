# Products and linear systems in double-double arithmetic. Arrays have the shape (2, rows, columns).

cimport numpy as cnp
from libc.math cimport fabs
from libc.stdint cimport int64_t

from .arrays cimport doubles, new_copy, new_matrix
from .double_double cimport Pair, add_multiple, exact_sum, normalise, product_row, quotient
from .interrupt cimport spend


def double_double_product(left, right):
    """Return ``left @ right``."""
    cdef Py_ssize_t i, rows = left.shape[1], inner = left.shape[2], columns = right.shape[2]
    cdef cnp.ndarray a = new_copy(left, 2 * rows * inner), b = new_copy(right, 2 * inner * columns)
    cdef cnp.ndarray result = new_matrix(2 * rows, columns)
    cdef double* first = doubles(a)
    cdef double* second = doubles(b)
    cdef double* out = doubles(result)
    cdef int64_t work = 0
    with nogil:
        for i in range(rows):
            product_row(first, second, out, i, rows, inner, columns)
            spend(&work, inner * columns)
    return result.reshape(2, rows, columns)


def double_double_solve(system):
    """Return X from ``[A, B]`` side by side, where ``A @ X = B``; None if A is singular.

    This is Gauss-Jordan elimination with partial pivoting.
    """
    cdef Py_ssize_t i, j, k, best, n = system.shape[1], width = system.shape[2], plane = n * width
    cdef cnp.ndarray result = new_copy(system, 2 * plane)
    cdef double* a = doubles(result)
    cdef double* row
    cdef Pair pivot, entry
    cdef int64_t work = 0
    with nogil:
        for k in range(n):
            best, row = k, a + k * width
            for i in range(n):
                normalise(a + i * width + k, plane, 1)
                if i > k and fabs(a[i * width + k]) > fabs(a[best * width + k]):
                    best = i
            pivot = Pair(a[best * width + k], a[plane + best * width + k])
            if pivot.high == 0:
                break
            for j in range(k, width):
                entry = exact_sum(a[best * width + j], a[plane + best * width + j])
                a[best * width + j], a[plane + best * width + j] = row[j], row[plane + j]
                entry = quotient(entry, pivot)
                row[j], row[plane + j] = entry.high, entry.low
            for i in range(n):
                entry = Pair(-a[i * width + k], -a[plane + i * width + k])
                if i != k and entry.high != 0:
                    add_multiple(a + i * width + k, plane, entry, row + k, plane, width - k)
            spend(&work, plane)
        normalise(a, plane, plane)
    return None if pivot.high == 0 else result[:, :, n:]

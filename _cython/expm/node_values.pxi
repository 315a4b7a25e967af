# A matrix exponential at equally spaced nodes of cells that double in width.

import numpy as np

cimport numpy as cnp
from libc.math cimport ldexp

from .arrays cimport contiguous, doubles, is_double, longs, new_matrix, real

cdef enum:
    NODES = 64

#: Equally spaced, so that steps of 2**k reach them all. There is none at a cell's start, where a
#: fast mode would magnify the rounding in the state vector before damping it.
NODE_TIMES = np.arange(1, NODES + 1) / NODES


cdef void fill_powers(real* powers, Py_ssize_t count, double width) noexcept:
    cdef Py_ssize_t i
    for i in range(count * NODES):
        powers[i] = 1 if i < NODES else powers[i - NODES] * (width * (i % NODES + 1) / NODES)


cdef void take_odd(const real* values, real* half, Py_ssize_t count) noexcept:
    cdef Py_ssize_t i
    for i in range(count):
        half[i] = values[2 * i + 1]


cdef void join(const real* first, const real* second, real* out, Py_ssize_t rows) noexcept:
    cdef Py_ssize_t i, j, half = NODES // 2
    for i in range(rows):
        for j in range(half):
            out[i * NODES + j] = first[i * half + j]
            out[i * NODES + half + j] = second[i * half + j]


cdef class NodeValues:
    """``expm.step`` at the nodes, times `columns`, which has a row for each state.

    Arrays have a row for each state and column. `taylor` holds the series over the base step.
    """

    cdef readonly ScalingAndSquaring expm
    cdef readonly cnp.ndarray taylor
    cdef readonly Py_ssize_t columns
    cdef dict values

    def __init__(self, ScalingAndSquaring expm, columns):
        cdef cnp.ndarray start = contiguous(columns, cnp.PyArray_TYPE(expm.generator))
        self.expm, self.columns, self.values = expm, columns.shape[1], {}
        terms = expm.terms(start, expm.base, None)
        self.taylor = np.array(terms).reshape(len(terms), -1).T.copy()

    cpdef cnp.ndarray at(self, int level):
        """Return the values on a cell of width ``2**level``."""
        if level in self.values:
            return self.values[level]
        cdef int kind = cnp.PyArray_TYPE(self.taylor)
        cdef Py_ssize_t rows = cnp.PyArray_DIM(self.taylor, 0)
        cdef Py_ssize_t terms = cnp.PyArray_DIM(self.taylor, 1)
        cdef cnp.ndarray out, powers, narrower, first, second
        if level <= self.expm.base:
            powers = new_matrix(terms, NODES, kind)
            if is_double(powers):
                fill_powers(doubles(powers), terms, ldexp(1, level - self.expm.base))
            else:
                fill_powers(longs(powers), terms, ldexp(1, level - self.expm.base))
            out = multiply(self.taylor, powers, NODES)
        else:
            narrower = self.at(level - 1)
            first, out = new_matrix(rows, NODES // 2, kind), new_matrix(rows, NODES, kind)
            if is_double(out):
                take_odd(doubles(narrower), doubles(first), rows * NODES // 2)
            else:
                take_odd(longs(narrower), longs(first), rows * NODES // 2)
            second = multiply(self.expm.step(level - 1), first, self.columns * NODES // 2)
            if is_double(out):
                join(doubles(first), doubles(second), doubles(out), rows)
            else:
                join(longs(first), longs(second), longs(out), rows)
            if rows > 4096:
                self.values.pop(level - 8, None)
        self.values[level] = out
        return out

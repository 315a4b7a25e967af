# A matrix exponential at equally spaced nodes of cells that double in width.

import numpy as np

cimport numpy as cnp
from libc.math cimport ldexp

from .arrays cimport doubles, new_matrix
from .double_double cimport Pair, add_to, exact_product

cdef enum:
    NODES = 64

#: Equally spaced, so that steps of 2**k reach them all. There is none at a cell's start, where a
#: fast mode would magnify the rounding in the state vector before damping it.
NODE_TIMES = np.arange(1, NODES + 1) / NODES


cdef void fill_powers(double* powers, Py_ssize_t count, double width, bint precise) noexcept:
    cdef Py_ssize_t i, plane = count * NODES
    cdef double time
    cdef Pair power
    for i in range(plane):
        time = width * (i % NODES + 1) / NODES
        if precise and i >= 8 * NODES:  # lower powers of a number of 6 bits are exact
            power = exact_product(powers[i - NODES], time)
            add_to(powers + i, plane, power.high, power.low + powers[plane + i - NODES] * time)
        else:
            powers[i] = 1 if i < NODES else powers[i - NODES] * time


cdef void take_odd(const double* values, double* half, Py_ssize_t count) noexcept:
    cdef Py_ssize_t i
    for i in range(count):
        half[i] = values[2 * i + 1]


cdef void join(const double* first, const double* second, double* out, Py_ssize_t rows) noexcept:
    cdef Py_ssize_t i, j, half = NODES // 2
    for i in range(rows):
        for j in range(half):
            out[i * NODES + j] = first[i * half + j]
            out[i * NODES + half + j] = second[i * half + j]


cdef class NodeValues:
    """``expm.step`` at the nodes, times `columns`, which has a row for each state.

    By default the one column is that of the exit rates, per base step, which gives the density.
    Arrays have a row for each state and column. `taylor` holds the series over the base step.
    """

    cdef readonly ScalingAndSquaring expm
    cdef readonly cnp.ndarray taylor
    cdef readonly Py_ssize_t columns
    cdef cnp.ndarray series  # `taylor`, with its low parts if `expm` is precise
    cdef dict values

    def __init__(self, ScalingAndSquaring expm, columns=None):
        cdef cnp.ndarray start
        if columns is None:
            start = expm.rates[:, expm.order:] * ldexp(1, expm.base)
        else:
            start = widened(columns, expm.precise)
        self.expm, self.columns, self.values = expm, cnp.PyArray_DIM(start, 1), {}
        terms = expm.terms(start, expm.base, None)
        self.series = np.array(terms).reshape(len(terms), -1).T.copy()
        self.taylor = rounded(self.series, expm.precise)

    cpdef cnp.ndarray at(self, int level):
        """Return the values on a cell of width ``2**level``."""
        return rounded(self.stored(level), self.expm.precise)

    cdef cnp.ndarray stored(self, int level):
        if level in self.values:
            return self.values[level]
        cdef bint precise = self.expm.precise
        cdef Py_ssize_t rows = cnp.PyArray_DIM(self.series, 0)
        cdef Py_ssize_t terms = cnp.PyArray_DIM(self.series, 1)
        cdef cnp.ndarray out, powers, first, second
        if level <= self.expm.base:
            powers = new_matrix(terms << precise, NODES)
            fill_powers(doubles(powers), terms, ldexp(1, level - self.expm.base), precise)
            out = multiply(self.series, powers, NODES, precise)
        else:
            first = new_matrix(rows, NODES // 2)
            out = new_matrix(rows, NODES)
            take_odd(doubles(self.stored(level - 1)), doubles(first), rows * NODES // 2)
            second = multiply(
                self.expm.whole_step(level - 1), first, self.columns * NODES // 2, precise
            )
            join(doubles(first), doubles(second), doubles(out), rows)
            if rows > 4096:
                self.values.pop(level - 8, None)
        self.values[level] = out
        return out

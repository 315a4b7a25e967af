# Cover the time axis with cells on which ``rows @ expm(T x) @ columns`` is a polynomial.

import numpy as np

cimport numpy as cnp
from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, ldexp
from libc.stdint cimport int64_t

from .arrays cimport doubles, new_vector
from .interrupt cimport spend
from .vectors cimport dot, times_matrix


cdef class CellWidth:
    """A cell width: the step across it, the series of each state's values, and their rounding."""

    cdef cnp.ndarray step, series, noise

    def __init__(self, NodeValues nodes, int level, cnp.ndarray fit, bint densities, bint signed_):
        cdef cnp.ndarray values = nodes.at(level)
        cdef Py_ssize_t i, j, length = nodes.columns * NODES
        cdef double largest, scale = ldexp(1, level - nodes.expm.base) if densities else 1
        cdef double rounding = (8 if nodes.expm.precise else 64) * DBL_EPSILON * signed_
        self.step = nodes.expm.step(level)
        self.series = multiply(values, fit, cnp.PyArray_DIM(fit, 1))
        self.noise = new_vector(nodes.expm.order, cnp.NPY_DOUBLE)
        for i in range(cnp.PyArray_SIZE(self.series)):
            doubles(self.series)[i] *= scale
        for i in range(nodes.expm.order * signed_):
            largest = 0
            for j in range(length):
                largest = max(largest, fabs(doubles(values)[i * length + j]))
            doubles(self.noise)[i] = rounding * largest * scale


cdef double excess(
    const double* series, Py_ssize_t terms, double tolerance, double slack
) noexcept nogil:
    # The two terms past those kept estimate the error, which is held against the least value.
    cdef Py_ssize_t j
    cdef double even = 0, odd = 0
    for j in range(0, terms, 2):
        even += series[j]
        odd += series[j + 1]
    cdef double least = min(fabs(even + odd), fabs(even - odd), fabs(series[0]))
    cdef double error = fabs(series[terms]) + fabs(series[terms + 1])
    return max(error, DBL_EPSILON * fabs(series[0]) / 8) / (tolerance * least + slack)


def adaptive_chebyshev(
    NodeValues nodes, rows, const double[:, ::1] closing, const double[:, ::1] floors,
    cnp.ndarray fit, double tolerance, bint densities, bint signed_, Py_ssize_t most_cells,
    list noises,
):
    """Advance `rows`, which stand at the base step, until ``rows @ closing`` is below `floors`.

    `fit` takes values at the nodes to a Chebyshev series, with an even number of terms and two
    to spare. A cell is at most twice as wide as the one before, so no feature is stepped over.
    Returns the edges, the series by cell and by row and column, and ``rows @ closing`` at each
    cell's end; or None past `most_cells`. Unless it is None, `noises` gets each cell's rounding.
    """
    cdef double[:, ::1] state = np.array(rows, np.float64, order="C")
    cdef Py_ssize_t i, j, count = state.shape[0], n = state.shape[1], columns = closing.shape[1]
    cdef Py_ssize_t cell = 0, stride = fit.shape[1], terms = stride - 2
    cdef int level = nodes.expm.base, lowest = level - 40, loaded = level + 1
    cdef double x = ldexp(1, level)
    cdef double[::1] sizes = np.empty(n), moved = np.empty(n + 1)
    levels = {}
    cdef double[:, :, ::1] series = np.empty((256, count, columns * stride))
    cdef double[:, :, ::1] ends = np.empty((256, count, columns))
    cdef double worst, noise, noisiest
    cdef bint alive = True
    cdef int64_t work = 0
    cdef CellWidth width = None
    edges = [x]
    while alive:
        if cell == most_cells or level < lowest:
            return None
        if cell == series.shape[0]:
            series = np.concatenate([series, series])
            ends = np.concatenate([ends, ends])
        if level != loaded:
            if level not in levels:
                levels[level] = CellWidth(nodes, level, fit, densities, signed_)
                levels.pop(level - 4, None)
            width, loaded = levels[level], level
        worst = noisiest = 0
        for i in range(count):
            times_matrix(
                &state[i, 0], doubles(width.series), n, columns * stride, &series[cell, i, 0]
            )
            for j in range(n):
                sizes[j] = fabs(state[i, j])
            noise = dot(&sizes[0], doubles(width.noise), n)
            noisiest = max(noisiest, noise)
            for j in range(columns):
                worst = max(worst, excess(
                    &series[cell, i, j * stride], terms, tolerance, noise + tolerance * floors[i, j]
                ))
        spend(&work, count * n * (n + columns * stride))
        if not worst <= 1:
            level -= 1
            continue
        alive = False
        for i in range(count):
            times_matrix(&state[i, 0], doubles(width.step), n, n + 1, &moved[0])
            for j in range(n):
                state[i, j] = 0 if fabs(moved[j]) < FLUSHED else moved[j]
            times_matrix(&state[i, 0], &closing[0, 0], n, columns, &ends[cell, i, 0])
            for j in range(columns):
                alive |= fabs(ends[cell, i, j]) > floors[i, j]
        x += ldexp(1, level)
        edges.append(x)
        if noises is not None:
            noises.append(noisiest)
        cell += 1
        # Doubling the width multiplies the error by about 2**terms, but rounding hides an
        # error that small. So a wider cell is tried whenever there is fair room.
        if worst < 0.02 or cell % 8 == 0:
            level += 1
    return (
        np.array(edges),
        np.asarray(series[:cell]).reshape(cell, count * columns, stride)[:, :, :terms],
        np.asarray(ends[:cell]).reshape(cell, count * columns),
    )

"""Cover the time axis with cells on which ``rows @ expm(T x) @ columns`` is a polynomial."""

import numpy as np

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, ldexp
from libc.stdint cimport int64_t

from .interrupt cimport spend
from .vectors cimport dot, times_matrix

cdef double NEGLIGIBLE = 1e-150  # products of larger entries are never subnormal, which is slow


cdef class Level:
    """A cell width: the step across it, and the Chebyshev series of ``expm(T s) @ columns``."""

    cdef const double[:, ::1] step, series
    cdef const double[::1] noise

    def __init__(self, step, series, noise):
        self.step, self.series, self.noise = step, series, noise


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


def march(
    rows, level_at, int level, double x, const double[:, ::1] closing, const double[:, ::1] floors,
    Py_ssize_t terms, double tolerance, Py_ssize_t most_cells,
):
    """March `rows`, which stand at `x`, until all of ``rows @ closing`` is below `floors`.

    A cell is ``2**level`` wide, and the level rises by at most one from cell to cell, so no
    feature is stepped over. `terms` is even. Returns the edges, the series by cell, row and
    column, and ``rows @ closing`` at each cell's end; or None past `most_cells`.
    """
    cdef double[:, ::1] state = np.array(rows, order="C"), moved = np.empty_like(state)
    cdef Py_ssize_t i, j, count = state.shape[0], n = state.shape[1], columns = closing.shape[1]
    cdef Py_ssize_t cell = 0, stride = terms + 2
    cdef int lowest = level - 40, loaded = level + 1
    cdef double[::1] sizes = np.empty(n)
    cdef double[:, :, ::1] series = np.empty((256, count, columns * stride))
    cdef double[:, :, ::1] ends = np.empty((256, count, columns))
    cdef double worst, noise
    cdef bint alive = True
    cdef int64_t work = 0
    cdef Level width = None
    edges = [x]
    while alive:
        if cell == most_cells or level < lowest:
            return None
        if cell == series.shape[0]:
            series = np.concatenate([series, series])
            ends = np.concatenate([ends, ends])
        if level != loaded:
            width, loaded = level_at(level), level
        worst = 0
        for i in range(count):
            times_matrix(
                &state[i, 0], &width.series[0, 0], n, columns * stride, &series[cell, i, 0]
            )
            for j in range(n):
                sizes[j] = fabs(state[i, j])
            noise = dot(&sizes[0], &width.noise[0], n)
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
            times_matrix(&state[i, 0], &width.step[0, 0], n, n, &moved[i, 0])
            for j in range(n):
                state[i, j] = 0 if fabs(moved[i, j]) < NEGLIGIBLE else moved[i, j]
            times_matrix(&state[i, 0], &closing[0, 0], n, columns, &ends[cell, i, 0])
            for j in range(columns):
                alive |= fabs(ends[cell, i, j]) > floors[i, j]
        x += ldexp(1, level)
        edges.append(x)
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

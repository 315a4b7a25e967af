# The matrix exponential over steps that double in length.

import numpy as np

cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals
from libc.limits cimport INT_MAX
from libc.math cimport frexp, ldexp

from .arrays cimport contiguous, doubles, is_double, longs, new_matrix, real
from .vectors cimport times_matrix

from mapdist._errors import InvalidModelError

#: Smaller entries are set to zero, so that no product is subnormal, which would be slow.
NEGLIGIBLE = 1e-150
cdef double FLUSHED = NEGLIGIBLE

cdef enum:
    SMALL = 24  # up to this order, steps are cheap enough to have many, and in long double
    LARGE = 200  # past this order, only the last few steps are kept
    TALLEST = 300


cdef inline real size_of(real value) noexcept:
    return -value if value < 0 else value


cdef cnp.ndarray multiply(cnp.ndarray left, cnp.ndarray right, Py_ssize_t columns):
    # Arrays of one type in C order, taken as matrices such that `right` has these columns.
    cdef Py_ssize_t i, j, k, filled = 0, inner = cnp.PyArray_SIZE(right) // columns
    cdef Py_ssize_t rows = cnp.PyArray_SIZE(left) // inner
    cdef cnp.ndarray out = new_matrix(rows, columns, cnp.PyArray_TYPE(left))
    cdef cnp.longdouble_t total
    if not is_double(left):
        for i in range(rows):
            for j in range(columns):
                total = 0
                for k in range(inner):
                    total += longs(left)[i * inner + k] * longs(right)[k * columns + j]
                longs(out)[i * columns + j] = total
        return out
    for i in range(rows * inner):
        filled += doubles(left)[i] != 0
    if filled * columns > 8000 and 30 * filled > rows * inner:
        return np.matmul(left.reshape(rows, inner), right.reshape(inner, columns), out)
    for i in range(rows):
        times_matrix(
            doubles(left) + i * inner, doubles(right), inner, columns, doubles(out) + i * columns
        )
    return out


cdef bint add_term(real* term, real* total, real* size, Py_ssize_t count, real scale) noexcept:
    # Scale a term and add it up; say if it still matters to any entry.
    cdef bint matters = False
    for i in range(count):
        term[i] = 0 if size_of(term[i] * scale) < FLUSHED else term[i] * scale
        matters |= size_of(term[i]) > 2.0**-60 * size[i]
        size[i] += size_of(term[i])
        total[i] += term[i]
    return matters


cdef bint finish_square(
    real* square, const real* root, Py_ssize_t size, bint markovian, bint less_identity
) noexcept:
    # Return whether the result is still held less the identity.
    cdef Py_ssize_t i, j
    cdef real total, norm = 0
    for i in range(size):
        total = 0
        if markovian:
            for j in range(size):
                total += square[i * size + j]
            for j in range(size):
                square[i * size + j] /= total
        elif less_identity:
            for j in range(size):
                square[i * size + j] += 2 * root[i * size + j]
                total += size_of(square[i * size + j] + (i == j)) if j < size - 1 else 0
            norm = max(norm, total)
    if less_identity and norm < 0.5:
        less_identity = False
        for i in range(size):
            square[i * size + i] += 1
    for i in range(size * size):
        square[i] = 0 if size_of(square[i]) < FLUSHED else square[i]
    return less_identity


cdef cnp.ndarray plus_identity(cnp.ndarray matrix):
    cdef cnp.ndarray out = cnp.PyArray_NewCopy(matrix, cnp.NPY_CORDER)
    cdef Py_ssize_t i, size = cnp.PyArray_DIM(out, 0)
    for i in range(size):
        if is_double(out):
            doubles(out)[i * size + i] += 1
        else:
            longs(out)[i * size + i] += 1
    return out


cdef class ScalingAndSquaring:
    """``expm(chain.hidden * 2**level)``, with the absorbing state as a last row and column.

    Up to the `base` level a step is a Taylor series, summed until every entry has converged;
    above it, the square of the step below. Squaring doubles the error in a row's sum, and that
    would swamp a slow exit. So a Markovian step has its rows rescaled to sum to 1, and any
    other is squared as its difference from the identity for as long as some mode is alive.

    For a discrete chain, `discrete` is the matrix of one step, which is level 0.
    """

    cdef readonly cnp.ndarray generator
    cdef readonly int base
    cdef readonly Py_ssize_t order
    cdef readonly bint markovian
    cdef object discrete
    cdef dict steps
    cdef int settled

    def __init__(self, chain, discrete=None):
        cdef cnp.ndarray hidden = contiguous(chain.hidden, cnp.NPY_DOUBLE)
        cdef Py_ssize_t i, j, n = chain.order
        cdef double size, norm = 0
        cdef int exponent
        self.order, self.markovian, self.discrete = n, chain.markovian, discrete
        extended = not self.markovian and n <= SMALL
        kind = cnp.NPY_LONGDOUBLE if extended else cnp.NPY_DOUBLE
        self.generator = new_matrix(n + 1, n + 1, kind)
        self.generator[:n, :n] = hidden
        self.generator[:n, n] = -self.generator.sum(axis=1)[:n] if extended else chain.exits
        for i in range(n):
            size = 0
            for j in range(n):
                size += size_of(doubles(hidden)[i * n + j])
            norm = max(norm, size)
        frexp(norm, &exponent)
        self.base = 0 if discrete is not None else -exponent - (9 if n <= SMALL else 2)
        self.steps = {}
        self.settled = -INT_MAX if self.markovian else INT_MAX  # the first level held whole

    cdef list terms(self, cnp.ndarray columns, int level, cnp.ndarray total):
        # The Taylor terms of step(level) @ columns, for entries of about 1 and a level up to
        # the base. Given a `total`, all but the first are added to it, and none is kept.
        cdef cnp.ndarray term = columns, size = np.abs(columns)
        cdef Py_ssize_t power = 0, count = cnp.PyArray_SIZE(columns)
        cdef bint matters = True, keep = total is None
        cdef list terms = []
        if keep:
            total = cnp.PyArray_NewCopy(columns, cnp.NPY_CORDER)
        while matters:
            if keep:
                terms.append(term)
            power += 1
            term = multiply(self.generator, term, count // (self.order + 1))
            if is_double(term):
                matters = add_term(
                    doubles(term), doubles(total), doubles(size), count, ldexp(1, level) / power
                )
            else:
                matters = add_term(
                    longs(term), longs(total), longs(size), count,
                    <cnp.longdouble_t>ldexp(1, level) / power,
                )
            PyErr_CheckSignals()
        return terms

    def term_count(self):
        """Return how many Taylor terms give every entry of the base step."""
        size = self.order + 1
        identity = plus_identity(new_matrix(size, size, cnp.PyArray_TYPE(self.generator)))
        return max([
            len(self.terms(np.ascontiguousarray(part), self.base, None))
            for part in np.array_split(identity, 1 + size // 64, axis=1)
        ])

    cdef cnp.ndarray stored(self, int level):
        # The step, less the identity if the level is below `settled`.
        cdef Py_ssize_t size = self.order + 1
        cdef cnp.ndarray step, root
        cdef bint less_identity
        if level in self.steps:
            return self.steps[level]
        if level > self.base + TALLEST:
            raise InvalidModelError(
                f"the model's slowest time scale is over 2**{<int>TALLEST} times its fastest, "
                "more than float64 can follow; check that its exit rates are as meant"
            )
        if level > self.base:
            root = self.stored(level - 1)
            step = multiply(root, root, size)
            less_identity = level <= self.settled
            if is_double(step):
                less_identity = finish_square(
                    doubles(step), doubles(root), size, self.markovian, less_identity
                )
            else:
                less_identity = finish_square(
                    longs(step), longs(root), size, self.markovian, less_identity
                )
            if not less_identity:
                self.settled = min(self.settled, level)
            if self.order > LARGE:
                self.steps.pop(level - 8, None)
            PyErr_CheckSignals()
        elif self.discrete is not None:
            step = plus_identity(self.generator)
            step[:size - 1, :size - 1] = self.discrete
        else:
            step = new_matrix(size, size, cnp.PyArray_TYPE(self.generator))
            self.terms(plus_identity(step), level, step)
            if self.markovian:
                step = plus_identity(step)
        self.steps[level] = step
        return step

    cpdef cnp.ndarray step(self, int level):
        cdef cnp.ndarray step = self.stored(level)
        return plus_identity(step) if level < self.settled else step

    def up_to_the_end(self):
        """Return the steps of the phases, from `base` to one that next to nothing survives."""
        cdef Py_ssize_t i, j, n = self.order
        cdef cnp.ndarray step
        cdef double alive, most = 1
        steps = []
        while most > 2.0**-80:
            step = contiguous(self.step(self.base + len(steps)), cnp.NPY_DOUBLE)
            steps.append(step)
            most = 0
            for i in range(n):
                alive = 0
                for j in range(n):
                    alive += size_of(doubles(step)[i * (n + 1) + j])
                most = max(most, alive)
        return np.array(steps)[:, :n]

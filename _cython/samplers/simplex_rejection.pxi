# Draw a rational process's intervals from the fixed laws of the corners of a simplex.
#
# A state is a weighted sum of the corners, and so is its law. One corner is picked by the positive
# weights, and its table gives x with no search and no root. Within the simplex that is all; outside
# it, x is kept with probability f(x) / f+(x), as in Horvath and Telek's method.

import numpy as np

from libc.math cimport fabs
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from .paths cimport StateFilter
from .vectors cimport dot, times_matrix

cdef enum:
    MOST_CORNERS = 20
    SIMPLEX_BITS = 11  # of the guides

LARGEST_SIMPLEX, SIMPLEX_GUIDE_BITS = MOST_CORNERS, SIMPLEX_BITS
# A state that needs more proposals is solved for. That depends on the state alone, so it is exact.
cdef double MOST_PROPOSALS = 3
# The polynomials have an absolute error, so they serve up to this word: u = 1 - 2**-20.
cdef uint64_t FARTHEST = 0xFFFFF00000000000

# Each draw waits for the one before, so loop overhead is paid in full. A draw is therefore compiled
# for order 3 apart, which is named by the type of a null pointer.
ctypedef struct Triangle:
    char unused
ctypedef struct AnyOrder:
    char unused
ctypedef fused Simplex:
    Triangle
    AnyOrder


cdef class SimplexRejection(StateInversion):
    """``state @ to_weights`` are the weights of the rows of `corners`, whose laws `quantiles` has.

    `powers` has, by cell between `edges`, term and corner, polynomials for the corner's state
    ``corner @ expm(H0 x)`` and then its density. `exits` are the rates of arrival.
    """

    cdef QuantileTable quantiles
    cdef const double[:, ::1] corners, to_weights, spans, powers
    cdef const double[::1] exits
    cdef const uint32_t[::1] guide  # as that of `quantiles`: the first cell that a step meets
    cdef double clear  # a density above this is far from its rounding

    def __init__(
        self, StateFilter filter, labels, QuantileTable quantiles, corners, to_weights, exits,
        spans, powers, guide,
    ):
        super().__init__(filter, labels)
        self.quantiles, self.corners, self.to_weights = quantiles, corners, to_weights
        self.exits, self.spans, self.powers = exits, spans, cache_lines(powers)
        self.guide = guide
        self.clear = 1e-8 * np.abs(exits).max()
        self.nbytes += quantiles.nbytes + powers.nbytes

    cdef void solve_corners(self, Run* run, double x, double* aged) noexcept nogil:
        # As the polynomials, for an x beyond them.
        cdef Py_ssize_t i, n = self.order
        for i in range(n):
            if self.filter.step_to(&self.corners[i, 0], x, run.scratch) < 0:
                memset(run.scratch, 0, n * sizeof(double))
            memcpy(aged + i * (n + 1), run.scratch, n * sizeof(double))
            aged[i * (n + 1) + n] = dot(run.scratch, &self.exits[0], n)

    cdef int fill(self, Run* run, double* x, int64_t* marks, Py_ssize_t count) except -1 nogil:
        if self.order == 3:
            return draw_in_simplex(self, <Triangle*>NULL, run, x, marks, count)
        return draw_in_simplex(self, <AnyOrder*>NULL, run, x, marks, count)


cdef inline void mix(
    Simplex* tag, const double* v, const double* rows, Py_ssize_t n, Py_ssize_t columns, double* out
) noexcept nogil:
    cdef Py_ssize_t j
    if Simplex is Triangle:
        for j in range(columns):
            out[j] = v[0] * rows[j] + v[1] * rows[columns + j] + v[2] * rows[2 * columns + j]
    else:
        times_matrix(v, rows, n, columns, out)


cdef inline double sum_of(const double* entries, Py_ssize_t n, Py_ssize_t stride) noexcept nogil:
    cdef Py_ssize_t j
    cdef double total = 0
    for j in range(n):
        total += entries[j * stride]
    return total


cdef inline bint age_corners(
    SimplexRejection self, Py_ssize_t size, Py_ssize_t cell, double x, double* aged
) noexcept nogil:
    # Write each corner's state and density at x, and say if the polynomials reach there.
    cdef Py_ssize_t j
    cdef const double* spans = &self.spans[0, 0]
    while x >= spans[3 * cell + 1]:
        cell += 1
    if x < spans[3 * cell]:
        return False
    cdef const double* c = assume_aligned(&self.powers[0, 0] + cell * 8 * size)
    cdef double s = (x - spans[3 * cell]) * spans[3 * cell + 2] - 1, q = s * s
    for j in range(size):
        aged[j] = (
            ((c[6 * size + j] * q + c[4 * size + j]) * q + c[2 * size + j]) * q + c[j]
        ) + s * (((c[7 * size + j] * q + c[5 * size + j]) * q + c[3 * size + j]) * q + c[size + j])
    return True


cdef int draw_in_simplex(
    SimplexRejection self, Simplex* tag, Run* run, double* x, int64_t* marks, Py_ssize_t count
) except -1 nogil:
    cdef Py_ssize_t i, j, corner, cell, mark, n = self.order, kinds = self.filter.marks
    if Simplex is Triangle:
        n = 3
    cdef double[MOST_CORNERS + 1] weights, positive, w, v
    cdef double[MOST_CORNERS * (MOST_CORNERS + 1)] aged
    cdef double time, proposals, bound, density, target, least
    cdef uint64_t bits
    cdef Quintics table = self.quantiles.view
    cdef const double* rates = &self.filter.mark_rates[0, 0]
    cdef const double* visible = &self.filter.visible[0, 0, 0]
    cdef double* state = run.state
    for i in range(count):
        mix(tag, state, &self.to_weights[0, 0], n, n, weights)
        for j in range(n):
            positive[j] = weights[j] + fabs(weights[j])  # twice the positive part
        proposals = positive[0]
        for j in range(1, n):
            proposals += positive[j]
        if not proposals <= 2 * MOST_PROPOSALS:
            StateInversion.fill(self, run, x + i, marks if marks == NULL else marks + i, 1)
            continue
        while True:
            # The density may vanish at u = 0, which would leave no state to go on from.
            bits = max(next_word(run), 2048)
            if Simplex is Triangle:
                for j in range(n):
                    prefetch(guided_cell(table, j << SIMPLEX_BITS, bits))
            # One uniform picks the corner; what is left of it decides on acceptance and the mark.
            target, corner = proposals * uniform_of(next_word(run)), 0
            while corner < n - 1 and target >= positive[corner]:
                target -= positive[corner]
                corner += 1
            time = self.quantiles.invert_one(corner << SIMPLEX_BITS, bits)
            cell = self.guide[corner << SIMPLEX_BITS | bits >> 64 - SIMPLEX_BITS]
            if not (bits < FARTHEST and age_corners(self, n * (n + 1), cell, time, aged)):
                self.solve_corners(run, time, aged)
            mix(tag, weights, aged, n, n + 1, w)
            bound = positive[0] * aged[n]
            for j in range(1, n):
                bound += positive[j] * aged[j * (n + 1) + n]
            target = target / positive[corner] * 0.5 * bound
            if target < w[n] and bits & 31:
                break
            # The corners are valid, and so is all between them. A state outside may not be. Its
            # negative mass shows as often as it would matter, and one state in 32 is probed too.
            if w[n] < -1e-4 * sum_of(aged + n, n, n + 1) - self.clear:
                self.filter.report(-1, time)
            self.filter.inspect(state, <uint32_t>(bits >> 11) % <uint32_t>self.filter.probe_groups)
            if target < w[n]:
                break
        x[i], mark, density, least = time, 0, w[n], 0
        if kinds > 1:
            # Without a branch: the mark is the number of sums that the target has passed.
            for j in range(kinds):
                density = dot(w, rates + j * n, n)
                least = min(least, density)
                target -= density
                mark += target >= 0
            mark = min(mark, kinds - 1)
            density = dot(w, rates + mark * n, n)
        if least < -self.clear or not density > self.clear:
            # A sign is in doubt, which the filter settles.
            memcpy(run.scratch, w, n * sizeof(double))
            if kinds > 1:
                self.filter.pick_mark(run.scratch, 0, time)
            self.filter.arrive(run.scratch, mark, time, state)
        else:
            mix(tag, w, visible + mark * n * n, n, n, v)
            density = 1 / density
            for j in range(n):
                state[j] = v[j] * density
        if marks != NULL:
            marks[i] = self.labels[mark + 1]
        charge(run, 64 + n * n)
    return 0

# The state vector of a rational or Markovian process, given the path so far.
#
# Over an interval x the state v flows to ``w = v expm(H0 x)``, and at an arrival with mark k it
# jumps to ``w Hk``, rescaled to sum to 1. A `w` must have room for `scratch_size` doubles.

from libc.math cimport fabs, ldexp
from libc.string cimport memcpy

from .expm cimport Bisection, Found
from .roots cimport solve_from_zero, solve_in_cell
from .vectors cimport choose, dot, times_matrix

cdef enum:
    TERMS = 8  # of a polynomial in the table
    PROBES = 8  # in a group

TABLE_TERMS = TERMS
PROBES_IN_GROUP = PROBES

# The table has an absolute error, so probabilities below this go to bisection.
cdef double EDGE = 2.0**-20
# How negative a density may look, beside the size of its terms. Rounding in a state that lies
# on the boundary of the valid set grows by a factor A with probability 1/A, so a much tighter
# bound would stop long paths of valid models.
cdef double SLACK = 1e-4
# A density that is a smaller share of its terms has too few digits to give the next state.
cdef double CLEAR = 1e-9

# Each draw waits for the one before, so loop overhead is paid in full. The routines below are
# therefore compiled once for each small order, named by the type of a null pointer.
ctypedef struct Two:
    char unused
ctypedef struct Three:
    char unused
ctypedef struct Four:
    char unused
ctypedef struct Other:
    char unused
ctypedef fused Order:
    Two
    Three
    Four
    Other


cdef inline Py_ssize_t order_of(StateFilter filter, Order* tag) noexcept nogil:
    if Order is Two:
        return 2
    elif Order is Three:
        return 3
    elif Order is Four:
        return 4
    else:
        return filter.n


cdef inline void state_in_cell(
    StateFilter filter, Order* tag, const double* v, Py_ssize_t cell, double s, double* w
) noexcept nogil:
    cdef Py_ssize_t i, j, n = order_of(filter, tag)
    cdef const double* c = &filter.table[cell, 0, 0, 0]
    cdef double total, square = s * s, fourth = square * square
    cdef double[TERMS] mixed
    for j in range(n):
        for i in range(TERMS):
            mixed[i] = v[0] * c[i]
        c += TERMS
        for k in range(1, n):
            for i in range(TERMS):
                mixed[i] += v[k] * c[i]
            c += TERMS
        total = (mixed[4] + mixed[5] * s) + square * (mixed[6] + mixed[7] * s)
        w[j] = (mixed[0] + mixed[1] * s) + square * (mixed[2] + mixed[3] * s) + fourth * total


cdef inline double invert_table(
    StateFilter filter, Order* tag, const double* v, double q, double* w
) noexcept nogil:
    # The x at which the sf is q, or -1 outside the table.
    cdef Py_ssize_t i, j, cell = 0, step = filter.stride, n = order_of(filter, tag)
    cdef const double* alive = &filter.alive[0, 0]
    cdef double[TERMS] c
    # A four-way search, whose three products run side by side. Past the last edge are zeros.
    while step:
        cell += step * (
            (dot(v, alive + (cell + step) * n, n) >= q)
            + (dot(v, alive + (cell + 2 * step) * n, n) >= q)
            + (dot(v, alive + (cell + 3 * step) * n, n) >= q)
        )
        step >>= 2
    if cell >= filter.cells or dot(v, alive, n) < q:
        return -1
    cdef const double* survival = &filter.survival[cell, 0, 0]
    for j in range(TERMS):
        c[j] = -v[0] * survival[j]
    for i in range(1, n):
        for j in range(TERMS):
            c[j] -= v[i] * survival[i * TERMS + j]
    # The first three terms of the inverse series leave one step of Halley's method to do.
    cdef double scale = 1 / c[1], mass = -q - c[0], y = mass * scale, a = c[2] * scale
    cdef double s = solve_in_cell(
        c + 1, TERMS - 1, mass, y + y * y * (y * (2 * a * a - c[3] * scale) - a)
    )
    state_in_cell(filter, tag, v, cell, s, w)
    return filter.edges[cell] + (s + 1) * (filter.edges[cell + 1] - filter.edges[cell]) / 2


cdef inline double jump(
    StateFilter filter, Order* tag, const double* w, Py_ssize_t mark, double* v
) noexcept nogil:
    cdef Py_ssize_t i, j, n = order_of(filter, tag)
    cdef const double* matrix = &filter.visible[mark, 0, 0]
    cdef double total, density = dot(w, &filter.mark_rates[mark, 0], n), scale = 1 / density
    if not density > 0:
        return density
    if Order is Other:
        times_matrix(w, matrix, n, n, v)
        for j in range(n):
            v[j] *= scale
    else:
        for j in range(n):
            total = w[0] * matrix[j]
            for i in range(1, n):
                total += w[i] * matrix[i * n + j]
            v[j] = total * scale
    return density


cdef inline Py_ssize_t failing_probe(
    StateFilter filter, Order* tag, const double* v, Py_ssize_t group
) noexcept nogil:
    cdef Py_ssize_t i, j, n = order_of(filter, tag)
    cdef const double* probes = &filter.probes[group, 0, 0]
    cdef double[PROBES] densities
    cdef double size = fabs(v[0])
    for j in range(PROBES):
        densities[j] = v[0] * probes[j]
    for i in range(1, n):
        size += fabs(v[i])
        for j in range(PROBES):
            densities[j] += v[i] * probes[i * PROBES + j]
    for j in range(PROBES):
        if not densities[j] >= -SLACK * size:
            return j
    return -1


cdef inline double clearance(const double* w, const double* rates, Py_ssize_t n) noexcept nogil:
    cdef double density = 0, size = 1e-300
    for i in range(n):
        density += w[i] * rates[i]
        size += fabs(w[i] * rates[i])
    return density / size


cdef void expand(StateFilter filter, double* w) noexcept nogil:
    # After w come the further terms of its Taylor series over one unit.
    cdef Py_ssize_t i, j, n = filter.n
    cdef double share
    for j in range(1, filter.terms):
        times_matrix(w + (j - 1) * n, &filter.generator[0, 0], n, n, w + j * n)
        share = 1.0 / j
        for i in range(n):
            w[j * n + i] *= share


cdef void sum_terms(StateFilter filter, double* w, double y) noexcept nogil:
    cdef Py_ssize_t i, j, n = filter.n
    for j in range(filter.terms - 2, -1, -1):
        for i in range(n):
            w[j * n + i] += y * w[(j + 1) * n + i]


cdef class StateFilter:
    """Polynomial tables of ``expm(H0 x)`` where the order is small; elsewhere `bisection`.

    `generator` and `exits` are per `unit` of time, and `terms` of Taylor's series cover a unit.
    `tables` is None, or the edges, the sf at them by phase, and the polynomials by cell, end
    phase and start phase. `probes` is None for a model that cannot go negative; else the
    densities by group, phase and probe, and their times. ``fail(mark, x)`` raises.
    """

    def __init__(
        self, Bisection bisection, double unit, generator, exits, terms, visible, tables, probes,
        fail,
    ):
        self.bisection, self.unit, self.generator, self.exits = bisection, unit, generator, exits
        self.n, self.marks, self.terms, self.fail = bisection.n, len(visible), terms, fail
        self.visible, self.mark_rates = visible, visible.sum(axis=2)
        self.scratch_size = (self.terms + 1) * self.n + max(self.terms, self.marks)
        self.cost = 64 + self.n * self.marks
        self.nbytes = bisection.nbytes + visible.nbytes
        if tables is None:
            self.cost += (bisection.count + self.terms) * self.n * self.n
        else:
            self.edges, self.alive, self.table = tables
            self.survival = tables[2].sum(axis=1)
            self.cells, self.stride = self.table.shape[0], self.alive.shape[0] // 4
            self.nbytes += 2 * tables[2].nbytes
        if probes is not None:
            self.probes, self.probe_times = probes
            self.probe_groups, self.signed_ = self.probes.shape[0], True

    cdef double invert(self, const double* v, double u, double* w) noexcept nogil:
        # The quantile at u, with the state there in w.
        cdef Py_ssize_t j, n = self.n
        cdef double x = -1
        if self.cells and EDGE < u < 1 - EDGE:
            if n == 2:
                x = invert_table(self, <Two*>NULL, v, 1 - u, w)
            elif n == 3:
                x = invert_table(self, <Three*>NULL, v, 1 - u, w)
            elif n == 4:
                x = invert_table(self, <Four*>NULL, v, 1 - u, w)
            else:
                x = invert_table(self, <Other*>NULL, v, 1 - u, w)
        if x >= 0:
            return x
        # The density may vanish at u = 0, which would leave no state to go on from.
        u = min(u if u > 0 else 2.0**-54, 1 - 2.0**-53)
        memcpy(w, v, n * sizeof(double))
        cdef Found found = self.bisection.search(w, w + n, u, 0)
        expand(self, w)
        cdef double* cdf = w + (self.terms + 1) * n
        for j in range(self.terms):
            cdf[j] = dot(w + j * n, &self.exits[0], n) / (j + 1)
        x = solve_from_zero(cdf, self.terms, found.shortfall)
        sum_terms(self, w, x)
        return (found.units + x) * self.unit

    cdef double look_up(self, const double* v, double x, double* w) noexcept nogil:
        # The cdf at x from the table, with the state there in w; or -1 outside the table.
        if not (self.cells and self.edges[0] <= x < self.edges[self.cells]):
            return -1
        cdef const double* edges = &self.edges[0]
        cdef Py_ssize_t i, half, cell = 0, span = self.cells
        while span > 1:
            half = span >> 1
            cell += half * (edges[cell + half] <= x)
            span -= half
        cdef double alive = 0, s = 2 * (x - edges[cell]) / (edges[cell + 1] - edges[cell]) - 1
        if self.n == 3:
            state_in_cell(self, <Three*>NULL, v, cell, s, w)
        else:
            state_in_cell(self, <Other*>NULL, v, cell, s, w)
        for i in range(self.n):
            alive += w[i]
        return 1 - alive if alive < 1 - EDGE else -1

    cdef double step_to(self, const double* v, double x, double* w) noexcept nogil:
        # As `look_up`, by steps of 2**k units; -1 past the longest.
        cdef Py_ssize_t j, k, n = self.n
        cdef double cdf = 0, gained = 0, length = ldexp(self.unit, self.bisection.count - 1)
        if x >= 2 * length:
            return -1
        memcpy(w, v, n * sizeof(double))
        for k in range(self.bisection.count - 1, -1, -1):
            if x >= length:
                x -= length
                cdf += dot(w, &self.bisection.absorbed[k, 0], n)
                times_matrix(w, &self.bisection.steps[k, 0, 0], n, n, w + n)
                memcpy(w, w + n, n * sizeof(double))
            length /= 2
        x /= self.unit
        expand(self, w)
        for j in range(self.terms - 1, -1, -1):
            gained = (gained + dot(w + j * n, &self.exits[0], n) / (j + 1)) * x
        sum_terms(self, w, x)
        return max(cdf + gained, 0.0)

    cdef Py_ssize_t pick_mark(self, double* w, double u, double x) except -1 nogil:
        # The mark, counted from 0, whose step of the marks' cdf holds u. Their densities are
        # left in the scratch space just after w.
        cdef Py_ssize_t k, lowest = 0
        cdef double* densities = w + self.n
        cdef double total = 0
        for k in range(self.marks):
            densities[k] = dot(w, &self.mark_rates[k, 0], self.n)
            total += max(densities[k], 0.0)
            if densities[k] < densities[lowest]:
                lowest = k
        if densities[lowest] < -SLACK * total:
            self.report(lowest, x)
        return choose(densities, self.marks, u * total)

    cdef bint leave_zero(self, double* w, Py_ssize_t mark) noexcept nogil:
        # At a zero of a signed density the next state is 0/0, and rounding would decide it. So w
        # is moved on to where the density is clear, for the limit; say if there is such a place.
        cdef Py_ssize_t k, n = self.n
        cdef const double* rates = &self.mark_rates[mark, 0]
        if clearance(w, rates, n) < -SLACK:
            return False
        for k in range(self.bisection.count):
            times_matrix(w, &self.bisection.steps[k, 0, 0], n, n, w + n)
            if clearance(w + n, rates, n) > CLEAR:
                memcpy(w, w + n, n * sizeof(double))
                return True
        return False

    cdef int arrive(self, double* w, Py_ssize_t mark, double x, double* v) except -1 nogil:
        cdef double density
        cdef Py_ssize_t i
        if self.signed_ and clearance(w, &self.mark_rates[mark, 0], self.n) < CLEAR:
            StateFilter.leave_zero(self, w, mark)
        if self.n == 2:
            density = jump(self, <Two*>NULL, w, mark, v)
        elif self.n == 3:
            density = jump(self, <Three*>NULL, w, mark, v)
        elif self.n == 4:
            density = jump(self, <Four*>NULL, w, mark, v)
        else:
            density = jump(self, <Other*>NULL, w, mark, v)
        if not density > 0:
            return self.report(-1, x)
        if not self.signed_:
            for i in range(self.n):
                v[i] = v[i] if v[i] > 1e-300 else 0
            return 0
        # Inversion never sees a density that turns negative beyond the point drawn, so each
        # state is tried on one group of probes. The low bits of x make the choice.
        cdef unsigned long long bits
        memcpy(&bits, &x, sizeof(double))
        return StateFilter.inspect(self, v, ((bits >> 8 & 0xFFFF) * self.probe_groups) >> 16)

    cdef int inspect(self, const double* v, Py_ssize_t group) except -1 nogil:
        cdef Py_ssize_t probe
        if self.n == 3:
            probe = failing_probe(self, <Three*>NULL, v, group)
        else:
            probe = failing_probe(self, <Other*>NULL, v, group)
        return 0 if probe < 0 else self.report(-1, self.probe_times[group * PROBES + probe])

    cdef int report(self, Py_ssize_t mark, double x) except -1 nogil:
        with gil:
            self.fail(mark, x)
        return 0

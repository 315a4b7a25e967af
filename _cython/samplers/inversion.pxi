# Draw by inverting tabulated distribution functions.

from libc.stdint cimport int64_t, uint32_t
from numpy.random cimport bitgen_t

from .interrupt cimport spend

cdef enum:
    # Uniforms are drawn a block at a time. The look-ups then run with no call between them,
    # and the processor overlaps their cache misses.
    BLOCK = 256


cdef class Inversion(Sampler):
    """One uniform a value, the same that ``Generator.random`` would give."""

    cdef QuantileTable quantiles

    def __init__(self, QuantileTable quantiles):
        self.quantiles, self.nbytes = quantiles, quantiles.nbytes

    cdef int fill(self, Run* run, double* x, int64_t* marks, Py_ssize_t count) except -1 nogil:
        cdef bitgen_t* rng = run.rng
        cdef const Cell* cells = <const Cell*>&self.quantiles.table[0, 0]
        cdef const uint32_t* guide = &self.quantiles.guide[0, 0]
        cdef double value, steps = self.quantiles.guide.shape[1]
        cdef double[BLOCK] u
        cdef Py_ssize_t i, length
        while count:
            length = min(count, BLOCK)
            for i in range(length):
                u[i] = uniform(rng)
            for i in range(length):
                value = table_quantile(cells, guide, steps, u[i])
                x[i] = value if value >= 0 else self.quantiles.solve(0, u[i])
            x += length
            count -= length
            spend(&run.work, 4 * length)
        return 0


cdef class PathInversion(Sampler):
    """Skip the hidden jumps of a Markovian process.

    From the phase after an arrival, `passages` draws the phase in which the interval ends, and
    `laws` gives the pair its law. From there `arrivals` draws the mark, less 1, and the next phase.
    """

    cdef QuantileTable quantiles
    cdef AliasTable passages, arrivals
    cdef const uint32_t[:, ::1] laws

    def __init__(
        self, QuantileTable quantiles, AliasTable passages, laws, AliasTable arrivals, labels
    ):
        self.quantiles, self.passages, self.arrivals = quantiles, passages, arrivals
        self.laws, self.order, self.labels, self.state_size = laws, len(laws), labels, 1
        self.nbytes = quantiles.nbytes + passages.nbytes + arrivals.nbytes

    cdef int fill(self, Run* run, double* x, int64_t* marks, Py_ssize_t count) except -1 nogil:
        cdef bitgen_t* rng = run.rng
        cdef const Cell* cells = <const Cell*>&self.quantiles.table[0, 0]
        cdef const uint32_t* guide = &self.quantiles.guide[0, 0]
        cdef const Row* passages = self.passages.rows
        cdef const Row* arrivals = self.arrivals.rows
        cdef Py_ssize_t i, length, steps = self.quantiles.guide.shape[1]
        cdef int shift = self.arrivals.phase_bits
        cdef uint32_t outcome, mask = (1u << shift) - 1, phase = <uint32_t>run.state[0]
        cdef double value
        cdef double[BLOCK] u
        cdef uint32_t[BLOCK] laws
        while count:
            length = min(count, BLOCK)
            for i in range(length):
                outcome = pick(passages + phase, word(rng))
                laws[i] = self.laws[phase, outcome]
                outcome = pick(arrivals + outcome, word(rng))
                phase = outcome & mask
                u[i] = uniform(rng)
                if marks != NULL:
                    marks[i] = self.labels[1 + (outcome >> shift)]
            for i in range(length):
                value = table_quantile(cells, guide + laws[i] * steps, steps, u[i])
                x[i] = value if value >= 0 else self.quantiles.solve(laws[i], u[i])
            x += length
            if marks != NULL:
                marks += length
            count -= length
            run.state[0] = phase
            spend(&run.work, 16 * length)
        return 0

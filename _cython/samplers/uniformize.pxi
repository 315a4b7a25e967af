# Walk the uniformized chain many steps at a stride, then draw the time of all the steps.

from libc.stdint cimport int64_t, uint32_t
from numpy.random cimport bitgen_t


cdef class Uniformize(Sampler):
    """`strides` draws a number of steps k and the phase after them.

    The next step is the exit, unless k is `longest`. For a process, `arrivals` then draws the
    mark, less 1, and the next phase. For a distribution, which has no `labels`, it has one
    row, and draws the start; a phase past the last is the mass at zero.
    """

    cdef AliasTable strides, arrivals
    cdef uint32_t longest, phases
    cdef double mean

    def __init__(
        self, AliasTable strides, longest, phases, double mean, AliasTable arrivals, labels=None
    ):
        self.strides, self.longest, self.phases = strides, longest, phases
        self.mean, self.arrivals = mean, arrivals
        self.nbytes = strides.nbytes + arrivals.nbytes
        if labels is not None:
            self.labels, self.order, self.state_size = labels, phases, 1

    cdef int fill(self, Run* run, double* x, int64_t* marks, Py_ssize_t count) except -1 nogil:
        cdef bitgen_t* rng = run.rng
        cdef const Row* strides = self.strides.rows
        cdef const Row* arrivals = self.arrivals.rows
        cdef int shift = self.strides.phase_bits
        cdef uint32_t outcome, phase, stride, mask = (1u << shift) - 1
        cdef int64_t steps
        cdef Py_ssize_t i
        for i in range(count):
            phase = <uint32_t>run.state[0] if self.order else pick(arrivals, word(rng))
            steps, stride = 1, self.longest
            charge(run, 16)
            if phase == self.phases:
                x[i] = 0
                continue
            while stride == self.longest:
                outcome = pick(strides + phase, word(rng))
                stride, phase = outcome >> shift, outcome & mask
                steps += stride
                charge(run, 8)
            if self.order:
                outcome = pick(arrivals + phase, word(rng))
                run.state[0] = outcome & mask
                if marks != NULL:
                    marks[i] = self.labels[1 + (outcome >> shift)]
            x[i] = erlang(rng, steps) * self.mean
        return 0

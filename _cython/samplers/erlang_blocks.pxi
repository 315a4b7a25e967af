# Chains of feedback-Erlang blocks: hyper-Erlang, CF-1, and the hyper and hypo FEB forms.

import numpy as np

from libc.math cimport log
from libc.stdint cimport int64_t


cdef struct Entry:
    # What lies between a phase and the end of its run of equal blocks.
    double mean  # of one phase
    double feedback
    double per_log_feedback
    int64_t block_size
    int64_t phases_left
    int64_t blocks_left
    int64_t successor  # the phase after the run, or -1 for the exit

#: The layout of `Entry`.
ENTRY = np.dtype([
    ("mean", np.float64),
    ("feedback", np.float64),
    ("per_log_feedback", np.float64),
    ("block_size", np.int64),
    ("phases_left", np.int64),
    ("blocks_left", np.int64),
    ("successor", np.int64),
])


cdef class ErlangBlocks(Sampler):
    """`start` has a weight for each entry, then one for the mass at zero."""

    cdef AliasTable starts
    cdef Entry[::1] entries
    cdef bint one_start

    def __init__(self, entries, start):
        self.entries = entries
        self.starts = AliasTable(start.reshape(1, 1, -1))
        self.one_start = np.count_nonzero(start > 0) == 1
        self.nbytes = entries.nbytes + self.starts.nbytes

    cdef double passage(self, Run* run, int64_t phase) noexcept nogil:
        # The time from a phase to the exit. The caller reports the work counted here.
        cdef const Entry* entry
        cdef int64_t shape
        cdef double u, time = 0
        while phase >= 0:
            entry = &self.entries[phase]
            shape = entry.phases_left
            if entry.feedback > 0:
                for _ in range(entry.blocks_left):
                    # A geometric number of returns; most often none, which needs no logarithm.
                    u = 1 - uniform(run.rng)
                    if u <= entry.feedback:
                        shape += entry.block_size * <int64_t>(log(u) * entry.per_log_feedback)
            time += erlang(run.rng, shape) * entry.mean
            run.work += 8 + entry.blocks_left
            phase = entry.successor
        return time

    cdef double propose(self, Run* run) noexcept nogil:
        cdef int64_t phase = pick(self.starts.rows, 0 if self.one_start else word(run.rng))
        return self.passage(run, phase) if phase < self.entries.shape[0] else 0

    cdef int fill(self, Run* run, double* x, int64_t* marks, Py_ssize_t count) except -1 nogil:
        cdef Py_ssize_t i, only = pick(self.starts.rows, 0)
        cdef Entry entry
        if self.one_start and only < self.entries.shape[0]:
            entry = self.entries[only]
            if entry.feedback == 0 and entry.successor < 0:  # an exponential or an Erlang
                for i in range(count):
                    x[i] = erlang(run.rng, entry.phases_left) * entry.mean
                    charge(run, 8)
                return 0
        for i in range(count):
            x[i] = ErlangBlocks.propose(self, run)
            charge(run, 4)
        return 0

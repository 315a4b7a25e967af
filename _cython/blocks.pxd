from libc.stdint cimport int64_t

from .alias cimport Alias
from .sampler cimport Run, Sampler


cdef struct Entry:
    # What lies between a phase and the end of its run of equal blocks.
    double mean  # of one phase
    double feedback
    double per_log_feedback
    int64_t block_size
    int64_t phases_left
    int64_t blocks_left
    int64_t successor  # the phase after the run, or -1 for the exit


cdef class Blocks(Sampler):
    cdef Alias starts
    cdef Entry[::1] entries
    cdef bint one_start

    cdef double passage(self, Run* run, int64_t phase) noexcept nogil
    cdef double propose(self, Run* run) noexcept nogil

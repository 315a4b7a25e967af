from .alias cimport Alias
from .sampler cimport Sampler


cdef class Play(Sampler):
    cdef Alias jumps
    cdef const double[::1] means

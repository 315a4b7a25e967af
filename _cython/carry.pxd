from .flow cimport Flow
from .sampler cimport Sampler


cdef class Carry(Sampler):
    cdef Flow flow

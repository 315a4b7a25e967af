from libc.stdint cimport int64_t, uint64_t
from numpy.random cimport bitgen_t


cdef struct Run:
    # All that changes while drawing, so that threads can share one sampler.
    bitgen_t* rng
    double* state  # where the path stands: a phase number or a state vector
    double* scratch
    int64_t work


cdef inline double uniform(bitgen_t* rng) noexcept nogil:
    return rng.next_double(rng.state)


cdef inline uint64_t word(bitgen_t* rng) noexcept nogil:
    return rng.next_uint64(rng.state)


cdef bitgen_t* unwrap(object bit_generator) except NULL


cdef class Sampler:
    cdef readonly Py_ssize_t nbytes
    cdef Py_ssize_t order  # length of a start vector; 0 for a distribution
    cdef Py_ssize_t state_size
    cdef Py_ssize_t scratch_size
    cdef bint discrete  # values are int64, and are written where the marks would be
    cdef const int64_t[::1] labels  # by mark, counted from 1

    cdef int begin(self, Run* run, const double* start) except -1 nogil
    cdef int fill(self, Run* run, double* x, int64_t* marks, Py_ssize_t count) except -1 nogil
    cdef object run_one(self, Run* run, object lock, const double* start, object pack)
    cdef object run_many(self, Run* run, object lock, const double* start, object pack, size)

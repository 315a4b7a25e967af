# What other kernels may use of this module.

from libc.stdint cimport int64_t

from .expm cimport Bisection


cdef class StateFilter:
    cdef Py_ssize_t n, marks, terms, cells, stride, probe_groups
    cdef readonly Py_ssize_t nbytes
    cdef Py_ssize_t scratch_size
    cdef int64_t cost
    cdef double unit
    cdef Bisection bisection
    cdef const double[:, ::1] generator, mark_rates, alive
    cdef const double[::1] exits, edges, probe_times
    cdef const double[:, :, ::1] visible, survival, probes
    cdef const double[:, :, :, ::1] table
    cdef bint signed_
    cdef object fail

    cdef double invert(self, const double* v, double u, double* w) noexcept nogil
    cdef double look_up(self, const double* v, double x, double* w) noexcept nogil
    cdef double step_to(self, const double* v, double x, double* w) noexcept nogil
    cdef Py_ssize_t pick_mark(self, double* w, double u, double x) except -1 nogil
    cdef bint leave_zero(self, double* w, Py_ssize_t mark) noexcept nogil
    cdef int arrive(self, double* w, Py_ssize_t mark, double x, double* v) except -1 nogil
    cdef int inspect(self, const double* v, Py_ssize_t group) except -1 nogil
    cdef int report(self, Py_ssize_t mark, double x) except -1 nogil

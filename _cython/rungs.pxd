cdef class Rungs:
    cdef const double[:, :, ::1] steps
    cdef const double[:, ::1] absorbed, alive
    cdef readonly Py_ssize_t nbytes
    cdef Py_ssize_t n, count

    cdef long long descend(
        self, double* v, double* spare, double u, double* covered, double* rest
    ) noexcept nogil

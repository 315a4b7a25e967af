cimport numpy as cnp


cdef cnp.ndarray multiply(cnp.ndarray left, cnp.ndarray right, Py_ssize_t columns)


cdef class Ladder:
    cdef readonly cnp.ndarray generator
    cdef readonly int base
    cdef readonly Py_ssize_t order
    cdef readonly bint markovian
    cdef object discrete
    cdef dict steps
    cdef int settled

    cdef list terms(self, cnp.ndarray columns, int level, cnp.ndarray total)
    cdef cnp.ndarray stored(self, int level)
    cpdef cnp.ndarray step(self, int level)

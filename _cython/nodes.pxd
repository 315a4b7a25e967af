cimport numpy as cnp

from .ladder cimport Ladder


cdef enum:
    NODES = 64


cdef class Nodes:
    cdef readonly Ladder ladder
    cdef readonly cnp.ndarray taylor
    cdef readonly Py_ssize_t columns
    cdef dict values

    cpdef cnp.ndarray at(self, int level)

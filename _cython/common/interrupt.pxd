# Lets a loop that runs without the GIL answer Ctrl-C.

from libc.stdint cimport int64_t


cdef extern from "Python.h":
    int PyErr_CheckSignals() except -1


cdef enum:
    # Units of work between two looks at the signals. A unit is a few nanoseconds: one
    # multiply-add with its memory traffic. So the GIL is taken some tens of times a second.
    PATIENCE = 1 << 24


cdef inline int check_signals() except -1 with gil:
    return PyErr_CheckSignals()


cdef inline int spend(int64_t* work, int64_t units) except -1 nogil:
    work[0] += units
    if work[0] < PATIENCE:
        return 0
    work[0] = 0
    return check_signals()

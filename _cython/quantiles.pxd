from libc.stdint cimport uint32_t

from .curve cimport Curve


cdef struct Cell:
    # One cache line. For low <= u < high the quantile is a polynomial in u - low, or, where
    # its constant term is negative, has to be solved for.
    double low
    double high
    double c[6]


cdef class Quantiles:
    cdef Curve curve
    cdef double atom, mass
    cdef const double[:, ::1] table
    cdef const uint32_t[:, ::1] guide  # by law and equal step in u: the first cell it meets
    cdef readonly Py_ssize_t nbytes

    cdef double solve(self, Py_ssize_t law, double u) noexcept nogil


cdef inline double look_up(
    const Cell* cells, const uint32_t* guide, double steps, double u
) noexcept nogil:
    # The quantile at u; negative where `Quantiles.solve` must give it.
    cdef const Cell* cell = cells + guide[<Py_ssize_t>(u * steps)]
    cell += u >= cell.high
    while u >= cell.high:
        cell += 1
    cdef double t = u - cell.low, square = t * t
    return (cell.c[0] + cell.c[1] * t) + square * (
        (cell.c[2] + cell.c[3] * t) + square * (cell.c[4] + cell.c[5] * t)
    )

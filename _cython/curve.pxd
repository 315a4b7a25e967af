cdef enum:
    TERMS = 12  # of a cell's density


cdef struct Piece:
    # The tails at the middle of the cell, and the mass c[0] s + c[1] s**2 + ... from there to
    # the point s, which runs from -1 to 1 over the cell.
    double cdf
    double sf
    double c[TERMS]


cdef inline double rise(const Piece* piece, double s) noexcept nogil:
    # Two chains in s**2 halve the latency of Horner's rule.
    cdef Py_ssize_t j
    cdef double square = s * s, odd = piece.c[TERMS - 2], even = piece.c[TERMS - 1]
    for j in range(TERMS - 4, -1, -2):
        odd = odd * square + piece.c[j]
        even = even * square + piece.c[j + 1]
    return odd * s + even * square


cdef class Curve:
    cdef const double[::1] edges
    cdef const double[:, :, ::1] pieces
    cdef const double[:, ::1] heads, below, above
    cdef readonly Py_ssize_t laws, nbytes
    cdef Py_ssize_t cells

    cdef Py_ssize_t locate(self, double x) noexcept nogil
    cdef double density(self, Py_ssize_t law, Py_ssize_t cell, double x) noexcept nogil
    cdef double tail(self, Py_ssize_t law, Py_ssize_t cell, double x, bint upper) noexcept nogil
    cdef double quantile(self, Py_ssize_t law, double p, bint upper) noexcept nogil

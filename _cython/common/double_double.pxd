# Numbers held as the unevaluated sum of two doubles, which gives about 32 digits (Dekker, 1971).
#
# Unlike long double, this is the same on every platform. It needs each operation rounded as
# written, so the compiler must neither reorder nor fuse them. A matrix is two planes, one after
# the other: the high parts, and then the low ones.

from libc.string cimport memset


cdef struct Pair:
    double high
    double low


cdef inline Pair exact_sum(double a, double b) noexcept nogil:
    cdef Pair out
    out.high = a + b
    cdef double part = out.high - a
    out.low = (a - (out.high - part)) + (b - part)
    return out


cdef inline Pair exact_product(double a, double b) noexcept nogil:
    # Each factor is split into two halves of 26 bits, whose products are exact.
    cdef double x = 134217729.0 * a, y = 134217729.0 * b
    x, y = x - (x - a), y - (y - b)
    cdef Pair out
    out.high = a * b
    out.low = ((x * y - out.high) + x * (b - y) + (a - x) * y) + (a - x) * (b - y)
    return out


cdef inline Pair quotient(Pair a, Pair b) noexcept nogil:
    cdef double first = a.high / b.high
    cdef Pair back = exact_product(first, b.high)
    return exact_sum(first, (((a.high - back.high) - back.low) + a.low - first * b.low) / b.high)


cdef inline void add_multiple(
    double* out, Py_ssize_t out_plane, Pair factor, const double* row, Py_ssize_t row_plane,
    Py_ssize_t count,
) noexcept nogil:
    # out += factor * row. The low parts only gather the errors, so `normalise` must follow.
    cdef Py_ssize_t j
    cdef Pair term, total
    for j in range(count):
        term = exact_product(factor.high, row[j])
        total = exact_sum(out[j], term.high)
        out[out_plane + j] += (total.low + term.low) + (
            factor.high * row[row_plane + j] + factor.low * row[j]
        )
        out[j] = total.high


cdef inline void add_to(double* out, Py_ssize_t plane, double high, double low) noexcept nogil:
    # One entry += high + low.
    cdef Pair total = exact_sum(out[0], high)
    total = exact_sum(total.high, total.low + (out[plane] + low))
    out[0], out[plane] = total.high, total.low


cdef inline void normalise(double* values, Py_ssize_t plane, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t j
    cdef Pair total
    for j in range(count):
        total = exact_sum(values[j], values[plane + j])
        values[j], values[plane + j] = total.high, total.low


cdef inline void product_row(
    const double* left, const double* right, double* out, Py_ssize_t i, Py_ssize_t rows,
    Py_ssize_t inner, Py_ssize_t columns,
) noexcept nogil:
    # Row i of out = left @ right.
    cdef Py_ssize_t k
    cdef Pair factor
    out += i * columns
    memset(out, 0, columns * sizeof(double))
    memset(out + rows * columns, 0, columns * sizeof(double))
    for k in range(inner):
        factor.high, factor.low = left[i * inner + k], left[(rows + i) * inner + k]
        if factor.high != 0:
            add_multiple(out, rows * columns, factor, right + k * columns, inner * columns, columns)
    normalise(out, rows * columns, columns)

from libc.math cimport frexp
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy


cdef struct Wide:
    # mantissa * 2**exponent. The exponent is a double, so nothing ever underflows.
    double mantissa
    double exponent


cdef inline double power_of_two(double exponent) noexcept nogil:
    # For whole exponents up to 1023; zero where the result would be subnormal.
    cdef uint64_t bits = <uint64_t>(<int64_t>max(exponent, -1023.0) + 1023) << 52
    cdef double result
    memcpy(&result, &bits, sizeof(double))
    return result


cdef inline Wide widen(double mantissa, double exponent) noexcept nogil:
    cdef int shift
    cdef Wide result
    result.mantissa = frexp(mantissa, &shift)
    result.exponent = exponent + shift
    return result


cdef inline void accumulate(Wide* total, double mantissa, double exponent) noexcept nogil:
    if mantissa == 0:
        return
    if total.mantissa == 0:
        total.mantissa, total.exponent = mantissa, exponent
    elif exponent > total.exponent:
        total.mantissa = total.mantissa * power_of_two(total.exponent - exponent) + mantissa
        total.exponent = exponent
    else:
        total.mantissa += mantissa * power_of_two(exponent - total.exponent)


cdef class WideSteps:
    cdef object levels
    cdef const Wide** steps
    cdef Py_ssize_t size, count
    cdef double unit
    cdef const double[::1] rates
    cdef const Py_ssize_t[::1] starts, targets

    cdef int series(self, Wide* v, double x, int64_t* work) except -1 nogil
    cdef int advance(self, Wide* v, double x, int64_t* work) except -1 nogil

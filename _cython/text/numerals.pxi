# Read numbers and ISO 8601 dates from the cells that `rows.locate` finds.
#
# Beside its value each cell gets a form, so that the caller can judge the column as a whole.

import numpy as np

from cpython.conversion cimport PyOS_string_to_double
from libc.math cimport fma, pow
from libc.stdint cimport INT64_MAX, int64_t, uint64_t, uint8_t
from libc.string cimport strncmp


cpdef enum Form:
    UNREADABLE
    TOO_LARGE
    INTEGER
    POINT
    COMMA
    # As in 1.234 and 1,234, where the mark could also group thousands.
    DOUBTFUL_POINT
    DOUBTFUL_COMMA
    LOCAL_DATE
    ZONED_DATE

cdef enum:
    LONGEST = 400  # bytes in a number
    PLACES = 18  # decimal places that are kept in an integer


cdef struct Decimal:
    # The value is 0.d1 d2 ... times 10**point, where d1 is not 0.
    char digits[LONGEST]
    int count
    int point
    bint negative


cdef struct Fixed:
    # The value is whole + fraction / 10**PLACES + rest.
    int64_t whole
    int64_t fraction
    double rest


cdef double[23] TENS = [float(10**k) for k in range(23)]


cdef inline bint is_digit(const char* p, const char* stop) noexcept:
    return p < stop and c'0' <= p[0] <= c'9'


cdef inline const char* take_digits(const char* p, const char* stop, Decimal* x) noexcept:
    cdef int count = x.count
    while count == 0 and p < stop and p[0] == c'0':
        p += 1
    while is_digit(p, stop):
        x.digits[count] = p[0]
        count += 1
        p += 1
    x.count = count
    return p


cdef Form read_decimal(const char* p, const char* stop, Decimal* x) noexcept:
    cdef Form form = INTEGER
    cdef const char* first
    cdef const char* mark
    cdef int places = 0, exponent = 0, sign = 1
    if not 0 < stop - p < LONGEST:
        return UNREADABLE
    x.count, x.negative = 0, p[0] == c'-'
    first = p + (p[0] == c'-' or p[0] == c'+')
    p = mark = take_digits(first, stop, x)
    if p < stop and (p[0] == c'.' or p[0] == c','):
        p = take_digits(p + 1, stop, x)
        places = p - mark - 1
        if places == 3 and p == stop and 0 < mark - first <= 3 and first[0] != c'0':
            form = DOUBTFUL_POINT if mark[0] == c'.' else DOUBTFUL_COMMA
        else:
            form = POINT if mark[0] == c'.' else COMMA
    if mark == first and places == 0:
        return UNREADABLE
    if p < stop and p[0] in b"eEdD":  # Fortran writes D
        p += 1
        if p < stop and p[0] in b"+-":
            sign = -1 if p[0] == c'-' else 1
            p += 1
        if not is_digit(p, stop):
            return UNREADABLE
        while is_digit(p, stop):
            exponent = min(10 * exponent + (p[0] - c'0'), 5000)
            p += 1
    x.point = x.count - places + sign * exponent if x.count else 0
    return form if p == stop else UNREADABLE


cdef inline double quotient(uint64_t mantissa, double divisor) noexcept:
    """Return ``mantissa / divisor`` correctly rounded, or -1 if it is too close to a tie."""
    cdef double high = <double>mantissa, low = <double><int64_t>(mantissa - <uint64_t>high)
    cdef double rough = high / divisor
    if low == 0:
        return rough
    # The remainder from fma is exact, so the correction is off by only two roundings.
    cdef double correction = (fma(-rough, divisor, high) + low) / divisor
    cdef double result = rough + correction * (1 + 1e-12)
    return result if result == rough + correction * (1 - 1e-12) else -1


cdef double nearest_double(const Decimal* x) except? -1:
    """Return the magnitude, correctly rounded."""
    cdef char text[LONGEST + 8]
    cdef int i, exponent = x.point - x.count, size = abs(exponent)
    cdef uint64_t mantissa = 0
    cdef double value
    if x.count <= 19 and -22 <= exponent <= 0:  # up to 1e22, the powers of ten are exact
        for i in range(x.count):
            mantissa = 10 * mantissa + (x.digits[i] - c'0')
        value = quotient(mantissa, TENS[size])
        if value >= 0:
            return value
    for i in range(x.count):
        text[i] = x.digits[i]
    text[x.count], text[x.count + 1] = c'e', c'-' if exponent < 0 else c'+'
    for i in range(x.count + 5, x.count + 1, -1):
        text[i] = c'0' + size % 10
        size //= 10
    text[x.count + 6] = 0
    return PyOS_string_to_double(text, NULL, NULL)


cdef inline int digit_at(const Decimal* x, int i) noexcept:
    return x.digits[i] - c'0' if 0 <= i < x.count else 0


cdef bint to_fixed(const Decimal* x, Fixed* out) noexcept:
    """Split a number at its decimal mark; return False if the whole part overflows."""
    cdef int i, sign = -1 if x.negative else 1
    cdef int64_t whole = 0, fraction = 0
    cdef double rest = 0
    for i in range(x.point):
        if i >= 18 and whole > (INT64_MAX - digit_at(x, i)) // 10:
            return False
        whole = 10 * whole + digit_at(x, i)
    for i in range(x.point, x.point + PLACES):
        fraction = 10 * fraction + digit_at(x, i)
    for i in range(max(x.point + PLACES, 0), x.count):
        rest += digit_at(x, i) * pow(10, x.point - i - 1)
    out.whole, out.fraction, out.rest = sign * whole, sign * fraction, sign * rest
    return True


cdef inline int field(const char* p, const char* stop, int width) noexcept:
    """Return the value of `width` digits, or -1."""
    cdef int i, value = 0
    for i in range(width):
        if stop - p <= i or not is_digit(p + i, stop):
            return -1
        value = 10 * value + (p[i] - c'0')
    return value


cdef inline int64_t days_before(int year, int month) noexcept:
    """Count the days up to a month's first; years begin in March, so that leap days come last."""
    if month < 3:
        year, month = year - 1, month + 12
    return 365 * year + year // 4 - year // 100 + year // 400 + (153 * (month - 3) + 2) // 5


cdef Form read_zone(const char* p, const char* stop, Fixed* out) noexcept:
    cdef int hours, minutes = 0
    if p == stop:
        return LOCAL_DATE
    p += p[0] == c' '
    if (stop - p == 1 and p[0] in b"Zz") or (stop - p == 3 and strncmp(p, "UTC", 3) == 0):
        return ZONED_DATE
    if stop - p < 3 or p[0] not in b"+-":
        return UNREADABLE
    hours = field(p + 1, stop, 2)
    if stop - p > 3:
        minutes = field(stop - 2, stop, 2) if stop - p == 5 + (p[3] == c':') else -1
    if not (0 <= hours < 24 and 0 <= minutes < 60):
        return UNREADABLE
    out.whole += (3600 * hours + 60 * minutes) * (1 if p[0] == c'-' else -1)
    return ZONED_DATE


cdef Form read_date(const char* p, const char* stop, Fixed* out) noexcept:
    """Read a date as seconds from an origin of no importance."""
    cdef int hour = 0, minute = 0, second = 0
    cdef int year = field(p, stop, 4), month = field(p + 5, stop, 2), day = field(p + 8, stop, 2)
    cdef const char* mark
    cdef Decimal x
    if year < 1 or not 1 <= month <= 12 or p[7] != p[4]:
        return UNREADABLE
    if not 1 <= day <= days_before(year, month + 1) - days_before(year, month):
        return UNREADABLE
    out.fraction, out.rest = 0, 0
    p += 10
    if p < stop:
        if stop - p < 6 or p[0] not in b"Tt " or p[3] != c':':
            return UNREADABLE
        hour, minute = field(p + 1, stop, 2), field(p + 4, stop, 2)
        p += 6
        if stop - p >= 3 and p[0] == c':':
            second = field(p + 1, stop, 2)
            p += 3
            if p < stop and p[0] in b".,":
                mark, p = p, p + 1
                while is_digit(p, stop):
                    p += 1
                if read_decimal(mark, p, &x) == UNREADABLE:
                    return UNREADABLE
                to_fixed(&x, out)
    if not (0 <= hour < 24 and 0 <= minute < 60 and 0 <= second < 60):
        return UNREADABLE
    out.whole = 86400 * (days_before(year, month) + day) + 3600 * hour + 60 * minute + second
    return read_zone(p, stop, out)


cdef inline bint is_date(const char* p, const char* stop) noexcept:
    return stop - p >= 10 and p[4] in b"-/" and is_digit(p + 3, stop)


def floats(bytes text, const int64_t[:, ::1] spans):
    """Return the cells' forms, and the nearest float64 to each that is a number."""
    cdef const char* base = text
    cdef Py_ssize_t i, n = spans.shape[0]
    forms_array, values_array = np.empty(n, np.uint8), np.zeros(n)
    cdef uint8_t[::1] forms = forms_array
    cdef double[::1] values = values_array
    cdef Decimal x
    cdef Fixed date
    for i in range(n):
        if is_date(base + spans[i, 0], base + spans[i, 1]):
            forms[i] = read_date(base + spans[i, 0], base + spans[i, 1], &date)
        else:
            forms[i] = read_decimal(base + spans[i, 0], base + spans[i, 1], &x)
            if forms[i] != UNREADABLE:
                values[i] = 0 - nearest_double(&x) if x.negative else nearest_double(&x)
    return forms_array, values_array


def fixed(bytes text, const int64_t[:, ::1] spans):
    """Return the cells' forms, whole parts, first 18 decimal places as integers, and the rest."""
    cdef const char* base = text
    cdef Py_ssize_t i, n = spans.shape[0]
    arrays = np.empty(n, np.uint8), np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n)
    cdef uint8_t[::1] forms = arrays[0]
    cdef int64_t[::1] whole = arrays[1], fraction = arrays[2]
    cdef double[::1] rest = arrays[3]
    cdef Decimal x
    cdef Fixed value = Fixed(0, 0, 0)
    for i in range(n):
        if is_date(base + spans[i, 0], base + spans[i, 1]):
            forms[i] = read_date(base + spans[i, 0], base + spans[i, 1], &value)
        else:
            forms[i] = read_decimal(base + spans[i, 0], base + spans[i, 1], &x)
            if forms[i] != UNREADABLE and not to_fixed(&x, &value):
                forms[i] = TOO_LARGE
        whole[i], fraction[i], rest[i] = value.whole, value.fraction, value.rest
    return arrays

# Roots of increasing polynomials, by iterations that cannot leave their bracket.

from libc.math cimport fabs, pow, sqrt


cdef inline double solve_from_zero(const double* c, Py_ssize_t terms, double p) noexcept nogil:
    # The y in [0, 1] where c[0] y + c[1] y**2 + ... = p. Newton's method runs on logarithms,
    # as the polynomial may start like any power of y and the root may be tiny.
    cdef Py_ssize_t j
    cdef double value, slope, guess, y = 1, low = 1e-305, high = 1
    if not p > 0:
        return 0
    for _ in range(100):
        value = slope = 0
        for j in range(terms - 1, -1, -1):
            slope = slope * y + (j + 1) * c[j]
            value = value * y + c[j]
        if value * y < p:
            low = y
        else:
            high = y
        guess = -1
        if fabs(slope - value) < 0.01 * value:  # all but linear, so there is no need for a power
            guess = (p + (slope - value) * y) / slope
        elif value > 0 and slope > 0:
            guess = y * pow(p / value / y, value / slope)
        if fabs(guess - y) <= 1e-9 * y:
            return min(guess, 1.0)
        y = guess if low < guess < high else sqrt(low) * sqrt(high)
        if high - low <= 4e-16 * high:
            break
    return y


cdef inline double solve_in_cell(
    const double* c, Py_ssize_t terms, double p, double s
) noexcept nogil:
    # The s in [-1, 1] where c[0] s + c[1] s**2 + ... = p, by Halley's method from a guess.
    cdef Py_ssize_t j
    cdef double value, slope, bend, step, low = -1, high = 1
    for _ in range(64):
        if not low <= s <= high:
            s = (low + high) / 2
        value, slope, bend = c[terms - 1], 0, 0
        for j in range(terms - 2, -1, -1):
            bend = bend * s + slope
            slope = slope * s + value
            value = value * s + c[j]
        bend = bend * s + slope
        slope = slope * s + value
        value = value * s - p
        step = value * slope / (slope * slope - value * bend)
        # The error after a step is of its cube, unless the slope is about to vanish.
        if fabs(step) < 2e-5 and fabs(value * bend) < 2e-5 * slope * slope:
            return s - step
        if value < 0:
            low = s
        else:
            high = s
        s = s - step if low < s - step < high else (low + high) / 2
    return s

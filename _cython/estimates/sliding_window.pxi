# Averages over every position of a window on a trace, whose end is joined to its start.

from libc.math cimport exp, expm1


def count_variance(const double[::1] epochs, double window):
    """Return the variance of the count in a window, which is shorter than the trace."""
    cdef Py_ssize_t n = epochs.shape[0], left = 0, entered = 0
    cdef double span = epochs[n - 1], mean = n * window / span
    # The window starts at ``anchor - offset``. Kept apart, the two lose nothing of a short window.
    cdef double anchor = 0, offset = 0, total = 0, coming, excess
    with nogil:
        while entered < n and epochs[entered] < window:
            entered += 1
        while left < n:
            coming = epochs[entered] if entered < n else span + epochs[entered - n]
            excess = entered - left - mean
            if entered < left + n and coming - epochs[left] < window:
                total += excess * excess * ((coming - anchor) + (offset - window))
                anchor, offset = coming, window
                entered += 1
            else:
                total += excess * excess * ((epochs[left] - anchor) + offset)
                anchor, offset = epochs[left], 0
                left += 1
    return total / span


def mean_found(const double[::1] intervals, double rate):
    """Return the mean number of earlier arrivals that one finds, if each leaves at this rate."""
    cdef Py_ssize_t i, n = intervals.shape[0]
    cdef double found = 0, total = 0, span = 0
    with nogil:
        for i in range(n):
            found = (found + 1) * exp(-rate * intervals[i])
            span += intervals[i]
        found /= -expm1(-rate * span)  # what all the earlier laps leave
        for i in range(n):
            found = (found + 1) * exp(-rate * intervals[i])
            total += found
    return total / n

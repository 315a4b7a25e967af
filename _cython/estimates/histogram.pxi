# A histogram of waits for each batch of a run. The leading bits of a positive double rise with
# its logarithm, so a shift finds the bin, and every bin has about the same relative width.

from libc.stdint cimport int64_t
from libc.string cimport memcpy


def tally(
    const double[::1] waits,
    int64_t position,
    int64_t period,
    int shift,
    int64_t first,
    int64_t[:, ::1] counts,
    double[::1] sums,
):
    """Add waits to the `counts` and `sums` of their batches, which divide `period` jobs evenly.

    The first wait is that of job `position`, and jobs are numbered modulo the period. Column 0
    counts lost jobs, and column 1 waits of zero. Column k > 1 counts those up to and including
    the double with the bits ``(first + k) << shift``; the last takes all longer ones too.
    """
    cdef Py_ssize_t i, stop, batch, begin = 0, batches = sums.shape[0]
    cdef int64_t bits, column, last = counts.shape[1] - 1
    cdef double total
    with nogil:
        while begin < waits.shape[0]:
            position %= period
            batch, total = position * batches // period, 0
            stop = begin + ((batch + 1) * period + batches - 1) // batches - position
            stop = min(stop, waits.shape[0])
            for i in range(begin, stop):
                memcpy(&bits, &waits[i], 8)
                column = min(max(((bits - 1) >> shift) + 1 - first, 2), last)
                if bits <= 0:
                    column = 1 if bits == 0 else 0
                counts[batch, column] += 1
                total += max(waits[i], 0.0)
            sums[batch] += total
            position, begin = position + stop - begin, stop

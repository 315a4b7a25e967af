# Draw independent values by inverting a tabulated distribution function.

from libc.stdint cimport int64_t, uint64_t


cdef class Inversion(Sampler):
    """One uniform a value, the same that ``Generator.random`` would give.

    The quantiles are multiplied by `scale`. Given `labels`, it is a Poisson process of one mark.
    """

    cdef QuantileTable quantiles
    cdef double scale

    def __init__(self, QuantileTable quantiles, double scale=1, labels=None):
        self.quantiles, self.scale, self.nbytes = quantiles, scale, quantiles.nbytes
        if labels is not None:
            self.labels, self.order, self.state_size = labels, 1, 1

    cdef int fill(self, Run* run, double* x, int64_t* marks, Py_ssize_t count) except -1 nogil:
        cdef uint64_t[BLOCK] words
        cdef double scale = self.scale
        cdef Py_ssize_t i, length
        if marks != NULL and self.order:
            for i in range(count):
                marks[i] = self.labels[1]
        while count:
            length = min(count, BLOCK)
            fill_uniforms(run, words, length)
            self.quantiles.invert(NULL, words, x, length)
            if scale != 1:
                for i in range(length):
                    x[i] *= scale
            x += length
            count -= length
            charge(run, 2 * length)
        return 0

    cdef int fill_one(self, Run* run, double* x, int64_t* mark) except -1 nogil:
        cdef uint64_t bits
        fill_uniforms(run, &bits, 1)
        x[0] = self.quantiles.invert_one(0, bits) * self.scale
        if self.order:
            mark[0] = self.labels[1]
        return 0

# Dense vector arithmetic in a fixed order of summation, so that results do not depend on a BLAS.


cdef inline double dot(const double* a, const double* b, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    cdef double total = a[0] * b[0]
    for i in range(1, n):
        total += a[i] * b[i]
    return total


cdef inline void times_matrix(
    const double* v, const double* matrix, Py_ssize_t rows, Py_ssize_t columns, double* out
) noexcept nogil:
    # out = v @ matrix. A small one is taken four columns at a time, which stay in registers; in
    # a large one, skipping zeros pays. The two give the same bits.
    cdef Py_ssize_t i, j = 0
    cdef double weight, a, b, c, d
    cdef const double* row
    if rows <= 32 and columns >= 4:
        while j < columns:
            j = min(j, columns - 4)
            a = b = c = d = 0
            for i in range(rows):
                row = matrix + i * columns + j
                a += v[i] * row[0]
                b += v[i] * row[1]
                c += v[i] * row[2]
                d += v[i] * row[3]
            out[j], out[j + 1], out[j + 2], out[j + 3] = a, b, c, d
            j += 4
        return
    for j in range(columns):
        out[j] = 0
    for i in range(rows):
        weight = v[i]
        if weight != 0:
            for j in range(columns):
                out[j] += weight * matrix[i * columns + j]


cdef inline Py_ssize_t choose(const double* weights, Py_ssize_t n, double target) noexcept nogil:
    # The first index at which the positive weights sum past the target. Rounding can leave
    # the target past them all; then it is the last positive one.
    cdef Py_ssize_t i, last = 0
    for i in range(n):
        if weights[i] > 0:
            last = i
            target -= weights[i]
            if target < 0:
                break
    return last

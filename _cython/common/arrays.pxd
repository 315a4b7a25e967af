# Small-array helpers. On a small model a NumPy call costs more than its arithmetic, and a
# first draw would make hundreds of them.

cimport numpy as cnp


cdef inline double* doubles(cnp.ndarray array) noexcept:
    return <double*>cnp.PyArray_DATA(array)


cdef inline cnp.ndarray contiguous(object array, int kind):
    # The array itself if it is in C order and of this type, else a copy that is.
    return cnp.PyArray_FROM_OTF(array, kind, cnp.NPY_ARRAY_CARRAY_RO | cnp.NPY_ARRAY_FORCECAST)


cdef inline cnp.ndarray new_copy(object array, Py_ssize_t entries):
    cdef cnp.ndarray source = contiguous(array, cnp.NPY_DOUBLE)
    if cnp.PyArray_SIZE(source) != entries:
        raise ValueError(f"expected {entries} entries, not {cnp.PyArray_SIZE(source)}")
    return cnp.PyArray_NewCopy(source, cnp.NPY_CORDER)


cdef inline cnp.ndarray new_vector(Py_ssize_t length, int kind):
    cdef cnp.npy_intp shape = length
    return cnp.PyArray_ZEROS(1, &shape, kind, 0)


cdef inline cnp.ndarray new_matrix(Py_ssize_t rows, Py_ssize_t columns):
    cdef cnp.npy_intp[2] shape = [rows, columns]
    return cnp.PyArray_ZEROS(2, shape, cnp.NPY_DOUBLE, 0)

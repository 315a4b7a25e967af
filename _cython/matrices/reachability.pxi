# Breadth-first search over the non-zero entries of a matrix.

cimport numpy as cnp

from .arrays cimport contiguous, doubles, new_vector


def reachable(matrix, seeds, bint backward=False):
    """Mark the phases that non-zero entries lead to from the non-zero `seeds`, these included.

    `backward` marks those that lead to the seeds.
    """
    cdef cnp.ndarray edges = contiguous(matrix, cnp.NPY_DOUBLE)
    cdef cnp.ndarray marked = cnp.PyArray_NewCopy(contiguous(seeds, cnp.NPY_BOOL), cnp.NPY_CORDER)
    cdef Py_ssize_t i, j, done = 0, found = 0, n = cnp.PyArray_SIZE(marked)
    if cnp.PyArray_SIZE(edges) != n * n:
        raise ValueError("the matrix and the seeds differ in order")
    cdef cnp.ndarray memory = new_vector(n, cnp.NPY_INTP)
    cdef cnp.npy_intp* queue = <cnp.npy_intp*>cnp.PyArray_DATA(memory)
    cdef cnp.npy_bool* seen = <cnp.npy_bool*>cnp.PyArray_DATA(marked)
    for i in range(n):
        if seen[i]:
            queue[found] = i
            found += 1
    while done < found < n:
        i = queue[done]
        done += 1
        for j in range(n):
            if not seen[j] and doubles(edges)[j * n + i if backward else i * n + j] != 0:
                seen[j] = True
                queue[found] = j
                found += 1
    return marked

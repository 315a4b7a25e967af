from libc.stdint cimport uint32_t, uint64_t


cdef struct Slot:
    uint64_t cut  # words of this slot below the cut give the first outcome
    uint32_t outcome[2]


cdef struct Row:
    const Slot* slots
    int shift


cdef inline uint32_t pick(const Row* row, uint64_t word) noexcept nogil:
    # The top bits choose the slot and the others the side, without a branch.
    cdef const Slot* slot = row.slots + (word >> row.shift)
    return slot.outcome[word >= slot.cut]


cdef class Alias:
    cdef Row* rows
    cdef Slot* slots
    cdef int phase_bits
    cdef readonly Py_ssize_t nbytes

# Neuts and Pagano's method: walk the jump chain, then draw one Erlang for each distinct rate.

from libc.stdint cimport int64_t, uint32_t


cdef class Count(Play):
    """`groups` names, for each phase, the first phase that has the same rate."""

    cdef const int64_t[::1] groups

    def __init__(self, const int64_t[::1] groups, AliasTable jumps, means, labels=None):
        super().__init__(jumps, means, labels)
        self.groups = groups
        self.scratch_size = 2 * groups.shape[0] + 1

    cdef int fill(self, Run* run, double* x, int64_t* marks, Py_ssize_t count) except -1 nogil:
        cdef const Row* rows = self.jumps.rows
        cdef Py_ssize_t i, j, group, seen, n = self.groups.shape[0]
        cdef int64_t* visits = <int64_t*>run.scratch
        cdef int64_t* visited = visits + n
        cdef uint32_t outcome, mask = (1u << self.jumps.phase_bits) - 1
        cdef double time
        for j in range(n):
            visits[j] = 0
        for i in range(count):
            outcome = <uint32_t>run.state[0] if self.order else pick(rows + n, word(run.rng))
            seen = 0
            while outcome < n:
                group = self.groups[outcome]
                visited[seen] = group
                seen += visits[group] == 0
                visits[group] += 1
                outcome = pick(rows + outcome, word(run.rng))
                charge(run, 4)
            time = 0
            for j in range(seen):
                group = visited[j]
                time += erlang(run.rng, visits[group]) * self.means[group]
                visits[group] = 0
            x[i] = time
            if self.order:
                run.state[0] = outcome & mask
                if marks != NULL:
                    marks[i] = self.labels[outcome >> self.jumps.phase_bits]
            charge(run, 4 + 16 * seen)
        return 0

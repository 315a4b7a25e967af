# Horvath and Telek's acceptance-rejection, for start vectors with negative entries.
#
# A proposal comes from the positive entries alone, and is kept with probability f(x) / f+(x).

from libc.math cimport fabs
from libc.stdint cimport int64_t

from .expm cimport PiecewiseLaws
from .paths cimport StateFilter
from .vectors cimport choose, dot, times_matrix


cdef class FebRejection(Sampler):
    """The laws of `densities` are f+ and f; `proposals` is the mean number for a draw."""

    cdef ErlangBlocks blocks
    cdef PiecewiseLaws densities
    cdef double proposals, atom

    def __init__(self, ErlangBlocks blocks, PiecewiseLaws densities, double proposals, double atom):
        self.blocks, self.densities, self.proposals, self.atom = blocks, densities, proposals, atom
        self.nbytes = blocks.nbytes + densities.nbytes

    cdef int fill(self, Run* run, double* x, int64_t* marks, Py_ssize_t count) except -1 nogil:
        cdef Py_ssize_t i, cell
        cdef double time, bound
        for i in range(count):
            time = 0
            if self.atom == 0 or uniform(run.rng) >= self.atom:
                while True:
                    time = self.blocks.propose(run)
                    cell = self.densities.locate(time)
                    bound = self.proposals * self.densities.density(0, cell, time)
                    if uniform(run.rng) * bound < self.densities.density(1, cell, time):
                        break
                    charge(run, 32)
            x[i] = time
            charge(run, 32)
        return 0


cdef class PathFebRejection(StateInversion):
    """`basis` takes a state to a start vector of `blocks`; `densities` has a law for each phase.

    ``refuse(proposals)`` raises, and is called on a state that would need over `most_proposals`.
    """

    cdef ErlangBlocks blocks
    cdef PiecewiseLaws densities
    cdef const double[:, ::1] basis
    cdef double most_proposals
    cdef object refuse

    def __init__(
        self, StateFilter filter, labels, ErlangBlocks blocks, PiecewiseLaws densities, basis,
        most_proposals, refuse,
    ):
        super().__init__(filter, labels)
        self.blocks, self.densities, self.basis = blocks, densities, basis
        self.most_proposals, self.refuse = most_proposals, refuse
        self.scratch_size += basis.shape[1]
        self.nbytes += blocks.nbytes + densities.nbytes + basis.nbytes

    cdef int give_up(self, double proposals) except -1 with gil:
        self.refuse(proposals)
        return 0

    cdef double interval(self, Run* run, const double* start) except -1 nogil:
        cdef Py_ssize_t j, cell, m = self.basis.shape[1]
        cdef double time, term, density, bound, size, proposals = 0, negative = 0
        for j in range(m):
            proposals += max(start[j], 0.0)
            negative += min(start[j], 0.0)
        if not proposals <= self.most_proposals:
            self.give_up(proposals)
        while True:
            time = self.blocks.passage(run, choose(start, m, proposals * uniform(run.rng)))
            if negative == 0:
                return time
            cell = self.densities.locate(time)
            density = bound = size = 0
            for j in range(m):
                term = start[j] * self.densities.density(j, cell, time)
                density += term
                bound += max(term, 0.0)
                size += fabs(term)
            if density < -1e-4 * size:
                self.filter.report(-1, time)
            if uniform(run.rng) * bound < density:
                return time
            charge(run, 16 * m)

    cdef int fill(self, Run* run, double* x, int64_t* marks, Py_ssize_t count) except -1 nogil:
        cdef Py_ssize_t i, n = self.order, m = self.basis.shape[1]
        cdef double* w = run.scratch
        cdef double* start = w + self.filter.scratch_size
        for i in range(count):
            times_matrix(run.state, &self.basis[0, 0], n, m, start)
            x[i] = self.interval(run, start)
            if self.filter.look_up(run.state, x[i], w) < 0 or dot(w, w, n) < 1e-16:
                self.filter.step_to(run.state, x[i], w)
            self.arrive(run, x[i], marks, i)
            run.work += 16 * m + n * m
        return 0

# One path, continued call after call.

import operator

import numpy as np


cdef class Cursor:
    """A sampler's place on a path. It never draws ahead, so it can share a bit generator."""

    cdef Sampler sampler
    cdef Run run
    cdef double[::1] memory
    cdef object lock, pack
    cdef readonly object bit_generator

    def __init__(self, Sampler sampler, bit_generator, start, pack, state=None):
        cdef const double[::1] first
        self.sampler, self.bit_generator, self.pack = sampler, bit_generator, pack
        self.lock = bit_generator.lock
        memory = np.zeros(sampler.state_size + sampler.scratch_size + 1)
        self.memory = memory
        self.run.rng = unwrap(bit_generator)
        self.run.state = &self.memory[0]
        self.run.scratch = &self.memory[sampler.state_size]
        if state is not None:
            memory[:sampler.state_size] = state
        elif sampler.order:
            first = np.reshape(start, sampler.order)
            with self.lock:
                sampler.begin(&self.run, &first[0])

    @property
    def _state(self):
        return np.array(self.memory[:self.sampler.state_size])

    def __iter__(self):
        return self

    def __next__(self):
        return self.sampler.run_one(&self.run, self.lock, NULL, self.pack)

    def take(self, n):
        """Return the next `n` values, as the model's ``rvs(n)`` would."""
        return self.sampler.run_many(&self.run, self.lock, NULL, self.pack, operator.index(n))

"""Follow the state vector along a given path, for its likelihood and its Rosenblatt transform."""

import numpy as np

from libc.math cimport INFINITY, M_LN2, fabs, log
from libc.stdint cimport int64_t

from .flow cimport Flow
from .interrupt cimport spend
from .vectors cimport dot
from .wide cimport Wide, WideSteps, power_of_two, widen


cdef class FarField:
    """Moves the state where plain doubles would underflow. Its steps are built on first use."""

    cdef Flow flow
    cdef object build
    cdef WideSteps steps
    cdef double[:, ::1] memory

    cdef int load(self) except -1 with gil:
        self.steps = self.build()
        self.memory = np.empty((3 * self.steps.size, 2))
        return 0

    cdef double advance(
        self, const double* v, double x, Py_ssize_t mark, double* w, double* scale, int64_t* work
    ) except -1 nogil:
        # Return the cdf. The state is w * exp(scale), scaled for the phases that give the mark.
        cdef Py_ssize_t i, j, n = self.flow.n
        cdef double top = -INFINITY
        if self.steps is None:
            self.load()
        cdef Wide* state = <Wide*>&self.memory[0, 0]
        for i in range(n + 1):
            state[i] = widen(v[i] if i < n else 0, 0)
        self.steps.advance(state, x, work)
        for i in range(n):
            for j in range(n):
                if state[i].mantissa != 0 and self.flow.visible[mark, i, j] != 0:
                    top = max(top, state[i].exponent)
        for i in range(n):
            w[i] = state[i].mantissa * power_of_two(min(state[i].exponent - top, 300.0))
        scale[0] = top * M_LN2
        return max(state[n].mantissa, 0.0) * power_of_two(state[n].exponent)


def track(
    Flow flow, start, const double[::1] x, const int64_t[::1] marks, double table_floor,
    build_far_field, double[:, ::1] uniforms=None,
):
    """Return the log-likelihood, and the number of arrivals before the first impossible one.

    Marks count from 0, and are not read if the flow has but one. The first column of `uniforms`
    gets each interval's conditional cdf. A second column comes in with fresh uniforms, each of
    which is moved onto its mark's step of the marks' cdf.
    """
    cdef Py_ssize_t i, k, mark = 0, n = flow.n, count = x.shape[0]
    cdef int64_t work = 0
    cdef double[::1] state = np.array(start), scratch = np.empty(flow.scratch_size)
    cdef const double[::1] sizes = np.abs(flow.visible).sum(axis=2).max(axis=1)
    cdef double* v = &state[0]
    cdef double* w = &scratch[0]
    cdef const double* rates
    cdef double cdf, density, scale, below, whole, term, updated, total = 0, lost = 0
    cdef bint transform = uniforms is not None
    cdef FarField far = FarField()
    far.flow, far.build = flow, build_far_field
    with nogil:
        for i in range(count):
            if flow.marks > 1:
                mark = marks[i]
            rates, scale = &flow.mark_rates[mark, 0], 0
            # Each of the three ways gives up where its absolute error would show.
            cdf = flow.look_up(v, x[i], w)
            if cdf < 0 or dot(w, rates, n) < table_floor * sizes[mark]:
                cdf = flow.climb(v, x[i], w)
                if cdf < 0 or fabs(dot(w, rates, n)) < 1e-100 * sizes[mark]:
                    cdf = far.advance(v, x[i], mark, w, &scale, &work)
            density = dot(w, rates, n)
            if not density > 0:
                total, lost, count = -INFINITY, 0, i
                break
            if transform:
                uniforms[i, 0] = min(cdf, 1.0)
                if uniforms.shape[1] > 1:
                    flow.pick_mark(w, 0, x[i])
                    below = whole = 0
                    for k in range(flow.marks):
                        if k == mark:
                            below = whole
                        whole += max(w[n + k], 0.0)
                    uniforms[i, 1] = (below + uniforms[i, 1] * density) / whole
            else:
                term = log(density) + scale - lost
                updated = total + term
                lost = (updated - total) - term if updated > -INFINITY else 0
                total = updated
            flow.arrive(w, mark, x[i], v)
            spend(&work, flow.cost)
    return total - lost, count

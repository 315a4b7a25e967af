"""Reference values that owe nothing to the package's numerics."""

import ctypes
import itertools
import threading

import numpy as np
from scipy.linalg import expm, null_space

import mapdist


def matrices(process):
    """Return a process's hidden matrix, and its visible ones by label."""
    if isinstance(process, mapdist.MAP):
        return process.D0, {1: process.D1}
    if isinstance(process, mapdist.RAP):
        return process.H0, {1: process.H1}
    stack = process.D if hasattr(process, "D") else process.H
    visible = dict(enumerate(stack)) if isinstance(stack, np.ndarray) else dict(stack)
    return visible.pop(0), visible


def stationary(process):
    """Return the state at a typical arrival, and at an arbitrary instant."""
    hidden, visible = matrices(process)
    total = sum(visible.values())
    at_time = null_space((hidden + total).T, rcond=1e-9 if len(hidden) > 2 else 1e-6)[:, -1]
    return at_time @ total / (at_time @ total).sum(), at_time / at_time.sum()


def follow(process, x, labels=None, start=None):
    """Return a path's log-likelihood, its intervals' conditional cdfs, and its marks' steps."""
    hidden, visible = matrices(process)
    state = stationary(process)[0] if start is None else start
    total, cdfs, steps = 0.0, [], []
    for flow, label in zip(
        expm(hidden * x[:, None, None]),
        np.ones(len(x), int) if labels is None else labels,
        strict=True,
    ):
        state = state @ flow
        cdfs.append(1 - state.sum())
        densities = {key: (state @ matrix).sum() for key, matrix in visible.items()}
        below = sum(value for key, value in densities.items() if key < label)
        steps.append(np.array([below, below + densities[label]]) / sum(densities.values()))
        total += np.log(densities[label])
        state = state @ visible[label] / densities[label]
    return total, np.array(cdfs), np.array(steps)


class _Functions(ctypes.Structure):
    _fields_ = [
        ("state", ctypes.c_void_p),
        ("next_uint64", ctypes.CFUNCTYPE(ctypes.c_uint64, ctypes.c_void_p)),
        ("next_uint32", ctypes.CFUNCTYPE(ctypes.c_uint32, ctypes.c_void_p)),
        ("next_double", ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p)),
        ("next_raw", ctypes.CFUNCTYPE(ctypes.c_uint64, ctypes.c_void_p)),
    ]


class Scripted:
    """A third party's bit generator, which plays these uniforms over and over."""

    def __init__(self, uniforms):
        script = itertools.cycle([float(u) for u in uniforms])
        kinds = dict(_Functions._fields_)
        words = kinds["next_uint64"](lambda _: int(next(script) * 2**64))
        halves = kinds["next_uint32"](lambda _: int(next(script) * 2**32))
        doubles = kinds["next_double"](lambda _: next(script))
        self._functions = _Functions(None, words, halves, doubles, words)
        signature = ctypes.PYFUNCTYPE(
            ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p
        )
        self._name = b"BitGenerator"
        new_capsule = signature(("PyCapsule_New", ctypes.pythonapi))
        self.capsule = new_capsule(ctypes.addressof(self._functions), self._name, None)
        self.lock = threading.Lock()


def scripted(uniforms):
    return mapdist.Generator(Scripted(uniforms))

"""The distribution of the number of arrivals in a window of a stationary process."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from mapdist._kernels.expm import NEGLIGIBLE
from mapdist._types import Floats, Ints
from mapdist.numerics.arrivals import Arrivals

_LONGEST_DIRECT = 8192  # longer convolutions go through the FFT, and lose their far tails
_MOST_NUMBERS = 20_000_000


class _Window(NamedTuple):
    """``matrices[k]`` is the step with ``first + k`` arrivals; `beyond`, by phase, has the rest."""

    first: int
    matrices: Floats
    beyond: Floats


def _check_length(length: int, order: int) -> None:
    if length * order**2 > _MOST_NUMBERS:
        raise ValueError(
            f"the count spreads over {length:,} values, too many to list at order {order}; "
            "shorten t, or use count_moment()"
        )


def _trimmed(first: int, matrices: Floats, beyond: Floats, most: int) -> _Window:
    """Drop the counts above `most` and those without probability, and restore the row sums."""
    kept = max(most + 1 - first, 0)
    beyond = beyond + matrices[kept:].sum(axis=(0, 2))
    matrices = matrices[:kept]
    matrices[np.abs(matrices) < NEGLIGIBLE] = 0
    used = np.flatnonzero(matrices.any(axis=(1, 2)))
    if not used.size:
        return _Window(first, matrices[:0], beyond)
    matrices = matrices[used[0] : used[-1] + 1]
    sums = matrices.sum(axis=(0, 2)) + beyond
    return _Window(first + int(used[0]), matrices / sums[:, None], beyond / sums)


def _short_window(form: Arrivals, sizes: Ints, step: float, most: int) -> _Window:
    """Sum Taylor's series of the generating function until it has converged in every entry."""
    n = form.chain.order
    term, total, beyond = np.eye(n)[None], np.eye(n)[None], np.zeros(n)
    for power in range(1, 200):
        length = min(len(term) + int(sizes.max()), most + 1)
        _check_length(length, n)
        following = np.zeros((length, n, n))
        following[: len(term)] = term @ form.chain.hidden
        for size, matrix in zip(sizes.tolist(), form.visible, strict=True):
            moved, kept = term @ matrix, max(length - size, 0)
            following[size : size + len(term)] += moved[:kept]
            beyond += moved[kept:].sum(axis=(0, 2)) * (step / power)
        term = following * (step / power)
        total = np.concatenate([total, np.zeros((length - len(total), n, n))]) + term
        if (np.abs(term) <= 2.0**-60 * np.abs(total) + NEGLIGIBLE).all():
            break
    return _trimmed(0, total, beyond, most)


def _convolved(matrices: Floats) -> Floats:
    length, n = matrices.shape[:2]
    _check_length(2 * length, n)
    if length > _LONGEST_DIRECT:
        size = 1 << (2 * length).bit_length()
        spectrum = np.fft.rfft(matrices, size, axis=0)
        out = np.fft.irfft(spectrum @ spectrum, size, axis=0)[: 2 * length - 1]
        return np.where(np.abs(out) > 1e-15 * np.abs(out).max(axis=0), out, 0)
    out = np.zeros((2 * length - 1, n, n))
    if n**3 < length:
        for i, k, j in product(range(n), repeat=3):
            out[:, i, j] += np.convolve(matrices[:, i, k], matrices[:, k, j])
    else:
        for shift, matrix in enumerate(matrices):
            out[shift : shift + length] += matrix @ matrices
    return out


def count_pmf(form: Arrivals, sizes: Ints, counts: Floats, t: float) -> Floats:
    """Return the probability of each of `counts`, by doubling a short window up to t."""
    most = int(counts.max())
    rate = np.abs(form.chain.hidden).sum(axis=1).max()
    doublings = max(math.frexp(t)[1] + math.frexp(rate)[1] + 1, 0)
    window = _short_window(form, sizes, math.ldexp(t, -doublings), most)
    for _ in range(doublings):
        if not len(window.matrices):
            break
        beyond = window.beyond + window.matrices.sum(axis=0) @ window.beyond
        window = _trimmed(2 * window.first, _convolved(window.matrices), beyond, most)
    listed = np.maximum(window.matrices.sum(axis=2) @ form.at_time, 0)
    places = counts - float(window.first)
    inside = (places >= 0) & (places < len(listed))
    out = np.zeros(len(counts))
    out[inside] = listed[places[inside].astype(np.intp)]
    return out

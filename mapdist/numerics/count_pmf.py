"""The distribution of the number of arrivals in a window of a stationary process."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mapdist._kernels.expm import NEGLIGIBLE
from mapdist._types import Floats, Ints
from mapdist.numerics.arrivals import Arrivals
from mapdist.numerics.chain import largest_row

_LONGEST_DIRECT = 8192  # longer convolutions go through the FFT, and lose their far tails
_MOST_NUMBERS = 20_000_000
_BLOCK = 48  # terms of a long convolution that one row of a matrix product takes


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
    n, kept = form.chain.order, sizes <= most
    length = int(sizes[kept].max(initial=0)) + 1
    _check_length(length, n)
    generator = np.zeros((length, n, n))
    generator[0] = form.chain.hidden
    np.add.at(generator, sizes[kept], form.visible[kept])
    too_many = form.visible[~kept].sum(axis=(0, 2))
    term, total, beyond = np.eye(n)[None], np.eye(n)[None], np.zeros(n)
    for power in range(1, 200):
        following, dropped = np.split(_convolved(term, generator), [most + 1])
        beyond += (dropped.sum(axis=(0, 2)) + term.sum(axis=0) @ too_many) * (step / power)
        length = len(following)
        term = following * (step / power)
        total = np.concatenate([total, np.zeros((length - len(total), n, n))]) + term
        if (np.abs(term) <= 2.0**-60 * np.abs(total) + NEGLIGIBLE).all():
            break
    return _trimmed(0, total, beyond, most)


def _convolve(a: Floats, b: Floats) -> Floats:
    """As `np.convolve`; long vectors take half its time as a product with a Toeplitz matrix."""
    if min(len(a), len(b)) < 16 * _BLOCK:
        return np.convolve(a, b)
    rows = np.pad(a, (0, -len(a) % _BLOCK)).reshape(-1, _BLOCK)
    shifted = sliding_window_view(np.pad(b, _BLOCK - 1), len(b) + _BLOCK - 1)[::-1].copy()
    out = np.zeros(rows.size + len(b) - 1)
    for i, part in enumerate(rows @ shifted):
        out[i * _BLOCK : i * _BLOCK + len(part)] += part
    return out[: len(a) + len(b) - 1]


def _convolved(left: Floats, right: Floats) -> Floats:
    """Return the product of two polynomials whose coefficients are matrices."""
    length, n = len(left) + len(right) - 1, left.shape[1]
    _check_length(length, n)
    shifts = np.flatnonzero(right.any(axis=(1, 2)))
    if len(left) > _LONGEST_DIRECT and len(shifts) > _LONGEST_DIRECT // 8:
        size = 1 << length.bit_length()
        spectrum = np.fft.rfft(left, size, axis=0) @ np.fft.rfft(right, size, axis=0)
        out = np.fft.irfft(spectrum, size, axis=0)[:length]
        return np.where(np.abs(out) > 1e-15 * np.abs(out).max(axis=0), out, 0)
    out = np.zeros((length, n, n))
    if n**3 < len(shifts) > len(right) / 50:
        for k, j in zip(*np.nonzero(right.any(axis=0)), strict=True):
            factor = np.trim_zeros(right[:, k, j], "b")
            for i in np.flatnonzero(left[:, :, k].any(axis=0)):
                terms = _convolve(left[:, i, k], factor)
                out[: len(terms), i, j] += terms
    else:
        for shift in shifts:
            out[shift : shift + len(left)] += left @ right[shift]
    return out


def count_pmf(form: Arrivals, sizes: Ints, counts: Floats, t: float) -> Floats:
    """Return the probability of each of `counts`, by doubling a short window up to t."""
    most = int(counts.max())
    rate = largest_row(form.chain.hidden)
    doublings = max(math.ceil(math.log2(t) + math.log2(rate)), 0) if t else 0
    window = _short_window(form, sizes, math.ldexp(t, -doublings), most)
    for _ in range(doublings):
        if not len(window.matrices):
            break
        beyond = window.beyond + window.matrices.sum(axis=0) @ window.beyond
        window = _trimmed(
            2 * window.first, _convolved(window.matrices, window.matrices), beyond, most
        )
    listed = np.maximum(window.matrices.sum(axis=2) @ form.at_time, 0)
    places = counts - float(window.first)
    inside = (places >= 0) & (places < len(listed))
    out = np.zeros(len(counts))
    out[inside] = listed[places[inside].astype(np.intp)]
    return out

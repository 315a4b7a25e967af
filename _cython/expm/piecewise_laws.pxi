# Densities, tails and quantiles of laws held as piecewise polynomials on shared cells.

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from .interrupt cimport spend
from .roots cimport solve_from_zero, solve_in_cell

DENSITY_TERMS = PIECE_TERMS


cdef class PiecewiseLaws:
    """Cell -1 runs from 0 to ``edges[0]``; there the cdf is a power series, in `heads`.

    `pieces` holds a `Piece` by law and cell; `below` and `above` the cdf and sf at the edges.
    Past the last edge, in cell ``cells``, no mass is left.
    """

    def __init__(self, edges, pieces, heads, below, above):
        self.edges, self.pieces, self.heads = edges, pieces, heads
        self.below, self.above = below, above
        self.count, self.cells = pieces.shape[:2]
        self.nbytes = pieces.nbytes + heads.nbytes + 2 * below.nbytes

    @property
    def cell_edges(self):
        return self.edges.base

    cdef Py_ssize_t locate(self, double x) noexcept nogil:
        cdef const double* edges = &self.edges[0]
        cdef Py_ssize_t half, cell = 0, span = self.cells + 1
        while span > 1:
            half = span >> 1
            cell += half * (edges[cell + half] <= x)
            span -= half
        return cell - (x < edges[0])

    cdef double density(self, Py_ssize_t law, Py_ssize_t cell, double x) noexcept nogil:
        cdef Py_ssize_t j
        cdef double s, per_width, total = 0
        if cell == self.cells:
            return 0
        if cell < 0:
            s = x / self.edges[0]
            for j in range(self.heads.shape[1] - 1, -1, -1):
                total = total * s + (j + 1) * self.heads[law, j]
            return max(total, 0.0) / self.edges[0]
        cdef const Piece* piece = <const Piece*>&self.pieces[law, cell, 0]
        per_width = 2 / (self.edges[cell + 1] - self.edges[cell])
        s = (x - self.edges[cell]) * per_width - 1
        for j in range(PIECE_TERMS - 1, -1, -1):
            total = total * s + (j + 1) * piece.c[j]
        return max(total, 0.0) * per_width

    cdef double tail(self, Py_ssize_t law, Py_ssize_t cell, double x, bint upper) noexcept nogil:
        # The sf if `upper`, else the cdf. Whichever is the smaller is summed directly.
        cdef Py_ssize_t j
        cdef double s, total = 0
        if cell == self.cells:
            return not upper
        if cell < 0:
            s = x / self.edges[0]
            for j in range(self.heads.shape[1] - 1, -1, -1):
                total = (total + self.heads[law, j]) * s
            return 1 - total if upper else max(total, 0.0)
        cdef const Piece* piece = <const Piece*>&self.pieces[law, cell, 0]
        s = 2 * (x - self.edges[cell]) / (self.edges[cell + 1] - self.edges[cell]) - 1
        total = rise(piece, s)
        cdef double[2] small = [piece.cdf + total, piece.sf - total]
        cdef bint right = piece.sf < piece.cdf
        cdef double[2] sides = [1 - small[right], max(small[right], 0.0)]
        return sides[right == upper]

    cdef double quantile(self, Py_ssize_t law, double p, bint upper) noexcept nogil:
        # Where the sf (if `upper`) or the cdf equals p.
        cdef bint flip = p > 0.5
        p = 1 - p if flip else p
        upper ^= flip
        cdef const double* ends = &self.above[law, 0] if upper else &self.below[law, 0]
        cdef double sign = 1 - 2 * upper, target = sign * p
        cdef Py_ssize_t half, cell = 0, span = self.cells + 1
        if target <= sign * ends[0]:
            return self.edges[0] * solve_from_zero(
                &self.heads[law, 0], self.heads.shape[1], 1 - p if upper else p
            )
        while span > 1:
            half = span >> 1
            cell += half * (sign * ends[cell + half] < target)
            span -= half
        if cell == self.cells:
            return INFINITY
        cdef const Piece* piece = <const Piece*>&self.pieces[law, cell, 0]
        cdef double mass = piece.sf - p if upper else p - piece.cdf
        # The guess is a Pade approximant of the inverse series.
        cdef double s = solve_in_cell(
            piece.c, PIECE_TERMS, mass,
            mass * piece.c[0] / (piece.c[0] * piece.c[0] + mass * piece.c[1])
        )
        return self.edges[cell] + (s + 1) * (self.edges[cell + 1] - self.edges[cell]) / 2

    def evaluate(self, str name, const double[::1] points, Py_ssize_t law=0):
        """Apply ``pdf``, ``cdf`` or ``sf`` to points >= 0, or ``ppf`` or ``isf`` to [0, 1]."""
        cdef Py_ssize_t i
        cdef int64_t work = 0
        cdef bint pdf = name == "pdf", upper = name in ("sf", "isf")
        cdef bint inverse = name in ("ppf", "isf")
        cdef double x
        result = np.empty(points.shape[0])
        cdef double[::1] out = result
        with nogil:
            for i in range(points.shape[0]):
                x = points[i]
                if inverse:
                    out[i] = PiecewiseLaws.quantile(self, law, x, upper)
                elif pdf:
                    out[i] = PiecewiseLaws.density(self, law, PiecewiseLaws.locate(self, x), x)
                else:
                    out[i] = PiecewiseLaws.tail(self, law, PiecewiseLaws.locate(self, x), x, upper)
                spend(&work, 32)
        return result

"""Passes over a sample, for fits and for the descriptors of a trace."""

include "e_step.pxi"
include "matrix_product.pxi"
include "sliding_window.pxi"

"""Passes over a sample: for fits, for the descriptors of a trace, and for a queue's waits."""

include "e_step.pxi"
include "matrix_product.pxi"
include "sliding_window.pxi"
include "lindley.pxi"
include "kiefer_wolfowitz.pxi"
include "histogram.pxi"

"""The recursions that simulate a queue, and the tally of their waits."""

from libc.stdint cimport int64_t

from .interrupt cimport spend

include "lindley.pxi"
include "kiefer_wolfowitz.pxi"
include "histogram.pxi"

"""The recursions that simulate a queue."""

include "lindley.pxi"

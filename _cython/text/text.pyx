"""The rows and numbers of a text file."""

include "numerals.pxi"
include "rows.pxi"

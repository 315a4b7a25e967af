"""The inner loops that draw."""

cimport numpy as cnp

cnp.import_array()

include "sampler.pxi"
include "stream.pxi"
include "alias.pxi"
include "erlang.pxi"
include "quantile_table.pxi"
include "inversion.pxi"
include "state_inversion.pxi"
include "dph_inversion.pxi"
include "play.pxi"
include "count.pxi"
include "uniformize.pxi"
include "erlang_blocks.pxi"
include "feb_rejection.pxi"

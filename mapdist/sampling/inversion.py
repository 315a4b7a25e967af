"""The method ``"inversion"``."""

import numpy as np

from mapdist._kernels.samplers import (
    AliasTable,
    Inversion,
    PathInversion,
    QuantileTable,
    Sampler,
    StateInversion,
)
from mapdist.numerics.arrivals import Arrivals
from mapdist.numerics.law import Law
from mapdist.numerics.piecewise_laws import SAMPLING_FLOOR, tabulate


def is_tabulable(arrivals: Arrivals) -> bool:
    """Say if a table for each pair of a first and a last phase is affordable."""
    n = arrivals.chain.order
    laws = n * np.count_nonzero(arrivals.chain.exits)
    return bool(arrivals.markovian and laws <= 4096 and n**3 <= 3e7)


def _by_passage(arrivals: Arrivals) -> Sampler:
    chain, n = arrivals.chain, arrivals.chain.order
    passages = chain.occupation * chain.exits
    possible = passages > 2.0**-80  # an alias table cannot draw anything rarer
    curve = tabulate(chain, np.eye(n), SAMPLING_FLOOR, possible)
    laws = (np.cumsum(possible) - 1).reshape(n, n).astype(np.uint32)
    return PathInversion(
        QuantileTable(curve, 2.0**-9, 512), AliasTable((passages * possible)[None]), laws,
        AliasTable(arrivals.visible), arrivals.labels,
    )  # fmt: skip


def inversion(form: Law | Arrivals) -> Sampler:
    if isinstance(form, Law):
        return Inversion(QuantileTable(form.table, 2.0**-13, 4096, form.atom, form.mass))
    return (
        _by_passage(form)
        if is_tabulable(form)
        else StateInversion(form.filter_tables.kernel, form.labels)
    )

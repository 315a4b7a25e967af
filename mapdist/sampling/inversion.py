"""The method ``"inversion"``."""

from functools import cache

import numpy as np

from mapdist._kernels.samplers import (
    CODE_BITS,
    AliasTable,
    Inversion,
    OneWordInversion,
    QuantileTable,
    Sampler,
    StateInversion,
    TwoAliasInversion,
)
from mapdist._types import Bools, Floats, Indices, Ints
from mapdist.numerics.arrivals import Arrivals
from mapdist.numerics.chain import Chain
from mapdist.numerics.law import Law
from mapdist.numerics.piecewise_laws import SAMPLING_FLOOR, tabulate

_MOST_LAWS = 4096
_LAW_BITS, _ROW_BITS, _ = CODE_BITS
_ENTRIES = 1 << _LAW_BITS
#: With more outcomes than this in a row, so many entries are shared that two aliases are faster.
_MOST_OUTCOMES = 1024


def inversion(form: Law | Arrivals) -> Sampler:
    chain = form.chain
    if isinstance(form, Law):
        if chain.order == 1 and not form.atom:
            return Inversion(_standard_exponential(), 1 / chain.exits[0])
        return Inversion(_quantiles(form))
    if is_poisson(form):
        return Inversion(_standard_exponential(), 1 / chain.exits[0], form.labels)
    if is_tabulable(form):
        return by_passage(form, np.arange(chain.order))
    return StateInversion(form.filter_tables.kernel, form.labels)


def _quantiles(law: Law) -> QuantileTable:
    return QuantileTable(law.table, 2.0**-13, 12, law.atom, law.mass)


@cache
def _standard_exponential() -> QuantileTable:
    return _quantiles(Law(np.ones(1), Chain(-np.ones((1, 1)), np.ones(1), markovian=True)))


def is_poisson(form: Arrivals) -> bool:
    return form.visible.size == 1


def is_affordable(laws: int, order: int) -> bool:
    """Say if so many tables, of a chain of this order, are quick enough to build and hold."""
    return bool(laws <= _MOST_LAWS and order**3 <= 3e7)


def is_tabulable(form: Arrivals) -> bool:
    """Say if a table for each pair of a first and a last phase is affordable."""
    n = form.chain.order
    return form.markovian and is_affordable(n * int(np.count_nonzero(form.chain.exits)), n)


def passages_from(chain: Chain, phases: Ints) -> tuple[Floats, Bools]:
    """Return the chance of each last phase from each of `phases`, and which can be drawn."""
    passages = chain.occupation[phases] * chain.exits
    return passages, passages > 2.0**-80  # an alias table cannot draw anything rarer


def by_passage(form: Arrivals, phases: Ints) -> Sampler:
    """Return the sampler of paths whose intervals all start in one of `phases`."""
    chain, n = form.chain, form.chain.order
    passages, possible = passages_from(chain, phases)
    laws = tabulate(chain, np.eye(n)[phases], SAMPLING_FLOOR, possible)
    # Many laws share the cache best with short guides.
    bits = 11 if laws.count <= 16 else 10 if laws.count <= 256 else 9
    common = QuantileTable(laws, 2.0**-9, bits), phases.astype(np.int64), n, form.labels
    law_of = np.maximum(np.cumsum(possible) - 1, 0).reshape(possible.shape).astype(np.uint32)
    visible = np.ascontiguousarray(form.visible[:, :, phases])
    outcomes = (possible @ np.count_nonzero(visible, axis=(0, 2))).max()
    fields = laws.count, len(phases), len(visible)
    if outcomes > _MOST_OUTCOMES or any(k >> b for k, b in zip(fields, CODE_BITS, strict=True)):
        return TwoAliasInversion(
            *common, AliasTable((passages * possible)[None]), law_of, AliasTable(visible)
        )
    marks, lasts, rows = np.nonzero(visible)
    weights = (chain.occupation[phases] * possible)[:, lasts] * visible[marks, lasts, rows]
    codes = (law_of[:, lasts] | (rows | marks << _ROW_BITS) << _LAW_BITS).astype(np.uint32, "C")
    entries, remainders = share_out(weights, codes)
    return OneWordInversion(*common, entries, codes, AliasTable(remainders[None]))


def share_out(weights: Floats, codes: Indices) -> tuple[Indices, Floats]:
    """Give each outcome the whole entries of its share of a row; return those and the rest."""
    shares = np.ascontiguousarray(weights * (_ENTRIES / weights.sum(axis=1, keepdims=True)))
    whole = shares.astype(np.intp)
    # Rounding may leave no entry shared, and a rare outcome without any.
    full = np.flatnonzero((whole.sum(axis=1) == _ENTRIES) & (shares > whole).any(axis=1))
    whole[full, whole[full].argmax(axis=1)] -= 1
    counts = np.column_stack([whole, _ENTRIES - whole.sum(axis=1)])
    values = np.column_stack([codes, np.full(len(codes), 2**32 - 1, np.uint32)])
    return np.repeat(values, counts.ravel()).reshape(-1, _ENTRIES), shares - whole

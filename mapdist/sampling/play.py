"""The methods that walk the Markov chain: ``"play"`` and ``"count"``."""

import numpy as np

from mapdist._errors import UnsuitableError
from mapdist._kernels.samplers import AliasTable, Count, Play, Sampler
from mapdist._types import Floats, Ints
from mapdist.numerics.arrivals import Arrivals
from mapdist.numerics.chain import Chain
from mapdist.numerics.law import Law
from mapdist.sampling.erlang_blocks import hyper_erlang

MOST_JUMPS = 1e8  # a second or so for one draw


def jumps(chain: Chain) -> Floats:
    """Return the mean number of jumps to the exit, from each phase."""
    return chain.occupation @ -chain.hidden.diagonal()


def require_markovian(form: Law | Arrivals) -> None:
    if not form.markovian:
        raise UnsuitableError("it walks a Markov chain, and negative entries leave this model none")


def _tables(form: Law | Arrivals) -> tuple[AliasTable, Floats, Ints | None]:
    require_markovian(form)
    chain, n = form.chain, form.chain.order
    means = -1 / chain.hidden.diagonal()
    if min((chain.exits * means).tolist()) < 1 / MOST_JUMPS:
        most = max(jumps(chain).tolist())
        if not most <= MOST_JUMPS:
            raise UnsuitableError(f"one draw would take about {most:.1e} jumps")
    if isinstance(form, Arrivals):
        return AliasTable(np.concatenate([chain.hidden[None], form.visible])), means, form.labels
    weights = np.empty((n + 1, n + 1))
    weights[:n, :n], weights[:n, n] = chain.hidden, chain.exits
    weights[n, :n], weights[n, n] = form.mass * form.start, form.atom
    return AliasTable(weights[None]), means, None


def play(form: Law | Arrivals) -> Sampler:
    return Play(*_tables(form))


def count(form: Law | Arrivals) -> Sampler:
    if isinstance(form, Law) and (direct := hyper_erlang(form)) is not None:
        return direct
    tables = _tables(form)
    _, first, groups = np.unique(tables[1], return_index=True, return_inverse=True)
    return Count(first[groups].astype(np.int64), *tables)

"""The methods that walk the Markov chain: ``"play"`` and ``"count"``."""

import numpy as np

from mapdist._errors import UnsuitableError
from mapdist._kernels.alias import Alias
from mapdist._kernels.count import Count
from mapdist._kernels.play import Play
from mapdist._kernels.sampler import Sampler
from mapdist._types import Floats, Ints
from mapdist.numerics.arrivals import Arrivals
from mapdist.numerics.chain import Chain
from mapdist.numerics.law import Law
from mapdist.sampling.blocks import hyper_erlang

MOST_JUMPS = 1e8  # a second or so for one draw


def jumps(chain: Chain) -> Floats:
    """Return the mean number of jumps to the exit, from each phase."""
    return chain.occupation @ -chain.hidden.diagonal()


def phase_bits(order: int) -> int:
    return order.bit_length()


def outcomes(order: int, marks: range) -> Ints:
    """Return the code ``mark << bits | phase`` of each mark and phase."""
    codes = np.array(marks, np.int64)[:, None] << phase_bits(order) | np.arange(order)
    return np.asarray(codes, np.int64).ravel()


def _require_walkable(form: Law | Arrivals) -> None:
    if not form.markovian:
        raise UnsuitableError("it walks a Markov chain, and negative entries leave this model none")
    chain = form.chain
    if (chain.exits * MOST_JUMPS + chain.hidden.diagonal()).min() < 0:
        most = jumps(chain).max()
        if not most <= MOST_JUMPS:
            raise UnsuitableError(f"one draw would take about {most:.1e} jumps")


def _tables(form: Law | Arrivals) -> tuple[Alias, int, Floats, Ints | None]:
    _require_walkable(form)
    chain, n = form.chain, form.chain.order
    means = -1 / chain.hidden.diagonal()
    if isinstance(form, Arrivals):
        weights = np.concatenate([chain.hidden, *form.visible], axis=1)
        codes = outcomes(n, range(len(form.labels)))
        return Alias(weights, codes), phase_bits(n), means, form.labels
    weights = np.empty((n + 1, n + 1))
    weights[:n, :n], weights[:n, n] = chain.hidden, chain.exits
    weights[n, :n], weights[n, n] = form.mass * form.start, form.atom
    return Alias(weights, outcomes(n, range(2))[: n + 1]), phase_bits(n), means, None


def play(form: Law | Arrivals) -> Sampler:
    return Play(*_tables(form))


def count(form: Law | Arrivals) -> Sampler:
    if isinstance(form, Law) and (direct := hyper_erlang(form)) is not None:
        return direct
    tables = _tables(form)
    _, first, groups = np.unique(tables[2], return_index=True, return_inverse=True)
    return Count(first[groups].astype(np.int64), *tables)

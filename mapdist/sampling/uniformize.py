"""The method ``"uniformize"``: exact, cheap to set up, and indifferent to hidden jumps."""

import numpy as np

from mapdist._errors import UnsuitableError
from mapdist._kernels.expm import NEGLIGIBLE
from mapdist._kernels.samplers import AliasTable, Sampler, Uniformize
from mapdist._types import Floats
from mapdist.numerics.arrivals import Arrivals
from mapdist.numerics.chain import Chain
from mapdist.numerics.law import Law
from mapdist.sampling.play import MOST_JUMPS, require_markovian


def longest_stride(order: int) -> int:
    """Return a power of two that keeps small tables in the cache, and all within 64 MB."""
    room = min(max(2**15, 64 * order**2), 2**21) // order**2
    return 1 << max(room.bit_length() - 1, 0)


def strides(chain: Chain) -> Floats:
    """Return about how many strides a draw takes, from each phase."""
    steps = chain.occupation.sum(axis=1) * -chain.hidden.diagonal().min()
    return np.asarray(-1 / np.expm1(-longest_stride(chain.order) / steps))


def uniformize(form: Law | Arrivals) -> Sampler:
    require_markovian(form)
    chain, n = form.chain, form.chain.order
    most = strides(chain).max()
    if not most <= MOST_JUMPS / 1e3:
        raise UnsuitableError(f"one draw would take about {most:.1e} strides")
    rate = -chain.hidden.diagonal().min()
    powers, step = np.eye(n)[None], (chain.hidden + rate * np.eye(n)) / rate
    while len(powers) < longest_stride(n) and step.sum(axis=1).max() > 1 / 32:
        powers, step = np.concatenate([powers, powers @ step]), step @ step
        step[step < NEGLIGIBLE] = 0
    table = AliasTable(np.concatenate([powers * (chain.exits / rate), step[None]]))
    if isinstance(form, Arrivals):
        return Uniformize(table, len(powers), n, 1 / rate, AliasTable(form.visible), form.labels)
    start = np.append(form.mass * form.start, form.atom)
    return Uniformize(table, len(powers), n, 1 / rate, AliasTable(start[None, None]))

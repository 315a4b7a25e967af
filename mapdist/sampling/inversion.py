"""The method ``"inversion"``."""

import numpy as np

from mapdist._kernels.alias import Alias
from mapdist._kernels.carry import Carry
from mapdist._kernels.inversion import Inversion, PathInversion
from mapdist._kernels.quantiles import Quantiles
from mapdist._kernels.sampler import Sampler
from mapdist.numerics.arrivals import Arrivals
from mapdist.numerics.curves import SAMPLING_FLOOR, tabulate
from mapdist.numerics.law import Law
from mapdist.sampling.play import outcomes, phase_bits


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
    first, last = np.nonzero(possible)
    weights = np.zeros((n, curve.laws))
    weights[first, np.arange(curve.laws)] = passages[possible]
    codes = (np.arange(curve.laws) << phase_bits(n) | last).astype(np.int64)
    visible = np.concatenate(list(arrivals.visible), axis=1)
    return PathInversion(
        Quantiles(curve, 2.0**-10, 512),
        Alias(weights, codes),
        Alias(visible, outcomes(n, range(1, len(arrivals.labels)))),
        n,
        phase_bits(n),
        arrivals.labels,
    )


def inversion(form: Law | Arrivals) -> Sampler:
    if isinstance(form, Law):
        return Inversion(Quantiles(form.table, 2.0**-13, 4096, form.atom, form.mass))
    return _by_passage(form) if is_tabulable(form) else Carry(form.filter.flow, form.labels)

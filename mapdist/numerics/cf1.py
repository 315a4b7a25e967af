"""Cumani's first canonical form of an acyclic phase-type distribution."""

import numpy as np

from mapdist._errors import UnsuitableError
from mapdist._types import Floats
from mapdist.numerics.chain import Chain


def exit_first_order(chain: Chain) -> list[int] | None:
    """Order the phases so that each comes after all that it leads to; None if there is a cycle."""
    edges = chain.hidden != 0
    np.fill_diagonal(edges, False)
    waiting = edges.sum(axis=1)
    order = np.flatnonzero(waiting == 0).tolist()
    for phase in order:
        waiting -= edges[:, phase]
        order += np.flatnonzero(edges[:, phase] & (waiting == 0)).tolist()
    return order if len(order) == chain.order else None


def cf1_basis(chain: Chain) -> tuple[Floats, Floats]:
    """Return the rates, rising, and for each phase its law as a start vector over them.

    Phases join the series one at a time, from the exit backward. All rests on one identity: for
    rates a <= b, Exp(a) is Exp(b) followed, with probability 1 - a/b, by Exp(a). It never
    subtracts weights, so equal and nearly equal rates lose nothing.
    """
    order = exit_first_order(chain) if chain.markovian else None
    if order is None:
        raise UnsuitableError("it needs an acyclic PH, and this model has a cycle or a sign")
    rates = np.empty(0)
    laws = np.zeros((chain.order, 1))  # the last column is the exit itself
    for done, phase in enumerate(order):
        rate, earlier = -chain.hidden[phase, phase], order[:done]
        then = chain.hidden[phase, earlier] @ laws[earlier] / rate
        then[-1] += chain.exits[phase] / rate
        place = int(np.searchsorted(rates, rate, side="right"))
        slower = rates[:place] / rate
        moved = laws[:, :place] * slower
        laws = np.insert(laws, place, 0, axis=1)
        laws[:, :place] *= (rate - rates[:place]) / rate
        laws[:, 1 : place + 1] += moved
        rates = np.insert(rates, place, rate)
        # The new phase in front of a tail that starts past `place` is itself a mixture of tails.
        for j in range(done, place, -1):
            laws[phase, j] = then[j] * rate / rates[j]
            then[j - 1] += then[j] * (rates[j] - rate) / rates[j]
        laws[phase, : place + 1] = then[: place + 1]
    return rates, laws[:, :-1]

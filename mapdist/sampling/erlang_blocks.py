"""Samplers for chains of Erlang and feedback-Erlang blocks, with no rejection."""

import math

import numpy as np

from mapdist._errors import UnsuitableError
from mapdist._kernels.samplers import ENTRY, ErlangBlocks, Sampler
from mapdist._types import Floats
from mapdist.numerics.arrivals import Arrivals
from mapdist.numerics.cf1 import exit_first_order
from mapdist.numerics.feb import BlockForm, cf1_form
from mapdist.numerics.law import Law


def block_sampler(form: BlockForm, start: Floats, atom: float = 0.0) -> ErlangBlocks:
    """Draw from the non-negative entries of `start`, or, with weight `atom`, give zero."""
    entries: list[tuple[float, ...]] = []
    order = len(start)
    for block in form.blocks:
        end = len(entries) + block.phases
        successor = end if form.series and end < order else -1
        per_log = 1 / math.log(block.feedback) if block.feedback > 0 else 0.0
        shared = (1 / block.rate, block.feedback, per_log, block.size)
        entries += [
            (*shared, left, -(-left // block.size), successor)
            for left in range(block.phases, 0, -1)
        ]
    return ErlangBlocks(np.array(entries, ENTRY), np.append(start, atom))


def hyper_erlang(law: Law) -> Sampler | None:
    """Return a direct sampler if each phase exits, or leads to just one of the same rate."""
    chain = law.chain
    moves = chain.hidden > 0
    rates, successors = -chain.hidden.diagonal(), moves.argmax(axis=1)
    last = chain.exits > 0
    if not law.markovian or (moves.sum(axis=1) + last != 1).any():
        return None
    if (rates[successors] != rates)[~last].any():
        return None
    entries = np.zeros(chain.order, ENTRY)
    entries["mean"], entries["successor"] = 1 / rates, -1
    shapes = entries["phases_left"]
    for phase in exit_first_order(chain) or ():
        shapes[phase] = 1 if last[phase] else 1 + shapes[successors[phase]]
    return ErlangBlocks(entries, np.append(law.mass * law.start, law.atom))


def cf1(law: Law | Arrivals) -> Sampler:
    if not (isinstance(law, Law) and law.markovian):
        raise UnsuitableError("it needs an acyclic PH distribution")
    form = cf1_form(law.chain)
    return block_sampler(form, law.mass * law.start @ form.basis, law.atom)

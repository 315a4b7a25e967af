"""The distributions of a job's wait and sojourn at a single server."""

import numpy as np

from mapdist._types import Floats
from mapdist.models.continuous import ME, PH
from mapdist.models.inputs import MAX_ORDER
from mapdist.numerics.closure import Parts
from mapdist.numerics.double_double import kron
from mapdist.queues.balance import reflection
from mapdist.queues.jobs import Jobs
from mapdist.queues.levels import Levels
from mapdist.queues.limits import UnsolvableError


def bounded(arrivals: Jobs, service: Jobs, levels: Levels, top: int, sojourn: bool) -> Parts:
    """A job that finds k others waits for k services, from the phase that it finds."""
    m, most = len(service.clock), max(top - 1 + sojourn, 1)
    if most * m > MAX_ORDER:
        raise UnsolvableError(
            f"with a capacity of {top:,} and a service of order {m}, this distribution has "
            f"{most * m:,} phases, and the limit is {MAX_ORDER:,}. The means and pmf still hold. "
            "Leave the capacity out if hardly a job is lost, or use queues.simulate"
        )
    found = levels.at(np.arange(top), kron(arrivals.visible.sum(axis=1)[:, None], np.eye(m)))
    if service.markovian:  # these are probabilities, whatever the signs of the arrivals
        found = np.maximum(found, 0)
    found /= found.sum()
    # The phases run from the most services still to wait for, down to one.
    start, exits = np.zeros((2, most, m))
    start[: top - 1 + sojourn] = found[1 - sojourn :][::-1]
    exits[-1] = service.visible.sum(axis=1)
    matrix = kron(np.eye(most), service.hidden) + kron(np.eye(most, k=1), service.visible)
    return Parts(start.ravel(), 0.0 if sojourn else found[0].sum(), matrix, exits.ravel())


def unbounded(arrivals: Jobs, service: Jobs, levels: Levels, sojourn: bool) -> Parts:
    """Find the law from the work in the system, seen as a fluid.

    Let each job's service time be poured in at rate 1 while the arrivals stand still. The level
    at which a job's pouring starts is its wait, and that at which it ends is its sojourn. While
    it rises, the fluid has the density ``entry @ expm(K x)`` by phase (Ramaswami 1999), where K
    needs only the phase in which a busy period ends: the matrix G of the number in the system.
    """
    blocks, ending = levels.blocks, service.visible.sum(axis=1)
    timed = blocks.clock[:, None] * blocks.up
    returns = levels.first_passage() @ timed
    next_in_batch = kron((1 - arrivals.clock)[:, None] * arrivals.visible, service.visible)
    K = kron(np.eye(len(arrivals.clock)), service.hidden) + next_in_batch + returns
    entry = levels.ends[0] @ timed * (arrivals.times @ arrivals.clock)  # for each job
    if sojourn:
        closing, atom = np.tile(ending, len(arrivals.clock)), 0.0
    else:
        closing, atom = (next_in_batch + returns).sum(axis=1), float(entry.sum())
    if not blocks.markovian:
        return _reflected(entry, K, closing, atom)
    # Backward in time this is a Markov chain. Its phases are weighed by the integral of the
    # density, which is known, so no system is solved and nothing is subtracted.
    weights = np.outer(arrivals.after, service.times).ravel()
    used = weights > 0
    weights = weights[used]
    matrix = K[np.ix_(used, used)].T * weights / weights[:, None]
    return Parts(weights * closing[used], atom, matrix, entry[used] / weights)


def _reflected(entry: Floats, K: Floats, closing: Floats, atom: float) -> Parts:
    """Bring the density ``entry @ expm(K x) @ closing`` to the form of an ME.

    A reflection takes the tail's closing vector to the ones, and leaves the condition as it is.
    """
    scale, mirror = reflection(np.linalg.solve(-K, closing).astype(np.float64))
    return Parts(scale * entry @ mirror, atom, mirror @ K @ mirror, mirror @ closing / scale)


def distribution(parts: Parts, unit: float, markovian: bool) -> PH | ME:
    """Return the distribution whose parts have time in this `unit`."""
    # With signs, rounding moves the total a little, and may take a tiny mass below zero.
    alpha = parts.alpha * (parts.alpha.sum() > 0)
    atom = max(parts.atom, 0.0)
    total = alpha.sum() + atom
    scaled = Parts(alpha / total, atom / total, parts.matrix / unit, parts.exits / unit)
    return (PH if markovian else ME)._from_parts(scaled)

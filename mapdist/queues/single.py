"""The MAP/PH/1 and MAP/PH/1/K queues."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mapdist._types import Floats
from mapdist.models.continuous import Continuous
from mapdist.models.distribution import Result, pointwise
from mapdist.models.inputs import whole_number
from mapdist.models.map_rap import RAP
from mapdist.models.process import Process
from mapdist.numerics.arrivals import Arrivals
from mapdist.numerics.law import Law
from mapdist.queues.levels import MAX_LEVEL, Levels

_MAX_PHASES = 1_000
#: Rounding in the load moves the results by about ``1e-16 * min(capacity, 1 / |1 - load|)``.
_MAX_SENSITIVITY = 1e10
_SIMULATE = "simulate the queue with queues.waiting_times"


@dataclass(frozen=True, eq=False)
class SingleServer:
    """The steady state of a queue, as `single_server` returns it.

    Attributes
    ----------
    load : float
        The arrival rate times the mean service time, lost jobs included.
    utilization : float
        The share of time that the server is busy.
    mean_in_system, std_in_system : float
        Of the number of jobs at an arbitrary instant, with the one in service.
    mean_in_queue : float
        The mean number that wait.
    mean_wait, mean_sojourn : float
        The mean time of an admitted job until its service starts, and until it ends.
    loss_probability : float
        The share of the arrivals that find the system full.
    """

    load: float
    utilization: float
    mean_in_system: float
    std_in_system: float
    mean_in_queue: float
    mean_wait: float
    mean_sojourn: float
    loss_probability: float
    _levels: Levels = field(repr=False)

    def pmf(self, n: ArrayLike) -> Result:
        """Return the probability of `n` jobs in the system at an arbitrary instant."""

        def probabilities(flat: Floats) -> Floats:
            possible = (flat == np.floor(flat)) & (flat < MAX_LEVEL)
            out = np.zeros(len(flat))
            out[possible] = self._levels.pmf(flat[possible].astype(np.int64))
            return out

        return pointwise(probabilities, n, 0.0)


def single_server(
    arrivals: Process[Any, Any, Any] | Continuous,
    service: Continuous,
    capacity: int | None = None,
) -> SingleServer:
    """Solve the MAP/PH/1 queue or, with a capacity, the MAP/PH/1/K queue.

    Parameters
    ----------
    arrivals : MAP, MMAP or PH
        A `PH` means its renewal process. The types of an `MMAP` are merged.
    service : PH
        The distribution of the service times.
    capacity : int, optional
        The most jobs that the system holds, with the one in service; no limit by default.

    Returns
    -------
    SingleServer
        The means, the loss probability and the law of the number in the system.

    Raises
    ------
    ValueError
        If the queue is unstable; for batches, a mass at zero, or rates that are not Markovian;
        or if the product of the two orders is above 1,000.

    Notes
    -----
    The queue is a quasi-birth-death process, solved by cyclic reduction. The time grows with the
    cube of the product of the orders, and with the logarithm of the capacity.

    Examples
    --------
    >>> from mapdist import MAP, PH, queues
    >>> q = queues.single_server(MAP.poisson(1), PH.exponential(2))
    >>> round(q.mean_in_system, 10), q.pmf([0, 1, 2]).round(10)
    (1.0, array([0.5  , 0.25 , 0.125]))
    >>> q = queues.single_server(MAP.ipp(2, 1, 1), PH.erlang(2, 4), capacity=1)
    >>> round(q.loss_probability, 4)
    0.4375
    """
    process, law = _process(arrivals), _service_law(service)
    form, mean = process._arrivals, service.mean()
    load = process.rate * mean
    endless = capacity is None or (isinstance(capacity, float) and capacity == math.inf)
    top = None if endless else whole_number("capacity", capacity, 1)
    _check_load(load, top)
    levels = _solve(form, law, mean, top)
    offered = np.repeat(form.chain.exits, law.chain.order)
    wait = mean * (levels.excess / levels.busy)  # Little's law, for the queue and for the server
    return SingleServer(
        load=load,
        utilization=levels.busy,
        mean_in_system=levels.excess + levels.busy,
        std_in_system=math.sqrt(levels.variance),
        mean_in_queue=levels.excess,
        mean_wait=wait,
        mean_sojourn=wait + mean,
        loss_probability=float(levels.ends[1] @ offered) / process.rate,
        _levels=levels,
    )


def _process(arrivals: object) -> Process[Any, Any, Any]:
    if isinstance(arrivals, Continuous):
        if arrivals.atom:
            raise ValueError(f"arrivals has a mass at zero, which makes batches; {_SIMULATE}")
        arrivals = RAP.renewal(arrivals)
    if not isinstance(arrivals, Process):
        raise TypeError(
            f"arrivals must be a MAP or a PH, not a {type(arrivals).__name__}; for a rate give "
            f"MAP.poisson(rate), and for a trace fit a model or {_SIMULATE}"
        )
    if arrivals._counts.sizes.max() > 1:
        raise ValueError(f"arrivals come in batches, and only single ones are solved; {_SIMULATE}")
    if not arrivals._arrivals.markovian:
        raise ValueError(f"arrivals has signs that no MAP has; give a MAP or a PH, or {_SIMULATE}")
    return arrivals


def _service_law(service: object) -> Law:
    if not isinstance(service, Continuous):
        raise TypeError(
            f"service must be a PH, not a {type(service).__name__}; for a rate give "
            "PH.exponential(rate), and for a process its marginal"
        )
    if service.atom:
        raise ValueError(
            f"service has a mass of {service.atom:g} at zero, so jobs would leave in batches; "
            f"put a fast phase in its place, or {_SIMULATE}"
        )
    if not service._law.markovian:
        raise ValueError(
            f"service has signs that no PH has; fit one with fit.ph_from_moments, or {_SIMULATE}"
        )
    return service._law


def _check_load(load: float, top: int | None) -> None:
    if not 1e-100 < load < 1e100:
        raise ValueError(f"the load is {load:g}; give arrivals and service in one unit of time")
    if top is None and load >= 1:
        raise ValueError(
            f"the queue is unstable: its load, the arrival rate times the mean service time, is "
            f"{load:.6g}. Bring that below 1, or give a capacity"
        )
    if top is not None and top > MAX_LEVEL:
        raise ValueError("capacity must be below 2**63; give None for no limit")
    if abs(1 - load) < 1 / _MAX_SENSITIVITY and (top is None or top > _MAX_SENSITIVITY):
        raise ValueError(
            f"the load is {load!r}, so near 1 that rounding decides whether the queue is "
            f"unstable; lower it, or give a capacity of at most {_MAX_SENSITIVITY:g}"
        )


def _solve(form: Arrivals, law: Law, unit: float, top: int | None) -> Levels:
    """A phase pairs those of arrivals and service; an idle server holds the next job's first."""
    n, m = form.chain.order, law.chain.order
    if n * m > _MAX_PHASES:
        raise ValueError(
            f"the orders {n} and {m} make {n * m:,} phases, and the limit is {_MAX_PHASES:,}; fit "
            f"smaller models, or {_SIMULATE}"
        )

    def paired(arrival: Floats, service: Floats) -> Floats:
        return np.asarray(unit * np.kron(arrival, service), np.float64)

    idle, up = paired(form.chain.hidden, np.eye(m)), paired(form.total, np.eye(m))
    down = paired(np.eye(n), np.outer(law.chain.exits, law.start))
    return Levels(down, idle + paired(np.eye(n), law.chain.hidden), up, idle, top)

"""The methods ``"hyper_feb"`` and ``"hypo_feb"``."""

from typing import NoReturn

import numpy as np

from mapdist._errors import UnsuitableError
from mapdist._kernels.samplers import FebRejection, PathFebRejection, Sampler
from mapdist.numerics.arrivals import Arrivals
from mapdist.numerics.feb import block_start, feb_form
from mapdist.numerics.law import Law
from mapdist.numerics.piecewise_laws import tabulate
from mapdist.sampling.erlang_blocks import block_sampler

MOST_PROPOSALS = 1e3
#: The densities of the acceptance test are tabulated this far, well past any uniform's reach.
_FLOOR = 1e-24
_LARGEST_PATH_FORM = 200  # a path needs a table for each of the form's phases


def _too_many(proposals: float) -> str:
    return f"it would almost never accept, with about {proposals:.3g} proposals a draw"


def _refuse_state(proposals: float) -> NoReturn:
    raise ValueError(
        f"the feedback-Erlang method cannot go on from a state of this path: "
        f"{_too_many(proposals)}. Use method='inversion'"
    )


def _law(law: Law, series: bool) -> Sampler:
    form = feb_form(law.chain, series, law.start[None])
    start = block_start(form, law.start)
    if start.min() >= 0:
        return block_sampler(form, law.mass * start, law.atom)
    positive = np.maximum(start, 0)
    proposals = float(positive.sum())
    if proposals > MOST_PROPOSALS:
        raise UnsuitableError(_too_many(proposals))
    densities = tabulate(form.chain(), np.array([positive / proposals, start]), _FLOOR)
    return FebRejection(block_sampler(form, positive), densities, proposals, law.atom)


def _path(arrivals: Arrivals, series: bool) -> Sampler:
    phases = np.eye(arrivals.chain.order)
    form = feb_form(arrivals.chain, series, phases)
    order = form.basis.shape[1]
    if order > _LARGEST_PATH_FORM:
        raise UnsuitableError(
            f"its form has {order} phases; a process's may have {_LARGEST_PATH_FORM}"
        )
    # From any phase, for a Markovian process, this bounds every state; else it is an estimate.
    proposals = float(np.maximum(form.basis, 0).sum(axis=1).max())
    if proposals > MOST_PROPOSALS:
        raise UnsuitableError(_too_many(proposals))
    return PathFebRejection(
        arrivals.filter_tables.kernel, arrivals.labels, block_sampler(form, np.ones(order)),
        tabulate(form.chain(), np.eye(order), _FLOOR), np.ascontiguousarray(form.basis),
        1e3 * MOST_PROPOSALS, _refuse_state,
    )  # fmt: skip


def hyper_feb(form: Law | Arrivals) -> Sampler:
    return _law(form, series=False) if isinstance(form, Law) else _path(form, series=False)


def hypo_feb(form: Law | Arrivals) -> Sampler:
    return _law(form, series=True) if isinstance(form, Law) else _path(form, series=True)

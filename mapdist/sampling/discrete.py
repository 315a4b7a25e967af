"""The sampler of discrete phase-type distributions."""

import numpy as np

from mapdist._errors import InvalidModelError
from mapdist._kernels.discrete import Discrete
from mapdist._kernels.ladder import Ladder
from mapdist._kernels.rungs import Rungs
from mapdist._kernels.sampler import Sampler
from mapdist.numerics.law import Law

_EDGE = 2.0**-13  # the upper tail is left to the rungs, which keep its relative accuracy


def discrete(law: Law) -> Sampler:
    ladder = Ladder(law.chain, law.steps)
    steps = ladder.up_to_the_end()
    if len(steps) > 63:
        raise InvalidModelError(
            "draws of this DPH could pass 2**62, near the limit of int64; raise its exit "
            "probabilities, or use a continuous PH"
        )
    states = np.append(law.mass * law.start, law.atom)[None]
    for level in range(16):
        if states[-1, -1] > 1 - _EDGE or states.size > 2**20:
            break
        states = np.concatenate([states, states @ ladder.step(level)])
    cdf = np.maximum.accumulate(states[:, -1])
    return Discrete(
        cdf[: max(1, np.searchsorted(cdf, 1 - _EDGE))], states[0, :-1].copy(), Rungs(steps)
    )

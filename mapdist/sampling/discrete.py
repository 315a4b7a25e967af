"""The sampler of discrete phase-type distributions."""

import numpy as np

from mapdist._errors import InvalidModelError
from mapdist._kernels.expm import Bisection, ScalingAndSquaring
from mapdist._kernels.samplers import DphInversion, Sampler
from mapdist.numerics.law import Law

_EDGE = 2.0**-13  # the upper tail is left to bisection, which keeps its relative accuracy


def discrete(law: Law) -> Sampler:
    expm = ScalingAndSquaring(law.chain, law.steps)
    steps = expm.up_to_the_end()
    if len(steps) > 63:
        raise InvalidModelError(
            "draws of this DPH could pass 2**62, near the limit of int64; raise its exit "
            "probabilities, or use a continuous PH"
        )
    states = np.append(law.mass * law.start, law.atom)[None]
    for level in range(16):
        if states[-1, -1] > 1 - _EDGE or states.size > 2**20:
            break
        states = np.concatenate([states, states @ expm.step(level)])
    cdf = np.maximum.accumulate(states[:, -1])
    return DphInversion(
        cdf[: max(1, np.searchsorted(cdf, 1 - _EDGE))], states[0, :-1].copy(), Bisection(steps)
    )

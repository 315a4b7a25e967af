"""The methods by name, and the choice that ``"auto"`` makes among them."""

from collections.abc import Callable
from typing import Literal, TypeAlias

import numpy as np

from mapdist._errors import UnsuitableError
from mapdist._kernels.samplers import Sampler
from mapdist._types import Floats
from mapdist.numerics.arrivals import Arrivals
from mapdist.numerics.law import Law
from mapdist.sampling.erlang_blocks import cf1
from mapdist.sampling.feb import hyper_feb, hypo_feb
from mapdist.sampling.inversion import inversion, is_tabulable
from mapdist.sampling.play import count, jumps, play
from mapdist.sampling.uniformize import strides, uniformize

Method: TypeAlias = Literal[
    "auto", "inversion", "play", "count", "uniformize", "cf1", "hyper_feb", "hypo_feb"
]

METHODS: dict[str, Callable[[Law | Arrivals], Sampler]] = {
    "inversion": inversion,
    "play": play,
    "count": count,
    "uniformize": uniformize,
    "cf1": cf1,
    "hyper_feb": hyper_feb,
    "hypo_feb": hypo_feb,
}


def automatic(form: Law | Arrivals) -> str:
    """Name the method that suits a model best, judged from the model alone."""
    if not form.markovian:
        return "inversion"
    chain, n = form.chain, form.chain.order
    if isinstance(form, Law):
        return "count" if n == 1 else "inversion"

    def typical(by_phase: Floats) -> float:
        # A rarely met phase counts too, if it would stall a path that starts there.
        worst = float(by_phase.max())
        if form.equilibrium is None:
            return worst
        return max(float(form.at_arrival @ by_phase), worst / 1e4)

    # Costs in exponential draws. Each of inversion's tables is slow to build, so where there
    # are many it has to win by a wide margin.
    tables = n * np.count_nonzero(chain.exits)
    inverting = 3.3 if tables <= 16 else 3.7 if tables <= 36 else 12
    costs = {
        "play": 1.85 * typical(jumps(chain)),
        "uniformize": 4 + 2 * typical(strides(chain)),
        "inversion": inverting if is_tabulable(form) else 40 + n * n / 2,
    }
    return min(costs, key=costs.__getitem__)


def build(form: Law | Arrivals, method: str) -> Sampler:
    """Build a method's sampler, or raise a ValueError that names those that serve."""
    if method == "auto":
        return METHODS[automatic(form)](form)
    if method not in METHODS:
        names = ", ".join(map(repr, ["auto", *METHODS]))
        raise ValueError(f"method must be one of {names}, not {method!r}")
    try:
        return METHODS[method](form)
    except UnsuitableError as error:
        raise ValueError(
            f"method={method!r} cannot serve this model: {error}. "
            f"Use {' or '.join(map(repr, _alternatives(form, method)))}"
        ) from None


def _alternatives(form: Law | Arrivals, refused: str) -> list[str]:
    names = [] if refused == "inversion" else ["auto", "inversion"]
    # A large model's other forms take too long to build for the sake of a message.
    candidates = list(METHODS)[1:] if form.chain.order <= 20 else ["play", "count"]
    for name in candidates:
        try:
            METHODS[name](form)
        except UnsuitableError:
            continue
        names.append(name)
    return names or ["a better conditioned form of the model"]

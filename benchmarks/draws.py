"""The cost of a draw: by model with the default method, and by method."""

import math
import statistics
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.stats.sampling import NumericalInversePolynomial

import mapdist
from benchmarks.timing import DRAWS, RNG, draw_cost, in_exponentials, print_table
from mapdist.sampling.methods import METHODS, automatic
from validation import cases, random_models


def _further_models() -> dict[str, Any]:
    """Return models of each kind beside the named ones, so that nothing is tuned to those."""
    rng = np.random.default_rng(7)
    dense, twin = random_models.generator_matrices, random_models.with_twin
    return {
        "exponential": mapdist.PH.exponential(2),
        "Erlang(500)": mapdist.PH.erlang(500, 1),
        "rare_exit": cases.model("rare_exit"),
        "me_touches_zero": cases.model("me_touches_zero"),
        "dense MAP(6)": mapdist.MAP(*dense(rng, 6, 1)),
        "BMAP(6), 10 jumps a draw": mapdist.BMAP(dense(rng, 6, 3, hidden=30)),
        "MAP(10), 10 jumps a draw": mapdist.MAP(*dense(rng, 10, 1, hidden=10)),
        "dense MAP(50)": mapdist.MAP(*dense(rng, 50, 1)),
        "dense MMAP(50), 5 marks": mapdist.MMAP(dense(rng, 50, 5)),
        "MAP(50), 20 jumps a draw": mapdist.MAP(*dense(rng, 50, 1, hidden=20)),
        "rap_disguised": cases.model("rap_disguised"),
        **{f"RAP({order})": twin("rap", rng, order)[0] for order in (6, 7, 24)},
    }


def _target(model: Any) -> float:
    if not hasattr(model, "marginal"):
        return 2
    if isinstance(model, mapdist.RAP):
        return round(25 * (int(model.order) / 3) ** 2)
    return 4 if model.order <= 6 else 8


def _scipy_cost(model: Any) -> float:
    if hasattr(model, "marginal"):
        return math.nan
    try:
        sampler = NumericalInversePolynomial(model, center=model.median(), random_state=RNG)
    except RuntimeError:
        return math.nan
    return in_exponentials(lambda: sampler.rvs(DRAWS))


def _ciw_cost(model: Any) -> float:
    try:
        import ciw
    except ImportError:
        return math.nan
    if not isinstance(model, mapdist.PH):
        return math.nan
    whole = np.zeros((model.order + 1, model.order + 1))
    whole[:-1] = np.column_stack([model.T, np.maximum(-model.T.sum(axis=1), 0)])
    law = ciw.dists.PhaseType([*model.alpha, 0], whole.tolist())
    return in_exponentials(lambda: [law.sample() for _ in range(300)], 300)


def _default_rows() -> Iterator[list[Any]]:
    for name, model in ({n: cases.model(n) for n in cases.BENCHMARK} | _further_models()).items():
        form = model._arrivals if hasattr(model, "marginal") else model._law
        peers = [_scipy_cost(model), _ciw_cost(model)] if name in cases.BENCHMARK else ["", ""]
        yield [name, automatic(form), draw_cost(model), _target(model), *peers]


def default() -> None:
    header = ["Model", "Method", "Cost", "Target", "SciPy", "Ciw"]
    print_table('Draws with method="auto", in exponential draws', header, _default_rows())


def methods() -> None:
    models = {name: cases.model(name) for name in cases.BENCHMARK}
    rows = ([name, *(draw_cost(model, m) for m in METHODS)] for name, model in models.items())
    print_table("Draws by method; blank where it refuses", ["Model", *METHODS], rows)


def paper() -> None:
    """Run the experiment of Horvath and Telek, section 1.7.1."""
    names, rng = ["play", "hyper_feb", "hypo_feb"], np.random.default_rng(8)

    def row(exit_rate: float) -> list[Any]:
        models = [random_models.ph(rng, 8, exit_rate) for _ in range(3)]
        return [exit_rate, *(statistics.median(draw_cost(d, m) for d in models) for m in names)]

    rows = map(row, [0.1, 0.5, 1.0, 2.0, 4.0, 8.0])
    print_table("Random PH of order 8; the median of three", ["Exit rate", *names], rows)

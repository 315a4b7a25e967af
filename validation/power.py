"""How often `mapdist.validate` rejects samples with the faults that samplers really have."""

from collections.abc import Callable
from typing import Any

import numpy as np

import mapdist
from validation import cases

SIZE = 100_000
LEVEL = 0.01
REQUIRED = 0.95


def _rates_off(model: Any, rng: mapdist.Generator) -> Any:
    return model.rvs(SIZE, rng) / rng.choice([0.97, 1.03])


def _shuffled(model: Any, rng: mapdist.Generator) -> Any:
    return rng.permutation(model.rvs(SIZE, rng))


def _marginal_alone(model: Any, rng: mapdist.Generator) -> Any:
    return model.marginal.rvs(SIZE, rng)


def _clipped(model: Any, rng: mapdist.Generator) -> Any:
    x = model.rvs(SIZE, rng)
    return np.minimum(x, np.quantile(x, 0.999))


def _independent_sizes(model: Any, rng: mapdist.Generator) -> Any:
    shares = model.mark_probabilities()
    return model.rvs(SIZE, rng).intervals, rng.choice(list(shares), SIZE, p=list(shares.values()))


def _interpolated(model: Any, rng: mapdist.Generator) -> Any:
    """Invert a cdf that is straight between 100 equally spaced points; no tail is missed."""
    grid = np.linspace(0, model.isf(1e-7), 100)
    return np.interp(rng.random(SIZE), model.cdf(grid), grid)


#: Each fault, and the models that it is tried on.
FAULTS: dict[str, tuple[Callable[[Any, mapdist.Generator], Any], list[str]]] = {
    "all rates off by 3%": (_rates_off, ["ph3", "map3_bursty"]),
    "a shuffled path": (_shuffled, ["map3_bursty"]),
    "drawn from the marginal alone": (_marginal_alone, ["rap_disguised"]),
    "the top 0.1% clipped": (_clipped, ["ph3", "map3_bursty"]),
    "sizes independent of the phase": (_independent_sizes, ["bmap6x5"]),
    "coarse linear interpolation": (_interpolated, ["ph3", "me3"]),
}


def detections(fault: str, repeats: int, seed: int) -> list[dict[str, Any]]:
    """Return a row for each model that the fault is tried on."""
    spoil, names = FAULTS[fault]
    rows = []
    for name in names:
        model, rng = cases.model(name), mapdist.default_rng([seed, list(FAULTS).index(fault)])
        caught = sum(
            not mapdist.validate(model, spoil(model, rng), level=LEVEL, random_state=rng)
            for _ in range(repeats)
        )
        rows.append({
            "fault": fault, "model": name, "samples": repeats, "rejected": caught / repeats,
            "passed": caught >= REQUIRED * repeats,
        })  # fmt: skip
    return rows

"""False alarms and power of `mapdist.validate` on traces that a ticking clock has logged.

Run ``python -m validation.rounded``. The resolution is never given, so it has to be found.
"""

import argparse
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

import mapdist
from validation import cases

LEVEL = 0.05
#: In mean intervals.
TICKS = (0.001, 0.02, 0.2, 1.0, 5.0)
MODELS = ("poisson", "ph3", "me3", "atom_at_zero", "map3_bursty", "rap_disguised", "bmap6x5")

#: What is done to right intervals before they are logged, and the models that it is tried on.
FAULTS: dict[str, tuple[Callable[[Any, mapdist.Generator], Any], tuple[str, ...]]] = {
    "none": (lambda x, rng: x, MODELS),
    "rates off by 10%": (lambda x, rng: x / rng.choice([0.9, 1.1]), ("poisson", "map3_bursty")),
    "shuffled": (lambda x, rng: rng.permutation(x), ("map3_bursty",)),
    "gamma of shape 1.3": (lambda x, rng: rng.gamma(1.3, 1 / 1.3, len(x)), ("poisson",)),
}


def model_named(name: str) -> Any:
    return mapdist.MAP.poisson(1) if name == "poisson" else cases.model(name)


def logged(x: Any, tick: float, rng: mapdist.Generator, rounded: str) -> Any:
    """Return the intervals as read back, with the timestamps or the intervals rounded."""
    if rounded == "intervals":
        return np.round(x / tick) * tick
    return np.diff(np.floor(rng.random() + np.append(0, np.cumsum(x)) / tick)) * tick


def rejections(
    name: str, fault: str, tick: float, size: int, repeats: int, seed: int, rounded: str
) -> tuple[int, int]:
    """Return how many samples fail, and the most checks that the tick had skipped in any."""
    model = model_named(name)
    rng = mapdist.default_rng([seed, MODELS.index(name), round(1000 * tick)])
    step = tick * getattr(model, "marginal", model).mean()
    failed = spoiled = 0
    for _ in range(repeats):
        drawn = model.rvs(size, rng)
        x, *labels = drawn if isinstance(drawn, tuple) else (drawn,)
        x = logged(FAULTS[fault][0](x, rng), step, rng, rounded)
        report = mapdist.validate(
            model, (x, *labels) if labels else x, level=LEVEL, random_state=rng
        )
        failed += not report.passed
        spoiled = max(spoiled, sum("coarse" in check.reason for check in report.checks))
    return failed, spoiled


def main() -> int:
    """Print a table in Markdown, and return 1 if there are too many false alarms."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=5000, help="of a sample (default: 5000)")
    parser.add_argument("--repeats", type=int, default=100, help="for a cell (default: 100)")
    parser.add_argument("--rounded", choices=["timestamps", "intervals"], default="timestamps")
    parser.add_argument("--models", nargs="+", choices=MODELS, default=MODELS)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    print("| Model | Fault |", " | ".join(f"{tick:g}" for tick in TICKS), "|")
    print("| --- | --- |" + " ---: |" * len(TICKS))
    how, alarms = (options.size, options.repeats, options.seed, options.rounded), []
    for fault, (_, names) in FAULTS.items():
        for name in (name for name in names if name in options.models):
            counts = [rejections(name, fault, tick, *how) for tick in TICKS]
            cells = [f"{failed}" + f" ({spoiled})" * bool(spoiled) for failed, spoiled in counts]
            print(f"| `{name}` | {fault} |", " | ".join(cells), "|", flush=True)
            alarms += [failed for failed, _ in counts if fault == "none"]
    return int(stats.binom.sf(max(alarms) - 1, options.repeats, LEVEL) * len(alarms) < 0.01)


if __name__ == "__main__":
    sys.exit(main())

"""How often an exact sample leaves the band of each plot: ``python -m validation.bands``."""

import argparse
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from mapdist import DPH, MAP, PH, default_rng, plots
from mapdist.plots.canvas import OUTSIDE
from validation import cases

BANDED = ("density", "survival", "hazard", "qq", "acf", "idc", "rate", "wait")


class Case(NamedTuple):
    """A model, the length of its samples, and the tick of the clock that logs them."""

    name: str
    model: Any
    size: int
    tick: float = 0.0

    def sample(self, rng: np.random.Generator) -> Any:
        drawn = self.model.rvs(self.size, rng)
        if not self.tick:
            return drawn
        return np.diff(np.floor(drawn.cumsum() / self.tick), prepend=0) * self.tick


def cases_to_try() -> Iterator[Case]:
    yield Case("Heavy tail, scv 17", PH.hyperexponential([0.99, 0.01], [1, 0.025]), 200)
    yield Case("DPH", DPH([1, 0], [[0.5, 0.4], [0, 0.7]]), 500)
    yield Case("Slow MMPP", MAP.mmpp([[-0.01, 0.01], [0.01, -0.01]], [4, 0.5]), 2000)
    yield Case("Bursty MAP, on a coarse clock", cases.model("map3_bursty"), 1000, 0.1)
    yield Case("BMAP", cases.model("bmap6x5"), 500)


def departures(case: Case, name: str, runs: int, seed: int) -> int:
    """Count the samples in whose plot some point is marked as outside the band."""
    ax, count = Figure().add_subplot(), 0
    for rng in default_rng(seed).spawn(runs):
        getattr(plots, name)(case.model, case.sample(rng), random_state=rng, ax=ax)
        count += OUTSIDE in ax.get_legend_handles_labels()[1]
        for artist in (*ax.lines, *ax.collections, *ax.patches):
            artist.remove()
    return count


def main() -> None:
    """Print the table, in Markdown."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100, help="for each cell (default: 100)")
    parser.add_argument("--seed", type=int, default=1, help="default: 1")
    options = parser.parse_args()
    print(f"| Model | Length | {' | '.join(BANDED)} |\n| --- |{' ---: |' * (1 + len(BANDED))}")
    for case in cases_to_try():
        counts = (departures(case, name, options.runs, options.seed) for name in BANDED)
        shares = " | ".join(f"{count / options.runs:.0%}" for count in counts)
        print(f"| {case.name} | {case.size:,} | {shares} |", flush=True)


if __name__ == "__main__":
    main()

"""How often `mapdist.validate` rejects samples that are right."""

from typing import Any

import numpy as np
from scipy import stats

import mapdist
from validation import cases, random_models
from validation.reference import simulate

LEVEL = 0.05
#: Each group has one law, so one sample of its first, Markovian, member serves all of them.
GROUPS = ("ph", "dph", "map", "bmap", "map3_bursty", "slow_switching", "atom_at_zero")


def _members(group: str) -> list[Any]:
    if group in cases.VALID:
        return [cases.model(group)]
    kinds = {"ph": "ph me", "map": "map rap", "bmap": "bmap brap mmap mrap"}.get(group, group)
    return [random_models.with_twin(k, np.random.default_rng(1), 3)[0] for k in kinds.split()]


def false_alarms(group: str, size: int, repeats: int, seed: int) -> list[dict[str, Any]]:
    """Return a row for each class of the group, with the p-value of a rate above the level."""
    members = _members(group)
    alarms = np.zeros(len(members), int)
    for i in range(repeats):
        sample = simulate(members[0], size, f"{seed} {group} {size} {i}")
        alarms += [not mapdist.validate(m, sample, level=LEVEL, random_state=i) for m in members]
    return [
        {
            "model": group if group in cases.VALID else f"random {type(model).__name__}",
            "size": size,
            "samples": repeats,
            "rejected": count / repeats,
            "pvalue": float(stats.binom.sf(count - 1, repeats, LEVEL)),
        }
        for model, count in zip(members, alarms.tolist(), strict=True)
    ]

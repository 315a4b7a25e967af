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
    """Return a row for each class of the group; all of them meet the same samples."""
    members = _members(group)
    alarms = np.zeros(len(members), int)
    for i in range(repeats):
        sample = simulate(members[0], size, f"{seed} {group} {size} {i}")
        alarms += [not mapdist.validate(m, sample, level=LEVEL, random_state=i) for m in members]
    names = [group if group in cases.VALID else f"random {type(m).__name__}" for m in members]
    return [
        row(name, size, repeats, count) | {"group": group}
        for name, count in zip(names, alarms.tolist(), strict=True)
    ]


def row(name: str, size: int, samples: int, alarms: int) -> dict[str, Any]:
    """Return a count of false alarms, with the p-value of a rate above the level."""
    return {
        "model": name,
        "size": size,
        "samples": samples,
        "rejected": alarms / samples,
        "pvalue": float(stats.binom.sf(alarms - 1, samples, LEVEL)),
    }


def pooled(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Return a row for all the groups together, by size: one alone has too few samples to tell.

    Only a group's last class counts, so that the pooled samples are independent.
    """
    totals: dict[int, tuple[int, int]] = {}
    for last in {(each["size"], each["group"]): each for each in rows}.values():
        samples, alarms = totals.get(last["size"], (0, 0))
        alarms += round(last["rejected"] * last["samples"])
        totals[last["size"]] = samples + last["samples"], alarms
    return [row("pooled", size, *total) | {"group": "all"} for size, total in totals.items()]

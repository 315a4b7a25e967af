"""Seeded random models of every class."""

from typing import Any

import numpy as np

import mapdist
from mapdist._types import Floats


def generator_matrices(
    rng: np.random.Generator, order: int, marks: int, hidden: float = 1
) -> Floats:
    """Return a BMAP's matrices with uniform entries, the hidden ones scaled by `hidden`."""
    matrices = rng.random((marks + 1, order, order))
    matrices[0] *= hidden * (1 - np.eye(order))
    matrices[0] -= np.diag(matrices.sum(axis=(0, 2)))
    return matrices


def correlated_matrices(rng: np.random.Generator, order: int, marks: int) -> Floats:
    """Return a BMAP's matrices whose phases persist, and differ in speed and in their marks."""
    matrices = rng.random((marks + 1, order, order)) ** 3
    matrices[1:] += order * np.eye(order) * rng.random((marks, order, 1)) ** 2
    matrices *= np.geomspace(1, 20, order)[:, None]
    matrices[0] *= 1 - np.eye(order)
    matrices[0] -= np.diag(matrices.sum(axis=(0, 2)))
    return matrices


def basis(rng: np.random.Generator, order: int) -> Floats:
    """Return a well-conditioned change of basis whose rows sum to 1."""
    turn = rng.standard_normal((order, order))
    turn -= turn.mean(axis=1, keepdims=True)
    return np.asarray(np.eye(order) + 0.7 * turn / (np.linalg.norm(turn, 2) or 1), np.float64)


def ph(rng: np.random.Generator, order: int, exit_rate: float = 1) -> mapdist.PH:
    """Return a PH with uniform entries, and exit rates uniform up to `exit_rate`."""
    alpha, rates = rng.random(order), rng.random((order, order)) * (1 - np.eye(order))
    exits = exit_rate * rng.random(order)
    return mapdist.PH(alpha / alpha.sum(), rates - np.diag(rates.sum(axis=1) + exits))


def acyclic_ph(rng: np.random.Generator, order: int) -> mapdist.PH:
    """Return an acyclic PH with its phases shuffled."""
    alpha, rates = rng.random(order), np.triu(rng.random((order, order)), 1)
    rates -= np.diag(rates.sum(axis=1) + rng.random(order) + 0.05)
    shuffle = rng.permutation(order)
    return mapdist.PH(alpha / alpha.sum(), rates[np.ix_(shuffle, shuffle)])


def erlang_branches(rng: np.random.Generator, shapes: list[int]) -> mapdist.MAP:
    """Return Erlang branches with a Markov chain between them, as `fit.map_em` does."""
    count, ends = len(shapes), np.cumsum(shapes)
    rates = np.geomspace(1, 300, count)
    hidden = mapdist.PH.hyper_erlang(np.full(count, 1 / count), shapes, rates).T
    moves, visible = rng.random((count, count)) + 3 * np.eye(count), np.zeros(hidden.shape)
    visible[np.ix_(ends - 1, ends - shapes)] = moves * (rates / moves.sum(axis=1))[:, None]
    return mapdist.MAP(hidden, visible)


def with_twin(kind: str, rng: np.random.Generator, order: int) -> tuple[Any, Any]:
    """Return a model of this kind, and a Markovian one with the same law.

    A model with signs is its twin in another basis.
    """
    change = basis(rng, order)
    back = np.linalg.inv(change)
    if kind == "dph":
        alpha, steps = rng.random(order), rng.random((order, order))
        steps *= rng.uniform(0.6, 0.98, (order, 1)) / steps.sum(axis=1, keepdims=True)
        twin: Any = mapdist.DPH(alpha / alpha.sum(), steps)
        return twin, twin
    if kind in ("ph", "me"):
        twin = ph(rng, order)
        signed = mapdist.ME(twin.alpha @ change, back @ twin.T @ change)
        return twin if kind == "ph" else signed, twin
    plain = kind in ("map", "rap")
    matrices = correlated_matrices(rng, order, 1 if plain else 3)

    def build(name: str, stack: Any) -> Any:
        return getattr(mapdist, name.upper())(*(stack if plain else [stack]))

    twin = build(kind.replace("rap", "map"), matrices)
    return build(kind, back @ matrices @ change) if "rap" in kind else twin, twin

"""The cost of a call: set-up, single values, threads and memory."""

import importlib
import itertools
import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

import mapdist
from benchmarks.timing import DRAWS, RNG, in_exponentials, print_table, ratio, seconds
from validation import cases, random_models

_MEMORY = """
import resource, mapdist
from validation import cases
def peak():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * {unit}
before = peak()
drawn = cases.model("{name}").rvs(10**8)
print(peak() - before - sum(a.nbytes for a in (drawn if isinstance(drawn, tuple) else [drawn])))
"""


def _first_call(kind: str, arguments: tuple[Any, ...], method: str) -> float:
    """Return the milliseconds of a call on matrices that the cache has not met."""
    draw = getattr(RNG, "map_" if kind == "map" else kind)
    scales = 1 + RNG.random(60)
    fresh = iter([[a * scale if a.ndim > 1 else a for a in arguments] for scale in scales])
    try:
        return 1e3 * seconds(lambda: draw(*next(fresh), method=method), len(scales))
    except ValueError:
        return np.nan


def set_up() -> None:
    rng = np.random.default_rng(9)
    models = {name: cases.parameters(name) for name in cases.BENCHMARK if name != "ph50_dense"}
    for order in (6, 10):
        matrices = tuple(random_models.generator_matrices(rng, order, 1, hidden=10))
        models[f"MAP({order}), 10 jumps a draw"] = "map", matrices
    for kind, order in (("me", 10), ("rap", 6), ("rap", 10)):
        model = random_models.with_twin(kind, rng, order)[0]
        models[f"{kind.upper()}({order})"] = kind, model._arguments()
    rows = (
        [name, _first_call(*model, "auto"), _first_call(*model, "play")]
        for name, model in models.items()
    )
    print_table("First call, in ms; the targets are 5 and 0.2", ["Model", "auto", "play"], rows)


def _per_call(call: Callable[[], object], unit: Callable[[], object]) -> float:
    def many(function: Callable[[], object]) -> Callable[[], None]:
        def loop() -> None:
            for _ in itertools.repeat(None, 10_000):
                function()

        return loop

    return ratio(many(call), many(unit))


def _through_ctypes(model: Any) -> float:
    """Return the cost of a value in a loop that Numba compiles; NaN without Numba."""
    try:
        numba = importlib.import_module("numba")
    except ImportError:
        return np.nan

    def total(draw: Callable[[int], float], state: int) -> float:
        value = 0.0
        for _ in range(DRAWS):
            value += draw(state)
        return value

    compiled, stream = numba.njit(total), model.stream(1).ctypes
    return in_exponentials(lambda: compiled(stream.next, stream.state_address))


def _two_threads(model: Any) -> float:
    first, second = mapdist.default_rng(1).spawn(2)

    def work(rng: mapdist.Generator) -> None:
        for _ in range(5):
            model.rvs(1_000_000, rng)

    with ThreadPoolExecutor(2) as pool:
        return ratio(
            lambda: list(pool.map(work, [first, second])),
            lambda: list(map(work, [first, second])),
            budget=3,
        )


class _Exponential:
    """NumPy's own sampler, to show what two threads can gain on this machine."""

    @staticmethod
    def rvs(size: int, rng: np.random.Generator) -> object:
        return rng.standard_exponential(size)


def _rows() -> Iterator[list[Any]]:
    alpha, T = cases.parameters("ph3")[1]
    cost = _per_call(lambda: RNG.ph(alpha, T), lambda: RNG.gamma(2.0, 3.0))
    yield ["`rng.ph(alpha, T)`, in calls of `rng.gamma(2.0, 3.0)`", cost, 8]
    for name in ("ph3", "bmap6x5", "rap3"):
        stream = cases.model(name).stream(1)
        cost = _per_call(lambda s=stream: next(s), lambda: RNG.standard_exponential())  # type: ignore[misc]
        yield [f"`next(stream)` of {name}, in calls of `rng.standard_exponential()`", cost, 1]
    for name in ("ph3", "map3_bursty", "bmap6x5"):
        cost = _through_ctypes(cases.model(name))
        yield [f"`stream.ctypes.next` of {name}, in exponential draws", cost, 4]
    for name in ("ph3", "bmap6x5", "rap3"):
        yield [f"two threads over one, {name}", _two_threads(cases.model(name)), 0.6]
    yield ["two threads over one, `standard_exponential`", _two_threads(_Exponential), ""]
    if sys.platform != "win32":
        for name in ("ph3", "bmap6x5"):
            script = _MEMORY.format(name=name, unit=1 if sys.platform == "darwin" else 1024)
            extra = float(subprocess.check_output([sys.executable, "-c", script]))
            yield [f"MB beyond the output at 1e8 draws, {name}", max(extra, 0) / 1e6, 50]


def calls() -> None:
    print_table("Single values, threads and memory", ["What", "Measured", "Target"], _rows())

"""What an iterative fit returns, and how it reports on its way."""

import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeAlias, TypeVar

from mapdist._errors import warn
from mapdist.models.continuous import PH
from mapdist.models.map_rap import MAP

Progress: TypeAlias = Callable[[str], object]
Fitted = TypeVar("Fitted", PH, MAP)


class Target(NamedTuple):
    """A descriptor of the source, beside that of the fitted model."""

    name: str
    target: float
    fitted: float


@dataclass(frozen=True)
class FitResult(Generic[Fitted]):
    """A fitted model, and how well it fits; printing it gives a table.

    Attributes
    ----------
    model : PH or MAP
        The model, in the time unit of the source.
    converged : bool
        Whether the search came to rest, at what may be only a local optimum. It does not say that
        the fit is close: `targets` does.
    targets : tuple of Target
        The name, target and fitted value of each descriptor that `cim` matches. The EM fits list
        a few for comparison, though they aim at the likelihood alone.
    objective : float or None
        For `cim`, the weighted sum of squared relative errors.
    loglik : float or None
        For the EM fits, the log-likelihood of the whole sample.
    shapes : tuple of int
        For the EM fits, the shape of each Erlang branch, by rising mean.
    history : tuple of float
        For the EM fits, the log-likelihood at each iteration of the best start.
    """

    model: Fitted
    converged: bool
    targets: tuple[Target, ...]
    objective: float | None = None
    loglik: float | None = None
    shapes: tuple[int, ...] = ()
    history: tuple[float, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        if not self.converged:
            warn(
                "the fit reached its limit of iterations before it converged; the model is valid, "
                "but a lower order or another random_state may do better",
                RuntimeWarning,
            )

    def __str__(self) -> str:
        facts = [f"{type(self.model).__name__} of order {self.model.order}"]
        if self.shapes:
            facts.append(f"Erlang shapes {self.shapes}")
        if self.objective is not None:
            facts.append(f"objective {self.objective:.3g}")
        if self.loglik is not None:
            facts.append(f"log-likelihood {self.loglik:.8g}")
        facts.append("converged" if self.converged else "NOT converged")
        lines = [", ".join(facts), f"{'target':>30}{'fitted':>14}"]
        for row in self.targets:
            lines.append(f"{row.name:<16}{row.target:>14.6g}{row.fitted:>14.6g}")
        return "\n".join(lines)


def reporter(progress: bool | Progress) -> Progress:
    """Return the function that takes the lines of progress; True prints one a second."""
    if callable(progress):
        return progress
    due = time.monotonic()

    def report(line: str) -> None:
        nonlocal due
        if progress and time.monotonic() >= due:
            due = time.monotonic() + 1
            print(line, file=sys.stderr, flush=True)

    return report

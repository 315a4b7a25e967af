"""What an iterative fit returns, and how it reports on its way."""

import math
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeAlias, TypeVar

from mapdist._errors import FitWarning, warn
from mapdist.models.continuous import PH
from mapdist.models.map_rap import MAP

Progress: TypeAlias = Callable[[str], object]
Fitted = TypeVar("Fitted", PH, MAP)


class Target(NamedTuple):
    """A descriptor of the source, beside that of the fitted model."""

    name: str
    target: float
    fitted: float


class Wait(NamedTuple):
    """The mean wait at one server under this load: fed by the trace, and fed by the model."""

    load: float
    trace: float
    model: float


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
    waits : tuple of (load, trace, model)
        For a process fitted to a trace, the mean wait at one server under several loads, fed by
        the trace and fed by the model. Service is exponential, unless `for_queues` got another.
    aic, bic : float or None
        For the likelihood fits, Akaike's and the Bayesian information criterion. Of several fits
        to one sample, prefer that with the lowest.
    parameters : int or None
        The number of free parameters that `aic` and `bic` count.
    observations : float or None
        The size of the sample, or the sum of its weights.
    approximate : bool
        Whether `loglik` is an approximation; `notes` then says of what kind.
    notes : tuple of str
        What else to know, such as a trend or a cycle in the trace.
    """

    model: Fitted
    converged: bool
    targets: tuple[Target, ...]
    objective: float | None = None
    loglik: float | None = None
    shapes: tuple[int, ...] = ()
    history: tuple[float, ...] = field(default=(), repr=False)
    waits: tuple[Wait, ...] = ()
    parameters: int | None = None
    observations: float | None = None
    approximate: bool = False
    notes: tuple[str, ...] = ()

    @property
    def aic(self) -> float | None:
        """Akaike's information criterion, ``2 parameters - 2 loglik``."""
        if self.loglik is None or self.parameters is None:
            return None
        return 2 * self.parameters - 2 * self.loglik

    @property
    def bic(self) -> float | None:
        """The Bayesian information criterion, ``parameters log(observations) - 2 loglik``."""
        if self.loglik is None or self.parameters is None or self.observations is None:
            return None
        return self.parameters * math.log(self.observations) - 2 * self.loglik

    def __str__(self) -> str:
        facts = [f"{type(self.model).__name__} of order {self.model.order}"]
        if self.shapes:
            facts.append(f"Erlang shapes {self.shapes}")
        if self.objective is not None:
            facts.append(f"objective {self.objective:.3g}")
        if self.loglik is not None:
            facts.append(f"{'approximate ' * self.approximate}log-likelihood {self.loglik:.8g}")
        if self.aic is not None:
            facts.append(f"AIC {self.aic:.8g}, BIC {self.bic:.8g}")
        facts.append("converged" if self.converged else "NOT converged")
        lines = [", ".join(facts), f"{'target':>30}{'fitted':>14}"]
        for row in self.targets:
            lines.append(f"{row.name:<16}{row.target:>14.6g}{row.fitted:>14.6g}")
        if self.waits:
            lines.append(f"{'mean wait':<16}{'trace':>14}{'model':>14}")
        for load, measured, fitted in self.waits:
            lines.append(f"{f'at load {load:g}':<16}{measured:>14.4g}{fitted:>14.4g}")
        return "\n".join(lines + [f"Note: {note}." for note in self.notes])


def warn_unless(converged: bool) -> None:
    if not converged:
        warn(
            "the fit reached its limit of iterations before it converged; the model is valid, "
            "but a lower order or another random_state may do better",
            FitWarning,
        )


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

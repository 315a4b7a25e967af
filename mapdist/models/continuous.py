"""The continuous distributions, `PH` and `ME`."""

import numbers
from collections.abc import Callable
from typing import Any, ClassVar, Self, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike

from mapdist._errors import InvalidModelError, UnsuitableError
from mapdist._kernels.samplers import Sampler
from mapdist._lazy import cached_property
from mapdist._types import Floats, Seed, Size
from mapdist.models import families
from mapdist.models.base import bit_generator_of
from mapdist.models.checks import Checked, check_continuous, check_scale
from mapdist.models.distribution import Distribution, Result, elementwise, pointwise
from mapdist.models.inputs import Matrix, check_limits, limits_of, positive_number
from mapdist.models.rounding import Repairs
from mapdist.models.stream import Stream
from mapdist.numerics import closure, feb
from mapdist.numerics.continuous_values import ContinuousValues
from mapdist.numerics.law import Law
from mapdist.sampling.methods import Method, build

Other = TypeVar("Other", bound="Continuous")


class Continuous(Distribution):
    """The base of `PH` and `ME`."""

    #: The sub-generator.
    T: Floats
    _parameter_names = ("alpha", "T")
    _signed: ClassVar[bool]

    def __init__(self, alpha: Matrix, T: Matrix, *, exits: Matrix | None = None) -> None:
        self._set_up(alpha, T, exits)

    def _check(
        self,
        alpha: Matrix,
        matrix: Matrix,
        exits: Matrix | None,
        low: Floats | None,
        repairs: Repairs,
    ) -> Checked:
        return check_continuous(alpha, matrix, exits, low, self._signed, repairs)

    def _build_sampler(self, key: str) -> Sampler:
        return build(self._written if key == "play" and self._written else self._law, key)

    @overload
    def rvs(
        self,
        size: None = None,
        random_state: Seed = None,
        *,
        method: Method = "auto",
        out: None = None,
    ) -> float: ...
    @overload
    def rvs(
        self,
        size: Size = ...,
        random_state: Seed = None,
        *,
        method: Method = "auto",
        out: Floats | None = None,
    ) -> Floats: ...
    def rvs(
        self,
        size: Size | None = None,
        random_state: Seed = None,
        *,
        method: Method = "auto",
        out: Floats | None = None,
    ) -> Any:
        """Draw as `Generator.ph` does; `random_state` is anything `default_rng` takes."""
        return self._sampler(method, size).draw(
            bit_generator_of(random_state), size, None, None, out
        )

    def stream(
        self, random_state: Seed = None, *, method: Method = "auto"
    ) -> Stream[float, Floats]:
        """Return an endless iterator over the values that one long `rvs` would give."""
        return Stream(self, method, bit_generator_of(random_state))

    @cached_property
    def _values(self) -> ContinuousValues:
        return ContinuousValues(self._law)

    def _log_mass(self, x: Floats) -> Floats:
        logs: Floats = self.logpdf(x)
        return np.where(x == 0, np.log(self.atom), logs) if self.atom else logs

    def _step(self, x: Floats) -> tuple[Floats, Floats]:
        cdf = self.cdf(x)
        return np.where(x == 0, 0, cdf), cdf

    @elementwise
    def pdf(self, x: ArrayLike) -> Result:
        """Return the density; with a mass at zero it integrates to ``1 - atom``."""
        return pointwise(self._values.pdf, x, 0.0)

    @elementwise
    def logpdf(self, x: ArrayLike) -> Result:
        """Return the logarithm of the density, also where the density underflows."""
        return pointwise(self._values.logpdf, x, -np.inf)

    def entropy(self) -> float:
        """Return the differential entropy in nats; a mass p at zero adds ``-p log p``."""
        return self._values.entropy()

    def expect(
        self,
        func: Callable[[float], float] | None = None,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
        **kwds: Any,
    ) -> float:
        """Return ``E[func(X); lb <= X <= ub]``, or with `conditional` the mean given that.

        `func` is the identity by default. Other keywords go to `scipy.integrate.quad`.
        """
        with np.errstate(divide="ignore"):
            return self._values.expect(func or float, *limits_of(lb, ub), conditional, kwds)

    def __add__(self, other: Other) -> "Self | Other":
        """Return the distribution of the sum of independent draws; `sum` adds many."""
        if not isinstance(other, Continuous):
            return self.__radd__(other)
        check_limits("the sum", self.order + other.order)
        kind = type(other) if other._signed else type(self)
        return kind._derived(closure.total, self, other)

    def __mul__(self, factor: float) -> Self:
        """Return the distribution of ``factor * X``."""
        if not isinstance(factor, numbers.Real):
            return NotImplemented
        return self._scaled(positive_number("the factor", factor))

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Self:
        """Return the distribution of ``X / divisor``."""
        if not isinstance(divisor, numbers.Real):
            return NotImplemented
        return self._scaled(1 / positive_number("the divisor", divisor))

    def _scaled(self, factor: float) -> Self:
        fastest = float(np.abs(self._given.chain.hidden).max()) / factor
        check_scale("the scaled model", max(fastest, 1e-308))
        return self._derived(lambda law: closure.scaled(law, factor), self)

    def equilibrium(self) -> Self:
        """Return the distribution of the time to the next renewal, with density sf(x) / mean."""
        return self._equilibrium()

    def residual(self, t: float) -> Self:
        """Return the distribution of ``X - t`` given ``X > t``."""
        return self._restarted(self._values.state(positive_number("t", t, or_zero=True)))

    def _converted(self, name: str, convert: Callable[[Law], feb.BlockForm]) -> "PH | ME":
        try:
            form = convert(self._law)
        except UnsuitableError as error:
            raise InvalidModelError(
                f"this model has no usable {name} form: {error}. Keep it as it is, and draw with "
                "method='inversion'"
            ) from None
        start, chain = feb.block_start(form, self._law.start), form.chain()
        parts = closure.Parts(self._law.mass * start, self.atom, chain.hidden, chain.exits)
        return (PH if start.min() >= 0 else ME)._from_parts(parts)

    def to_cf1(self) -> "PH | ME":
        """Return an acyclic model as phases in series, with rising rates (Cumani's CF-1).

        Examples
        --------
        >>> mapdist.PH.hyperexponential([0.5, 0.5], [4, 1]).to_cf1()
        PH(alpha=[0.375, 0.625], T=[[-1.0, 1.0], [0.0, -4.0]])
        """
        return self._converted("CF-1", lambda law: feb.cf1_form(law.chain))

    def to_hyper_feb(self) -> "PH | ME":
        """Return the same law as feedback-Erlang blocks side by side, the slowest first.

        The result is a `PH` if no entry of its start vector is negative, and else an `ME`.
        """
        return self._converted(
            "hyper-FEB", lambda law: feb.feb_form(law.chain, False, law.start[None])
        )

    def to_hypo_feb(self) -> "PH | ME":
        """Return the same law as feedback-Erlang blocks in series, the slowest first.

        The result is a `PH` if no entry of its start vector is negative, and else an `ME`.
        """
        return self._converted(
            "hypo-FEB", lambda law: feb.feb_form(law.chain, True, law.start[None])
        )


class ME(Continuous):
    """A matrix-exponential distribution: ``sf(x) = alpha @ expm(T x) @ 1``, with any signs.

    Parameters
    ----------
    alpha : array_like
        The start vector, whose entries may be negative. See `PH` for a mass at zero.
    T : array_like
        A square matrix whose eigenvalues have negative real parts.
    exits : array_like, optional
        As for `PH`, but with any signs.

    Raises
    ------
    NegativeDensityError
        If the density is negative somewhere.
    InvalidModelError
        For any other fault, or if the matrices are too ill-conditioned to tell.

    Examples
    --------
    >>> d = mapdist.ME([7.69231, -6.69231, 0], [[-2, 0, 0], [0, -3, 1], [0, -1, -3]])
    >>> round(d.mean(), 6)
    1.169231
    """

    __module__ = "mapdist"
    _signed = True


class PH(Continuous):
    """A phase-type distribution: the time until a Markov chain is absorbed.

    ``sf(x) = alpha @ expm(T x) @ 1``.

    Parameters
    ----------
    alpha : array_like
        The probability of starting in each phase. What it lacks of 1 is a mass at zero, which
        may also be given as one more entry; a mass of 1e-3 or less has to be.
    T : array_like
        The rates between phases, with minus the rate of leaving each on the diagonal. The exit
        rates are ``-T @ 1``; one that is no larger than the rounding of its row counts as zero.
    exits : array_like, optional
        The exact rate of absorption from each phase. The diagonal of `T` then follows from it, and
        is not read. Give it where an exit rate is tiny beside the other rates of its phase.

    Examples
    --------
    >>> d = mapdist.PH([1, 0], [[-2, 2], [0, -2]])
    >>> d == mapdist.PH.erlang(2, rate=2)
    True
    >>> d.stats("mv")
    (1.0, 0.5)
    >>> d.sf([0, 1]).round(6)
    array([1.      , 0.406006])

    Two units that fail at the rate 1e-20, of which one at a time is repaired at the rate 1:

    >>> life = mapdist.PH([1, 0], [[0, 2e-20], [1, 0]], exits=[0, 1e-20])
    >>> print(f"{life.mean():.3g}")
    5e+39
    """

    __module__ = "mapdist"
    _signed = False

    @classmethod
    def exponential(cls, rate: float) -> Self:
        """Return the exponential distribution with mean ``1 / rate``."""
        return cls.erlang(1, rate)

    @classmethod
    def erlang(cls, k: int, rate: float) -> Self:
        """Return the sum of `k` exponentials of this `rate`; its mean is ``k / rate``."""
        return cls.feedback_erlang(k, rate, 0.0)

    @classmethod
    def feedback_erlang(cls, k: int, rate: float, feedback: float) -> Self:
        """Return an Erlang that starts over, on reaching its end, with probability `feedback`."""
        return cls._from_parts(families.feedback_erlang(k, rate, feedback))

    @classmethod
    def hypoexponential(cls, rates: ArrayLike) -> Self:
        """Return the sum of exponentials with these rates."""
        return cls._from_parts(families.coxian(rates, None))

    @classmethod
    def coxian(cls, rates: ArrayLike, continue_probs: ArrayLike) -> Self:
        """Return phases in series, going on from phase i with probability ``continue_probs[i]``."""
        return cls._from_parts(families.coxian(rates, continue_probs))

    @classmethod
    def hyperexponential(cls, probs: ArrayLike, rates: ArrayLike) -> Self:
        """Return the mixture of exponentials with these probabilities and rates."""
        return cls._from_parts(families.hyper_erlang(probs, None, rates))

    @classmethod
    def hyper_erlang(cls, probs: ArrayLike, shapes: ArrayLike, rates: ArrayLike) -> Self:
        """Return the mixture of ``erlang(shapes[i], rates[i])`` with these probabilities."""
        return cls._from_parts(families.hyper_erlang(probs, shapes, rates))

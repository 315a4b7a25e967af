"""Mixtures, minima and maxima of independent distributions; superposition of processes."""

from collections.abc import Iterable
from typing import Any, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike

from mapdist._errors import InvalidModelError
from mapdist.models.batch_marked import BMAP, BRAP, MMAP, MRAP, BatchProcess, MarkedProcess
from mapdist.models.continuous import ME, PH, Continuous
from mapdist.models.discrete import DPH
from mapdist.models.inputs import as_vector, check_limits
from mapdist.models.map_rap import MAP, RAP
from mapdist.models.process import Process
from mapdist.models.rounding import probabilities
from mapdist.numerics import closure, operations


def _common_class(dists: list[Any]) -> type[PH | ME | DPH]:
    for kind in (PH, DPH):
        if all(isinstance(dist, kind) for dist in dists):
            return kind
    if all(isinstance(dist, Continuous) for dist in dists):
        return ME
    given = ", ".join(sorted({type(dist).__name__ for dist in dists}))
    raise TypeError(f"the distributions must all be PH or ME, or all DPH, but they are: {given}")


@overload
def mixture(weights: ArrayLike, dists: Iterable[PH]) -> PH: ...
@overload
def mixture(weights: ArrayLike, dists: Iterable[DPH]) -> DPH: ...
@overload
def mixture(weights: ArrayLike, dists: Iterable[Continuous]) -> PH | ME: ...
def mixture(weights: ArrayLike, dists: Iterable[Any]) -> Any:
    """Return the distribution that is ``dists[i]`` with probability ``weights[i]``.

    Examples
    --------
    >>> fast, slow = mapdist.PH.erlang(2, 4), mapdist.PH.exponential(0.1)
    >>> round(mapdist.mixture([0.9, 0.1], [fast, slow]).mean(), 10)
    1.45
    """
    parts, shares = list(dists), as_vector("weights", weights)
    kind = _common_class(parts)
    if len(shares) != len(parts):
        raise InvalidModelError(f"there are {len(shares)} weights for {len(parts)} distributions")
    check_limits("the mixture", sum(part.order for part in parts), 0)
    laws = [part._law for part in parts]
    return kind._from_parts(closure.mixture(probabilities("weights", shares), laws))


@overload
def minimum(a: PH, b: PH) -> PH: ...
@overload
def minimum(a: DPH, b: DPH) -> DPH: ...
@overload
def minimum(a: Continuous, b: Continuous) -> PH | ME: ...
def minimum(a: Any, b: Any) -> Any:
    """Return the distribution of the lesser of independent draws: a series system's life.

    Examples
    --------
    >>> mapdist.minimum(mapdist.PH.exponential(1), mapdist.PH.exponential(3))
    PH(alpha=[1.0], T=[[-4.0]])
    """
    kind = _common_class([a, b])
    check_limits("the minimum", a.order * b.order, 0)
    return kind._from_parts(closure.minimum(a._law, b._law))


@overload
def maximum(a: PH, b: PH) -> PH: ...
@overload
def maximum(a: DPH, b: DPH) -> DPH: ...
@overload
def maximum(a: Continuous, b: Continuous) -> PH | ME: ...
def maximum(a: Any, b: Any) -> Any:
    """Return the distribution of the greater of independent draws: a parallel system's life.

    Examples
    --------
    >>> mapdist.maximum(mapdist.PH.exponential(1), mapdist.PH.exponential(1)).mean()
    1.5
    """
    kind = _common_class([a, b])
    check_limits("the maximum", a.order * b.order + a.order + b.order, 0)
    return kind._from_parts(closure.maximum(a._law, b._law))


_Same = TypeVar("_Same", MAP, RAP, BMAP, BRAP, MMAP, MRAP)


@overload
def superpose(p: _Same, q: _Same) -> _Same: ...
@overload
def superpose(p: Process[Any, Any, Any], q: Process[Any, Any, Any]) -> Process[Any, Any, Any]: ...
def superpose(p: Any, q: Any) -> Any:
    """Return the process of all the arrivals of two independent ones.

    The class is the narrowest that holds both. Equal sizes or marks are merged, and the arrivals
    of a `MAP` or `RAP` have size or mark 1.

    Examples
    --------
    >>> mapdist.superpose(mapdist.MAP.poisson(1), mapdist.MAP.poisson(2))
    MAP(D0=[[-3.0]], D1=[[3.0]])
    """
    for process in (p, q):
        if not isinstance(process, Process):
            raise TypeError(
                f"superpose takes processes, not a {type(process).__name__}; for a distribution, "
                "give MAP.renewal(ph)"
            )
    batched, marked = (
        isinstance(p, kind) or isinstance(q, kind) for kind in (BatchProcess, MarkedProcess)
    )
    if batched and marked:
        raise TypeError("sizes and marks cannot be merged; make both batch or both marked")
    kinds: Any = (BMAP, BRAP) if batched else (MMAP, MRAP) if marked else (MAP, RAP)
    order = p.order * q.order
    labels = np.union1d(p._arrivals.labels, q._arrivals.labels)
    check_limits("the superposition", order, len(labels) * order**2)
    kind = kinds[not (p._signed_kind and q._signed_kind)]
    return kind._from_rates(operations.superposed(p._arrivals, q._arrivals))

"""A distribution as a random variable of SciPy's newer kind."""

from typing import Any

import numpy as np


def _mode(model: Any, discrete: bool) -> float:
    """Return the highest peak of the density, where SciPy's own search would stop at any."""
    levels = np.append(np.linspace(0, 1, 1001)[1:-1], np.geomspace(1e-15, 1e-3, 200))
    x = np.unique([model.support()[0], *model.ppf(levels), *model.isf(levels[-200:])])
    for _ in range(20):
        best = int((model.pmf if discrete else model.pdf)(x).argmax())
        peak, x = x[best], np.linspace(x[max(best - 1, 0)], x[min(best + 1, len(x) - 1)], 33)
        x = np.union1d(np.rint(x) if discrete else x, peak)
    return float(peak)


class _Continuous:
    """A model, by the interface that `scipy.stats.make_distribution` documents."""

    __make_distribution_version__ = "1.16.0"
    parameters = ()

    def __init__(self, model: Any) -> None:
        self._model = model
        self.support = {"endpoints": (0.0, np.inf), "inclusive": (True, False)}
        self.pdf, self.logpdf = model.pdf, model.logpdf
        self.cdf, self.logcdf, self.icdf = model.cdf, model.logcdf, model.ppf
        self.ccdf, self.logccdf, self.iccdf = model.sf, model.logsf, model.isf
        self.entropy, self.median = model.entropy, model.median

    def moment(self, order: int = 1, kind: str = "raw") -> Any:
        """Return a moment, or None to let SciPy derive it from the others."""
        if kind == "raw":
            return self._model.moment(order)
        if kind == "standardized" and order in (3, 4):
            return self._model.stats("s") if order == 3 else self._model.stats("k") + 3
        return self._model.var() if (kind, order) == ("central", 2) else None

    def mode(self) -> float:
        return _mode(self._model, discrete=False)

    def sample(self, shape: tuple[int, ...], *, rng: np.random.Generator | None = None) -> Any:
        return self._model.rvs(shape, rng)


def _discrete(model: Any, base: type) -> Any:
    """Describe the model as an `rv_discrete`, since that interface has no discrete kind."""
    methods = {
        "_shape_info": lambda self: [],
        "_pmf": lambda self, k: model.pmf(k),
        "_logpmf": lambda self, k: model.logpmf(k),
        "_cdf": lambda self, k: model.cdf(k),
        "_sf": lambda self, k: model.sf(k),
        "_logcdf": lambda self, k: model.logcdf(k),
        "_logsf": lambda self, k: model.logsf(k),
        "_ppf": lambda self, q: model.ppf(q),
        "_isf": lambda self, q: model.isf(q),
        "_munp": lambda self, order: model.moment(int(order)),
        "_stats": lambda self: model.stats("mvsk"),
        "_entropy": lambda self: model.entropy(),
        "_rvs": lambda self, size=None, random_state=None: model.rvs(size, random_state),
    }
    least, greatest = model.support()
    return type("DPH", (base,), methods)(a=least, b=greatest, name="DPH")


def random_variable(model: Any, discrete: bool) -> Any:
    import scipy
    from scipy import stats  # slow to import

    if np.lib.NumpyVersion(scipy.__version__) < "1.16.0":
        raise ImportError(
            f"to_scipy needs SciPy 1.16 or later, not {scipy.__version__}; upgrade it"
        )
    if model.atom and not discrete:
        raise ValueError(
            f"SciPy's continuous random variables cannot hold this mass of {model.atom:g} at zero; "
            "residual(0) is the distribution without it"
        )
    if discrete:  # an `rv_discrete` cannot state its mode
        kind: Any = stats.make_distribution(_discrete(model, stats.rv_discrete))
        return type("DPH", (kind,), {"mode": lambda self, *, method=None: _mode(model, True)})()
    named = type(type(model).__name__, (_Continuous,), {})  # SciPy shows the name of the class
    return stats.make_distribution(named(model))()

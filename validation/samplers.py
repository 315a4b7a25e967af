"""Validate every method on every model of the catalogue."""

import zlib
from typing import Any

import numpy as np

import mapdist
from mapdist import trace
from validation import cases, catalogue

BIT_GENERATORS = ("PCG64", "MT19937", "Philox", "SFC64", "PCG64DXSM")
_PLOTTED = 100_000
_LEVELS = 1 / (1 + np.exp(np.linspace(8, -8, 41)))
_LAGS = np.arange(1, 11)


def _plot_data(model: Any, sample: Any) -> dict[str, list[list[float]]]:
    """Return exact and sampled values: quantiles of the transformed sample, and correlations."""
    labelled = isinstance(sample, tuple)
    part = tuple(column[:_PLOTTED] for column in sample) if labelled else sample[:_PLOTTED]
    x, u = part[0] if labelled else part, model.rosenblatt(part, 0)
    hazards = -np.log1p(-np.quantile(u[:, 0] if labelled else u, _LEVELS))
    exact = model.acf(_LAGS) if hasattr(model, "acf") else 0.0 * _LAGS
    return {
        "quantiles": [(-np.log1p(-_LEVELS)).tolist(), hazards.tolist()],
        "autocorrelation": [exact.tolist(), trace.acf(x, _LAGS).tolist()],
    }


def run_model(name: str, size: int, seed: int, plots: bool) -> list[dict[str, Any]]:
    """Return a row for each method that serves the model; the bit generators take turns."""
    model, key = catalogue.models()[name], zlib.crc32(name.encode())
    rows = []
    for i, method in enumerate(cases.serving_methods(model)):
        source = BIT_GENERATORS[(key + i) % len(BIT_GENERATORS)]
        rng = mapdist.Generator(getattr(np.random, source)([seed, key, i]))
        sample = cases.draw(model, size, rng, method)
        report = mapdist.validate(model, sample, random_state=rng)
        ran = [check for check in report.checks if not check.skipped]
        rows.append({
            "model": name,
            "class": type(model).__name__,
            "method": method,
            "bit generator": source,
            "checks": len(ran),
            "weakest": min(ran, key=lambda check: check.pvalue).name,
            "pvalue": report.pvalue,
            "details": report.to_dict()["checks"],
        } | (_plot_data(model, sample) if plots else {}))  # fmt: skip
    return rows

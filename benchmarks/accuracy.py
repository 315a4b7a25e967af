"""The error of inversion and of the descriptors, against mpmath."""

from typing import Any

import numpy as np

import mapdist
from benchmarks.timing import print_table
from validation import cases, random_models


def _row(name: str, model: Any) -> list[Any]:
    from validation.precise import tails  # the other tables need no mpmath

    u = np.random.default_rng(1).random(20)
    drawn = model.rvs(len(u), 1)
    errors = [max(abs(float(tails(model, x, 40)[1] - p)) for x, p in zip(drawn, u, strict=True))]
    for quantile, depths in ((model.ppf, (10, 100)), (model.isf, (100,))):
        for depth in depths:
            x = quantile(10.0 ** -np.linspace(1, depth, 4))
            exact = np.array([tails(model, point, 60 + depth) for point in x], float).T
            found = np.array([model.pdf(x), model.cdf(x), model.sf(x)])
            errors.append(float(np.abs(found / exact - 1).max()))
    return [name, *(f"{error:.0e}" if error < 0.1 else "no digit" for error in errors)]


def accuracy() -> None:
    names = ["ph3", "hyper_erlang9", "ph_stiff", "nearly_equal_rates", "rare_exit"]
    names += ["me3", "me_touches_zero"]
    models = {name: cases.model(name) for name in names}
    stiff, change = models["ph_stiff"], random_models.basis(np.random.default_rng(1), 3)
    models["ph_stiff in another basis, as an ME"] = mapdist.ME(
        stiff.alpha @ change, np.linalg.solve(change, stiff.T @ change)
    )
    me3, (change, back) = (
        models["me3"],
        random_models.integer_basis(np.random.default_rng(1), 3, 1e5),
    )
    models["me3 in a basis of condition 1e5"] = mapdist.ME(
        me3.alpha @ change, back @ me3.T @ change
    )
    print_table(
        "The error in u of 20 draws; then the relative error of pdf, cdf and sf in the tails",
        ["Model", "Draws", "Left, to 1e-10", "Left, to 1e-100", "Right, to 1e-100"],
        (_row(name, model) for name, model in models.items()),
    )

"""Models and helpers that several test modules use."""

import numpy as np

import mapdist
from mapdist.sampling.methods import METHODS
from validation import cases, random_models

DISTRIBUTIONS = [name for name in cases.VALID if cases.parameters(name)[0] in ("ph", "me")]
PROCESSES = [name for name in cases.VALID if name not in DISTRIBUTIONS]


def of_kind(kind, order=3, seed=1):
    return random_models.with_twin(kind, np.random.default_rng(seed), order)[0]


def method_of(rng, kind):
    return getattr(rng, "map_" if kind == "map" else kind)


def columns(sample):
    """Return a sample as a 2-d array, with a row for the values and one for any labels."""
    return np.atleast_2d(np.array(sample))


def serving(model):
    """Yield the keywords of each method that accepts the model."""
    if isinstance(model, mapdist.DPH):
        yield {}
        return
    for method in ["auto", *METHODS]:
        try:
            model.rvs(0, method=method)
        except ValueError as error:
            if "cannot serve" not in str(error):
                raise
        else:
            yield {"method": method}

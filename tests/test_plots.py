"""The plots draw the right numbers on the axes that they are given."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import integrate

import mapdist
from mapdist import plots
from tests.samples import of_kind
from validation import cases


def axes():
    return Figure().add_subplot()


def lines(ax):
    return {line.get_label(): line.get_data() for line in ax.lines}


@pytest.mark.parametrize("name", plots.__all__)
@pytest.mark.parametrize("kind", ["ph", "dph", "rap", "bmap", "mmap"])
def test_a_model_a_trace_or_both(name, kind):
    model, plot = of_kind(kind), getattr(plots, name)
    trace = model.rvs(2000, 1)
    for arguments in [(None, trace), (model,), (model, trace)]:
        ax = axes()
        if (name, kind) == ("idc", "dph") and arguments[0]:
            with pytest.raises(ValueError, match="no renewal process"):
                plot(*arguments, ax=ax)
        else:
            assert plot(*arguments, ax=ax) is ax
            assert ax.has_data()
            assert all(np.isfinite(line.get_xydata()).all() for line in ax.lines)


@pytest.mark.parametrize("name", ["atom_at_zero", "ph_stiff"])
def test_areas_are_probabilities(name):
    model = cases.model(name)
    ax = plots.density(model, model.rvs(20_000, 1), ax=axes())
    scale = np.log10 if ax.get_xscale() == "log" else np.asarray
    (x, y), (heights, edges, _) = ax.lines[0].get_data(), ax.patches[0].get_data()
    areas = [integrate.trapezoid(y, scale(x)), heights @ np.diff(scale(edges))]
    assert_allclose(areas, 1 - model.atom, atol=0.015)


@pytest.mark.parametrize("kind", ["bmap", "mmap"])
def test_only_batches_count_by_their_size(kind):
    model = of_kind(kind)
    trace = model.rvs(100_000, 1)
    t, estimates = lines(plots.idc(model, trace, ax=axes()))["trace"]
    assert_allclose(estimates[:15], model.idc(t[:15]), rtol=0.05)
    _, counts = lines(plots.path(model, trace, size=50, ax=axes()))["trace"]
    assert counts[-1] == (trace[1][:50].sum() if kind == "bmap" else 50)


def test_qq_and_acf():
    model = cases.model("map3_bursty")
    trace = model.rvs(100_000, 1)
    x, y = plots.qq(model, 2 * trace, ax=axes()).lines[1].get_data()
    assert np.median(y / x) == pytest.approx(2, rel=0.05)
    drawn = lines(plots.acf(model, trace, lags=5, ax=axes()))
    assert_allclose(drawn["trace"], drawn["model"], atol=0.015)


def test_bad_arguments():
    with pytest.raises(ValueError, match="a model, a trace, or both"):
        plots.acf()
    with pytest.raises(TypeError, match="trace="):
        plots.acf(np.ones(5))
    with pytest.raises(ValueError, match="not negative"):
        plots.density(mapdist.PH.exponential(1), [1, -1])

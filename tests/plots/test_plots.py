import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import mipy
from mipy import diagnostics, plots
from mipy.errors import DataError, OptionError

# As a formula, this name would stop matplotlib.
ODD = r"$\cost{$"


@pytest.fixture(scope="module")
def mi():
    rng = np.random.default_rng(1)
    x = rng.standard_normal(120)
    data = pd.DataFrame(
        {
            ODD: x,
            7: np.exp(x + rng.standard_normal(120)),
            "d": 20 * x % 360,
            "k": np.where(x > 0, ODD, "b"),
        },
        pd.date_range("2020", periods=120, freq="h"),
    )
    data = data.mask(rng.random(data.shape) < 0.15)
    data.attrs = {"units": {7: "m/s"}, "kinds": {"d": "degrees", 7: "positive"}}
    return mipy.impute(data, "sample", m=4, seed=1, iterations=6)


@pytest.fixture(scope="module")
def check(mi):
    return diagnostics.overimpute(mi, m=3, rounds=1)


def words(ax):
    ax.figure.draw_without_rendering()
    return " ".join(each.get_text() for each in ax.figure.findobj(lambda a: hasattr(a, "get_text")))


CALLS = {
    "missing": ((), "cost"),
    "patterns": ((), "cost"),
    "matrix": ((), "cost"),
    "flux": ((), "cost"),
    "correspondence": ((), "cost"),
    "timeline": ((), "cost"),
    "gaps": ((), "1 h"),
    "margins": ((ODD, 7), "7 (m/s)"),
    "rose": (("d", 7), "7 (m/s)"),
    "convergence": ((ODD,), "R-hat"),
    "densities": ((7,), "7 (m/s)"),
    "series": ((7,), "60% band"),
    "correlation_circle": ((), "cos(d)"),
    "pca_map": ((), "PC1"),
}


@pytest.mark.parametrize("name", CALLS)
def test_a_plot_draws_on_the_given_axes_with_names_and_units(mi, name):
    arguments, expected = CALLS[name]
    figure = Figure()
    ax = getattr(plots, name)(mi, *arguments, ax=figure.add_subplot())
    assert figure.axes == [ax] and expected in words(ax)


@pytest.mark.parametrize("name", ["densities", "overimputation", "ranks"])
def test_without_a_column_there_is_a_panel_for_each(mi, check, name):
    source = mi if name == "densities" else check
    axes = getattr(plots, name)(source)
    assert len(axes) == 4 and "cost" in words(axes[0])
    assert [ax.name for ax in axes].count("polar") == (name == "densities")
    pyplot.close(axes[0].figure)
    with pytest.raises(OptionError, match="Name the column"):
        getattr(plots, name)(source, ax=Figure().add_subplot())


def test_a_band_across_north_leaves_the_south_clear():
    original = pd.DataFrame({"d": [355, None, 5]})
    blocks = [original, original.fillna(350), original.fillna(10)]
    long = pd.concat([block.assign(**{".imp": k}) for k, block in enumerate(blocks)])
    ax = plots.series(mipy.MI.from_long(long, {"d": "degrees"}), "d", ax=Figure().add_subplot())
    inside = [ax.patches[0].get_path().contains_point((1, at)) for at in (355, 5, 20, 180, 340)]
    assert inside == [True, True, False, False, False]


def test_the_forest_shows_the_tables_intervals(frame):
    fits = mipy.impute(frame, m=3, seed=1, iterations=2).fit("a ~ b + c")
    ax, table = plots.forest(fits, ax=Figure().add_subplot()), fits.complete_case().iloc[1:]
    for lines, key in zip(ax.collections, ("pooled", "complete_case"), strict=True):
        ends = np.array(lines.get_segments())[:, :, 0]
        np.testing.assert_allclose(ends, table[key][["conf_low", "conf_high"]])


def test_a_comparison_has_a_bar_for_each_method(frame):
    result = mipy.compare_methods(frame, {ODD: "sample", "n": "norm"}, rounds=1, m=2, seed=1)
    ax = plots.comparison(result, ax=Figure().add_subplot())
    assert [bar.get_width() for bar in ax.patches] == result.table["relative_crps"].tolist()
    assert "covered" in words(ax)


def test_what_cannot_be_drawn_is_explained(mi):
    with pytest.raises(DataError, match="levels"):
        plots.series(mi, "k")
    with pytest.raises(OptionError, match="No row lies"):
        plots.series(mi, 7, start="2031")
    with pytest.raises(DataError, match="no gaps"):
        plots.gaps(mi[0])

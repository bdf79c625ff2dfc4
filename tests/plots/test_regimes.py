import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from mipy.errors import OptionError
from mipy.models import fit_latent_class
from mipy.plots.regimes import class_densities, class_series

NAME = r"$\wind{$"


@pytest.fixture(scope="module")
def fit():
    rng, state = np.random.default_rng(1), np.arange(200) % 2
    data = pd.DataFrame(
        {
            "dir": np.degrees(rng.vonmises(2 * state, 8)) % 360,
            NAME: rng.gamma(9, 1 + state) * (np.arange(200) >= 40),
            "sky": rng.choice(["fog", "rain", "clear"], 200),
            "ships": rng.poisson(3, 200),
        },
        pd.date_range("2020-01-01", periods=200, freq="h", tz="UTC"),
    )
    data.iloc[100:110, 0] = np.nan
    return fit_latent_class(data, 2, {"dir": "degrees", NAME: "positive"}, seed=1)


def axes():
    return Figure().add_subplot()


def test_a_histogram_and_its_curve_leave_out_the_same_zeros(fit):
    ax = class_densities(fit, NAME, ax=axes())
    ax.figure.draw_without_rendering()
    assert sum(bar.get_height() * bar.get_width() for bar in ax.patches) == pytest.approx(0.8)
    assert np.trapezoid(*ax.lines[0].get_data()[::-1]) == pytest.approx(0.8, abs=0.02)
    assert "exact zeros not shown: 40" in ax.get_xlabel()


def test_a_rose_and_its_curve_have_the_same_area(fit):
    ax = class_densities(fit, "dir", ax=axes())
    angles, radii = ax.lines[0].get_data()
    sectors = sum(bar.get_height() ** 2 * bar.get_width() for bar in ax.patches)
    assert ax.name == "polar" and np.trapezoid(radii**2, angles) == pytest.approx(sectors)


@pytest.mark.parametrize("column", ["sky", "ships"])
def test_levels_and_counts_get_bars(fit, column):
    ax = class_densities(fit, column, ax=axes())
    bars = [bar.get_height() for bar in ax.patches]
    np.testing.assert_allclose(ax.lines[0].get_ydata(), bars, atol=0.07)


def test_a_series_shows_every_row_and_splits_arcs_at_north(fit):
    ax = class_series(fit, "dir", rows=slice(50, 150), ax=axes())
    *classes, missing = (np.asarray(line.get_ydata()) for line in ax.lines)
    assert sum(np.isfinite(each).sum() for each in classes) == 90
    np.testing.assert_allclose(missing, fit.expected()["dir"].iloc[100:110])
    ends = fit.intervals().iloc[50:150]
    drawn = sum(top[1] - bottom[1] for bottom, top in ax.collections[1].get_segments())
    assert drawn == pytest.approx(((ends["high", "dir"] - ends["low", "dir"]) % 360).sum())


def test_bad_arguments(fit):
    with pytest.raises(OptionError, match="Did you mean 'dir'"):
        class_densities(fit, "dirr")
    with pytest.raises(OptionError, match="class_densities"):
        class_series(fit, "sky")
    with pytest.raises(OptionError, match="mask"):
        class_series(fit, "dir", rows=[True])
    with pytest.raises(OptionError, match="fit_latent_class"):
        class_series(fit.data, "dir")

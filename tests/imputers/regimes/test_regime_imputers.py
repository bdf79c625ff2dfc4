import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mipy
from mipy.errors import OptionError, RepairWarning
from mipy.imputers.regimes.imputers import HMM
from mipy.models import fit_hmm, fit_latent_class
from mipy.table import Log, encode

QUICK = {"components": 2, "starts": 1, "seed": 1, "workers": 1}
STORMY = np.arange(600) // 50 % 2 == 1


@pytest.fixture
def sea(rng):
    """Simulated hours that turn from calm to storm and back every 50."""
    frame = pd.DataFrame(
        {
            "height": rng.gamma(20, np.where(STORMY, 0.2, 0.04)),
            "wind": rng.gamma(10, np.where(STORMY, 1, 0.3)) * (STORMY | (rng.random(600) < 0.7)),
        },
        pd.date_range("2020-01-01", periods=600, freq="h"),
    )
    frame.attrs["kinds"] = {"height": "positive", "wind": "positive"}
    return frame


def draws(mi, column):
    return np.array([frame[column][mi.data[column].isna()] for frame in mi])


@pytest.mark.parametrize(("method", "function"), [("mixture", fit_latent_class), ("hmm", fit_hmm)])
def test_the_mean_fill_is_the_models_expectation_and_the_centre_of_its_draws(sea, method, function):
    sea.iloc[::6, 1] = np.nan
    expected = function(sea, 2, seed=1).expected().wind[::6]
    single = mipy.impute(sea, method, draw="mean", **QUICK)
    assert single.m == 1
    np.testing.assert_allclose(draws(single, "wind")[0], expected, rtol=0.01)
    drawn = draws(mipy.impute(sea, method, m=30, draw="plug_in", **QUICK), "wind")
    assert abs(drawn.mean() - expected.mean()) < 4 * (drawn - expected.to_numpy()).std() / 3000**0.5
    calm = ~STORMY[::6]
    assert (drawn[:, calm] == 0).mean() == pytest.approx(0.3, abs=0.07)
    assert (drawn[:, ~calm] == 0).mean() < 0.005


def test_states_persist_through_empty_rows(sea):
    sea.iloc[70:80] = np.nan
    assert (draws(mipy.impute(sea, "hmm", m=10, **QUICK), "height") > 1.6).mean() > 0.9
    assert (draws(mipy.impute(sea, "mixture", m=10, **QUICK), "height") > 1.6).mean() < 0.7


def test_paths_are_drawn_whole(sea):
    sea.iloc[120:280] = np.nan
    stormy = draws(mipy.impute(sea, "hmm", m=10, **QUICK), "height") > 1.6
    assert 0.005 < np.diff(stormy).mean() < 0.06 and 0 < stormy[:, 80].mean() < 1


def test_a_state_does_not_carry_over_a_long_absence_or_to_another_station(sea):
    def storms(data):
        data.iloc[-1, :2] = np.nan
        return (
            draws(mipy.impute(data, "hmm", m=40, draw="plug_in", **QUICK), "height") > 1.6
        ).mean()

    later = sea.set_axis([*sea.index[:-1], sea.index[-1] + pd.Timedelta("20D")])
    assert storms(sea.copy()) > 0.85
    assert 0.25 < storms(later) < 0.75
    assert 0.25 < storms(sea.assign(station=["a"] * 599 + ["b"])) < 0.75


def test_narrow_bounds_choose_the_class_and_keep_the_shape(sea):
    data = sea[["height"]].copy()
    data.iloc[::3] = np.nan
    model = fit_latent_class(data, 2, seed=1)
    drawn = draws(
        mipy.impute(data, "mixture", m=5, draw="plug_in", bounds={"height": (1, 3.5)}, **QUICK),
        "height",
    )
    grid = np.linspace(1, 3.5, 2000)
    below = model.density("height", grid).sum(axis=1).cumsum().to_numpy()
    assert (
        stats.kstest(drawn.ravel(), lambda x: np.interp(x, grid, below / below[-1])).pvalue > 0.001
    )


@pytest.mark.parametrize("kind", ["continuous", "positive", "count"])
def test_bounds_far_from_the_data_give_finite_draws(rng, kind):
    data = pd.DataFrame({"x": rng.poisson(5, 100).astype(float)})
    data.iloc[::5] = np.nan
    mi = mipy.impute(data, "mixture", m=2, kinds={"x": kind}, bounds={"x": (5000, 5010)}, **QUICK)
    assert ((draws(mi, "x") >= 5000) & (draws(mi, "x") <= 5010)).all()


@pytest.mark.parametrize("method", ["mixture", "hmm"])
def test_tiny_and_odd_tables(method):
    data = pd.DataFrame(
        {
            "rain": [0, 0, 0, 2.5, None, 0],
            "x": [1e9, 1e9 + 1, None, None, None, None],
            "on": pd.array([True, False, None, True, True, False], "boolean"),
        }
    )
    mi = mipy.impute(data, method, m=3, seed=1, kinds={"rain": "positive"})
    assert all(frame.notna().all(axis=None) for frame in mi)
    assert np.abs(draws(mi, "x") - 1e9).max() < 10


def test_what_was_chosen_and_repaired_is_logged(sea, rng):
    sea.iloc[::6, 0] = np.nan
    assert "BIC chose components=2" in str(mipy.impute(sea, "mixture", m=1, seed=1).log)
    with pytest.warns(RepairWarning):
        mi = mipy.impute(
            sea.assign(n=rng.integers(10**5, size=600)),
            "hmm",
            m=2,
            max_iterations=1,
            **QUICK,
        )
    assert {entry.event for entry in mi.log.repairs} == {"convergence", "dispersion"}


def test_the_shared_fit_pickles(sea, rng):
    sea.iloc[::6, 0] = np.nan
    table = encode(sea)
    fitter = pickle.loads(pickle.dumps(HMM(components=2).prepare(table, rng, Log())))
    assert np.isfinite(fitter.fit(table, rng, Log()).draw(table, rng, Log()).values).all()


@pytest.mark.parametrize("options", [{"draw": "mode"}, {"starts": 0}, {"freq": "-1h"}])
def test_bad_options(options):
    with pytest.raises(OptionError):
        HMM(**options)

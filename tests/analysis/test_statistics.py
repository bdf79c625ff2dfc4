import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import i0, i1
from statsmodels.stats.proportion import proportion_confint

import mipy
from mipy import statistics
from mipy.analysis import Estimate
from mipy.errors import FitError


def test_a_mean_and_a_correlation_are_as_in_mice(mi, from_r):
    row, theirs = mi.fit(statistics.mean("y", "x")).pool().table.loc["y"], from_r["mean"]
    np.testing.assert_allclose(
        [row.estimate, row.std_error**2, row.df, row.fmi], list(theirs.values())
    )
    row, theirs = (
        mi.fit(statistics.correlation("x", "y", "z")).pool().table.loc["corr(x, y)"],
        from_r["correlation"],
    )
    half = stats.t.ppf(0.975, theirs["df"]) * np.sqrt(theirs["t"])
    expected = np.tanh(theirs["qbar"] + np.array([0, -half, half]))
    np.testing.assert_allclose(row[["estimate", "conf_low", "conf_high"]], expected)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ({"lags": 5}, {"cov_type": "HAC", "cov_kwds": {"maxlags": 5}}),
        ({"cluster": "site"}, {"cov_type": "cluster", "cov_kwds": {"groups": "site"}}),
    ],
)
def test_a_mean_of_dependent_rows_is_a_regression_on_a_constant(mi, ours, theirs):
    expected = mi.fit("y ~ 1", **theirs).pool().table
    np.testing.assert_allclose(mi.fit(statistics.mean("y", **ours)).pool().table, expected)


def test_the_covariance_of_quantiles_is_the_asymptotic_one(rng):
    q = np.array([0.5, 0.9])
    found = statistics.quantile("x", q)(pd.DataFrame({"x": rng.normal(size=400_000)}))
    density = stats.norm.pdf(stats.norm.ppf(q))
    expected = (np.minimum.outer(q, q) - np.outer(q, q)) / np.outer(density, density) / 400_000
    np.testing.assert_allclose(found.cov, expected, rtol=0.2)


def test_proportions_have_wilsons_limits_even_at_zero():
    frame = pd.DataFrame({"g": pd.Categorical(["a"] * 97 + ["b"] * 3, ["a", "b", "c"])})
    pooled = mipy.pool([statistics.proportion("g")(frame)] * 2)
    assert pooled.params.to_dict() == {"g[a]": 0.97, "g[b]": 0.03, "g[c]": 0}
    expected = np.transpose(proportion_confint([97, 3, 0], 100, method="wilson"))
    np.testing.assert_allclose(pooled.conf_int(), expected, atol=0.002)


@pytest.mark.parametrize("signed", [False, True])
def test_a_circular_mean_is_right_where_the_estimates_straddle_the_cut(rng, stacked, signed):
    noise = np.degrees(rng.vonmises(0, 4, 50))
    frames = [np.r_[noise, -noise, [shift] * 20] for shift in (-12, 2, 16)]
    cut, low = (180, -180) if signed else (0, 0)

    def pooled_about(centre):
        sets = [pd.DataFrame({"d": (each + centre - low) % 360 + low}) for each in frames]
        return stacked(*sets, kinds={"d": "degrees"}).fit(statistics.circular_mean("d"))

    fits, away = pooled_about(cut), pooled_about(90).pool().table.iloc[0]
    assert np.ptp(fits.params) > 350
    row = fits.pool().table.iloc[0]
    assert row.estimate == pytest.approx(away.estimate - 90 + low) and abs(row.estimate - low) < 1
    assert row.conf_high - row.conf_low == pytest.approx(away.conf_high - away.conf_low)
    assert row.conf_low < low < row.conf_high and np.isnan(row.p_value)
    assert fits.pool().monte_carlo_errors()["estimate"].item() < 2


def test_the_variance_of_a_circular_mean_is_that_of_von_mises_theory(rng):
    frame = pd.DataFrame({"hour": rng.vonmises(0, 2, 20_000) * 12 / np.pi % 24})
    frame.attrs["kinds"] = {"hour": "circular(24)"}
    expected = (12 / np.pi) ** 2 / (20_000 * 2 * i1(2) / i0(2))
    assert statistics.circular_mean("hour")(frame).cov.item() == pytest.approx(expected, rel=0.05)
    with pytest.raises(mipy.MipyError, match="circular_mean"):
        statistics.mean("hour")(frame)


def test_a_statistic_on_the_log_scale_comes_back():
    pooled = mipy.pool([Estimate(np.log(value), 0.01, scale="log") for value in (2, 8)])
    assert pooled.params.item() == pytest.approx(4) and pooled.conf_int().prod(
        axis=1
    ).item() == pytest.approx(16)


def test_an_autocorrelated_mean_is_noted(rng, stacked):
    walk = pd.DataFrame({"x": rng.normal(size=200).cumsum()}, pd.date_range("2020", periods=200))
    mi = stacked(walk, walk)
    assert "lags=" in mi.fit(statistics.mean("x")).pool().notes[0]
    assert mi.fit(statistics.mean("x", lags=20)).pool().notes == ()


def test_complete_cases_are_those_of_the_statistics_own_columns(mi):
    table = mi.fit(statistics.mean("y")).complete_case()["complete_case"]
    assert table.loc["y", "estimate"] == pytest.approx(mi.data["y"].mean())


@pytest.mark.parametrize(
    ("statistic", "message"),
    [
        (statistics.mean("g"), "proportion"),
        (statistics.mean("yy"), "Did you mean 'y'"),
        (statistics.circular_mean("y"), "declared"),
        (statistics.quantile("event", 0.9), "tied"),
        (statistics.quantile("y", 0.999), "tail"),
        (statistics.proportion("y"), "classes"),
    ],
)
def test_a_mistake_is_named(mi, statistic, message):
    with pytest.raises(FitError, match=message):
        mi.fit(statistic)

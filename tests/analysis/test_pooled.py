"""Rubin's rules at their edges, and what follows from pooled parameters."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import optimize, stats

import mipy
from mipy.analysis import Estimate
from mipy.analysis.pooling import joint
from mipy.errors import DataError, FitError, OptionError


@pytest.fixture(scope="module")
def complete(mi, stacked):
    """Three identical data sets, whose pooled results are those of one fit."""
    return stacked(mi[0], mi[0], mi[0])


def test_no_variance_between_imputations():
    table = mipy.pool([(0.1, 4.0)] * 3, df_complete=10).table.iloc[0]
    assert (table["estimate"], table["std_error"], table["lambda"], table["riv"]) == (0.1, 2, 0, 0)
    assert table["df"] == pytest.approx(10 * 11 / 13, rel=1e-14)  # with no floor on lambda
    unknown = mipy.pool([(3.0, 4.0)] * 3).table.iloc[0]
    assert (unknown["df"], unknown["fmi"]) == (np.inf, 0)
    assert unknown["p_value"] == pytest.approx(2 * stats.norm.sf(1.5))


def test_no_variance_within_imputations():
    table = mipy.pool([(q, 0.0) for q in (1, 2, 3)], df_complete=10).table.iloc[0]
    assert (table["df"], table["fmi"], table["riv"]) == (2, 1, np.inf)
    assert mipy.pool([(1.0, 0.0)] * 2).conf_int().iloc[0].tolist() == [1, 1]


def test_the_users_df_wins_and_is_shown(mi):
    pooled = mi.fit("y ~ x").pool(df_complete=7.5)
    assert pooled.table["df"].max() < 7.5 and "7.5" in str(pooled)
    with pytest.raises(OptionError, match="df_complete"):
        mi.fit("y ~ x").pool(df_complete=0)


def test_the_full_covariance(mi):
    fits = mi.fit("y ~ x + z")
    expected = sum(r.cov_params() for r in fits) / 6 + 7 / 6 * fits.params.cov()
    pd.testing.assert_frame_equal(fits.pool().cov_params(), expected)


@pytest.mark.parametrize(
    ("results", "message"),
    [
        ([(1.0, 1.0)], "at least 2"),
        ([(1.0, 1.0), (np.nan, 1.0)], "imputation 1.*finite"),
        ([(1.0, 1.0), (1.0, -1.0)], "imputation 1.*finite"),
        ([([1, 2], np.eye(3))] * 2, "shape"),
        ([Estimate(1, 1), Estimate(1, 1, scale="log")], "scale"),
    ],
)
def test_what_cannot_be_pooled(results, message):
    with pytest.raises(FitError, match=message):
        mipy.pool(results)


def test_a_contrast_is_the_coefficient_of_a_rewritten_model(mi):
    pooled = mi.fit("y ~ x + z").pool()
    expected = mi.fit("y ~ x + I(x + z)").pool().table.loc["x"]
    np.testing.assert_allclose(pooled.t_test("x - z").iloc[0], expected)
    against_one = pooled.t_test(([0, 1, -1], 1)).loc["x - z = 1"]
    assert against_one["conf_low"] == pytest.approx(expected["conf_low"])
    assert against_one["statistic"] == pytest.approx(
        (expected["estimate"] - 1) / expected["std_error"]
    )
    with pytest.raises(OptionError, match="Cannot read"):
        pooled.t_test("x - q")
    with pytest.raises(FitError, match="singular"):
        pooled.wald_test("x, 2 * x")


def test_each_row_of_the_term_table_is_a_comparison(mi):
    fits = mi.fit("y ~ x + g + cos(w) + sin(w)")
    table = fits.pool().wald_test_terms()
    assert table["df_num"].to_dict() == {"g": 2, "x": 1, "cos(w) + sin(w)": 2}
    assert table.loc["cos(w) + sin(w)", "p_value"] == pytest.approx(
        fits.compare("y ~ x + g").p_value
    )


@pytest.mark.parametrize(
    ("outcome", "model", "options"),
    [
        ("y", "wls", {"weights": "time"}),
        ("y", "glm", {}),
        ("choice", "mnlogit", {}),
        ("time", "phreg", {"status": "event"}),
    ],
)
def test_without_missing_data_d3_is_the_likelihood_ratio(complete, outcome, model, options):
    larger, smaller = (complete.fit(f"{outcome} ~ {x}", model, **options) for x in ("x + g", "x"))
    test = larger.compare(smaller, "D3")
    assert test.statistic * test.df_num == pytest.approx(2 * (larger[0].llf - smaller[0].llf))
    assert test.p_value == pytest.approx(stats.chi2.sf(test.statistic * test.df_num, test.df_num))


@pytest.mark.parametrize(("m", "k", "df"), [(2, 1, 50), (5, 1, 50), (3, 2, 50), (20, 3, 4)])
def test_d1_has_df_where_reiters_formula_has_none(rng, m, k, df):
    test = joint.d1(rng.normal(size=(m, k)), np.tile(np.eye(k), (m, 1, 1)), df)
    assert 0 < test.df_denom < df and 0 < test.p_value < 1


def test_comparisons_that_make_no_sense_are_refused(mi, complete):
    larger = mi.fit("y ~ x + z")
    other_draws = mipy.MI.from_long(mi.long().replace({".imp": {1: 2, 2: 1}}))
    for smaller, message in [
        (mi.fit("y ~ w"), "not nested"),
        (larger, "same parameters"),
        (mi.fit("w ~ x"), "outcome"),
        (mi.fit("y ~ x", subset="site > 2"), "rows"),
        (complete.fit("y ~ x"), "different imputations"),
        (other_draws.fit("y ~ x"), "different imputations"),
    ]:
        with pytest.raises(FitError, match=message):
            larger.compare(smaller)
    with pytest.raises(FitError, match="maximum likelihood"):
        mi.fit("y ~ x + z", cov_type="HC3").compare("y ~ x", "D3")


def test_ratios(mi):
    odds = mi.fit("event ~ x", "logit").pool()
    expected = np.exp([odds.params, *odds.conf_int(0.1).T.to_numpy()]).T
    np.testing.assert_allclose(
        odds.ratios(alpha=0.1)[["odds_ratio", "conf_low", "conf_high"]], expected
    )
    assert "hazard_ratio" in mi.fit("time ~ x", "phreg", status="event").pool().ratios()
    assert "rate_ratio" in mi.fit("count ~ x", "glm", family="poisson").pool().ratios()
    with pytest.raises(FitError, match="not a ratio"):
        mi.fit("event ~ x", "probit").pool().ratios()


def test_predictions_are_those_of_statsmodels_without_missing_data(complete):
    new = pd.DataFrame(
        {"x": [-1.0, 1.0], "g": pd.Categorical(["c", "b"]), "time": [1, 5]}, ["u", "v"]
    )
    fits = complete.fit("y ~ bs(x, df=4) + g")
    theirs = (
        smf.ols("y ~ bs(x, df=4) + g", complete[0]).fit().get_prediction(new.astype({"g": str}))
    )
    ours = fits.predict(new, interval="prediction")
    assert list(ours.index) == ["u", "v"]
    np.testing.assert_allclose(
        ours[["estimate", "std_error"]].T, [theirs.predicted_mean, theirs.se_obs]
    )
    rates = complete.fit("count ~ x", "glm", family="poisson", exposure="time")
    theirs = rates[0].get_prediction(new, exposure=new.time).summary_frame()
    np.testing.assert_allclose(rates.predict(new)[["estimate", "std_error"]], theirs.iloc[:, :2])
    np.testing.assert_allclose(
        rates.predict(new)[["conf_low", "conf_high"]], theirs.iloc[:, 2:], rtol=0.005
    )
    for rows, message in [
        ({"x": [0]}, "'g'"),
        ({"x": [0], "g": ["z"]}, "'z'"),
        ({"x": [99], "g": ["a"]}, "knots"),
    ]:
        with pytest.raises(DataError, match=message):
            fits.predict(rows)


@pytest.mark.parametrize(
    ("outcome", "model"), [("choice", "mnlogit"), ("count.clip(0, 2)", "ordered")]
)
def test_the_probability_of_each_level(complete, outcome, model):
    fits, new = (
        complete.fit(f"{outcome} ~ x + g", model),
        pd.DataFrame({"x": [-3, 0.5], "g": ["a", "c"]}),
    )
    table = fits.predict(new)
    np.testing.assert_allclose(table["estimate"].unstack(), fits[0].predict(new))
    assert (table["conf_low"] > 0).all() and (table["conf_high"] < 1).all()
    assert fits.marginal_effects("x")["estimate"].sum() == pytest.approx(0, abs=1e-8)


@pytest.mark.parametrize(
    ("outcome", "model"), [("event", "logit"), ("count", "poisson"), ("choice", "mnlogit")]
)
def test_marginal_effects_are_those_of_statsmodels_pooled(mi, by_hand, outcome, model):
    fits = mi.fit(f"{outcome} ~ x + z", model)
    each = [result.get_margeff() for result in fits]
    expected = by_hand([e.margeff.ravel() for e in each], [e.margeff_se.ravel() for e in each])
    np.testing.assert_allclose(
        fits.marginal_effects()[["estimate", "std_error"]], expected, rtol=1e-4
    )


def test_a_marginal_effect_runs_through_all_of_a_variables_terms(complete):
    fits, d = complete.fit("y ~ x * g + I(x**2)"), complete[0]
    b, table = fits.pool().params, fits.marginal_effects()["estimate"]
    slopes = (
        b["x"]
        + 2 * b["I(x ** 2)"] * d.x
        + b["x:g[T.b]"] * (d.g == "b")
        + b["x:g[T.c]"] * (d.g == "c")
    )
    assert table["x"] == pytest.approx(slopes.mean(), rel=1e-5)
    assert table["g[c - a]"] == pytest.approx(b["g[T.c]"] + b["x:g[T.c]"] * d.x.mean())


@pytest.fixture
def waves(rng):
    """A first harmonic of 2 that peaks at north, and a second of 1 that peaks at 60°."""
    d = rng.uniform(0, 360, 500)
    y = 2 * np.cos(np.radians(d)) + np.cos(2 * np.radians(d - 60)) + rng.normal(size=500)
    return pd.DataFrame({"d": d, "y": y})


def test_amplitude_and_peak(waves):
    mi = mipy.impute(waves, m=2, kinds={"d": "degrees"}, seed=1)
    pooled = mi.fit("y ~ cos(d) + sin(d) + cos(2 * d) + sin(2*d) + cos(3 * d) + sin(3 * d)").pool()
    first, second, third = (row for _, row in pooled.harmonics(alpha=0.001).iterrows())
    assert [row.name for row in (first, second)] == ["d", "2 * d"]
    assert first.amplitude_low < 2 < first.amplitude_high < 2.5
    assert first.peak_low < 360 * (first.peak > 180) < first.peak_high < first.peak_low + 20
    assert second.period == 180 and 50 < second.peak_low < 60 < second.peak_high < 70
    assert (third.amplitude_low, third.peak_high - third.peak_low) == (0, pytest.approx(120))


def test_the_peaks_limits_are_where_the_cross_component_turns_significant():
    pair = Estimate({"cos(a)": -1.0, "sin(a)": 0.5}, [[0.09, 0.03], [0.03, 0.04]])
    pooled = mipy.pool([pair, pair])
    row = pooled.harmonics().iloc[0]

    def excess(angle):
        return pooled.t_test([-np.sin(angle), np.cos(angle)])["p_value"].item() - 0.05

    roots = [optimize.brentq(excess, row.peak, row.peak + turn) for turn in (-1.2, 1.2)]
    np.testing.assert_allclose([row.peak_low, row.peak_high], roots)


def test_backward_elimination_drops_whole_terms(mi):
    chosen = mi.fit("y ~ x * w + z + choice + cos(time) + sin(time)").backward()
    order = list(chosen.steps.index)
    assert chosen.formula == chosen.fits.formula == "y ~ x + z"
    assert set(order) == {"x:w", "w", "choice", "cos(time) + sin(time)"}
    assert order.index("x:w") < order.index("w") and (chosen.steps["p_value"] > 0.05).all()
    assert chosen.steps.loc["choice", "df_num"] == 2 and "choice" in repr(chosen)
    assert mi.fit("y ~ w + time").backward(alpha=1e-6).formula == "y ~ 1"
    assert mi.fit("y ~ w + time").backward(alpha=1e-6, keep="w").formula == "y ~ w"


def test_the_complete_cases_stand_beside_the_pooled_fit(mi):
    table, theirs = mi.fit("y ~ x").complete_case(), smf.ols("y ~ x", mi.data).fit()
    expected = np.column_stack(
        [theirs.params, theirs.bse, theirs.pvalues, theirs.conf_int(), [theirs.nobs] * 2]
    )
    np.testing.assert_allclose(table["complete_case"], expected)
    assert table["pooled", "nobs"].tolist() == [120, 120]
    by_function = mi.fit(lambda d: smf.ols("y ~ x", d).fit()).complete_case()
    assert by_function["complete_case", "nobs"].iloc[0] == len(mi.data.dropna())


def test_monte_carlo_errors_and_the_advice_on_m_match_repeated_runs(rng):
    def run(m):
        # Half of the information is missing: B equals the variance within.
        return mipy.pool([Estimate(rng.normal(size=400), np.ones(400)) for _ in range(m)])

    pooled = run(51)  # 1 + (0.5 / 0.05)² / 2
    errors = np.sqrt((pooled.monte_carlo_errors() ** 2).mean())
    for column in ("estimate", "std_error", "fmi"):
        assert errors[column] == pytest.approx(pooled.table[column].std(), rel=0.15)
    assert pooled.bse.std() / pooled.bse.mean() == pytest.approx(0.05, rel=0.15)
    half = mipy.pool([(0.0, 0.75), (1.0, 0.75)])
    assert half.imputations_needed() == 51 and "m=51" in half.notes[0]

"""The tables that papers print, against reference/make_tables.R on the same completed sets."""

import json
from pathlib import Path

import numpy as np
import pytest

import mipy
from mipy import statistics

R = json.loads((Path(__file__).parent / "reference" / "tables.json").read_text())
DESIGN = {"sampling_weights": "wt", "sampling_strata": "stratum", "sampling_clusters": "site"}


@pytest.fixture(scope="module")
def sets(mi):
    number, long = np.arange(1, 121), mi.long()
    return mipy.MI.from_long(long[long[".imp"] <= 4]).assign(
        wt=lambda d: 1 + number % 4 * (1 + d.event),
        stratum=lambda d: (d.site - 1) // 5,
        half=np.where(number % 2, "odd", "even"),
        coarse=lambda d: np.ceil(d.time * 4) / 4,
        start=lambda d: d.coarse * (number % 3) / 4,
    )


def agrees(found, expected, tolerance=1e-6):
    for name, values in expected.items():
        ours = found[name] if hasattr(found, "loc") else getattr(found, name)
        np.testing.assert_allclose(ours, values, tolerance, 1e-12, err_msg=name)


@pytest.mark.parametrize(
    ("formula", "model", "options"),
    [
        ("y ~ g * half + x * g", "ols", {}),
        ("event ~ g * half + x", "logit", {}),
        ("time ~ g * half + x", "phreg", {"status": "event", "ties": "efron"}),
    ],
)
def test_anova_is_cars(sets, formula, model, options):
    fits = sets.fit(formula, model, **options)
    for kind in (2, 3):
        table = fits.anova(kind, test="D2")
        for term, expected in R[f"anova_{model}_{kind}"].items():
            agrees(table.loc["x:g" if term == "g:x" else term], expected, 1e-5)
    if model == "ols":
        agrees(fits.anova(3).loc["g"], R["anova_d1"])


@pytest.mark.parametrize("test", ["D1", "D3"])
def test_a_line_against_its_spline(sets, test):
    agrees(sets.fit("count ~ bs(x, df=3) + g").compare("count ~ x + g", test), R[f"spline_{test}"])


def test_marginal_means_are_emmeans(sets):
    fits = sets.fit("y ~ g * half + x + event")
    means = fits.marginal_means("g")
    agrees(means.table, R["means"])
    agrees(means.pairwise(), R["pairs_tukey"], 1e-4)
    agrees(fits.pool().t_test_pairwise("g", "holm"), R["pairs_holm"])
    by = sets.fit("y ~ g * half + x").marginal_means("g", by="half", at={"x": 1})
    agrees(by.table, R["means_by"])
    shares = sets.fit("y ~ g + choice + x").marginal_means("g", weights="proportional")
    agrees(shares.table, R["means_proportional"])
    agrees(sets.fit("event ~ g + half + x", "logit").marginal_means("g").table, R["means_logit"])


@pytest.mark.parametrize(
    ("name", "statistic", "options"),
    [
        ("welch", statistics.t_test("y", by="event"), {}),
        ("student", statistics.t_test("y", by="event", equal_var=True), {}),
        ("paired", statistics.t_test("x", paired="z", value=0.1), {}),
        ("svy_mean", statistics.mean("x", "y"), DESIGN),
        ("svy_mean_domain", statistics.mean("y"), {**DESIGN, "subset": "site != 2"}),
        ("svy_proportion", statistics.proportion("g"), DESIGN),
        ("svy_t", statistics.t_test("y", by="event"), DESIGN),
        ("svy_median", statistics.quantile("y", weights="wt"), {}),
    ],
)
def test_statistics(sets, name, statistic, options):
    agrees(sets.fit(statistic, **options).pool().table, R[name])


@pytest.mark.parametrize(
    ("name", "statistic", "options"),
    [
        ("chi_square", statistics.chi_square("g", "choice"), {}),
        ("kruskal", statistics.rank_test("y", by="g"), {}),
        ("signed_rank", statistics.rank_test("x", paired="z"), {}),
        ("log_rank", statistics.log_rank("coarse", "event", "g", strata="half"), {}),
    ],
)
def test_tests_pool_rs_statistics(sets, name, statistic, options):
    agrees(sets.fit(statistic, **options).pool(test="D2"), R[name])


def test_a_weighted_rank_test_is_surveys(sets):
    found = sets.fit(statistics.rank_test("y", by="event"), **DESIGN).pool(test="D2")
    # survey averages tied ranks without their weights.
    assert found.p_value == pytest.approx(R["svy_rank"]["p_value"], 5e-3)


def test_a_weighted_log_rank_is_the_robust_score_test(sets):
    test = statistics.log_rank("coarse", "event", "g", entry="start", weights="wt")
    # coxph neither centres its residuals nor multiplies by n / (n - 1).
    found = sets.fit(test).pool(test="D2").p_value
    assert found == pytest.approx(R["log_rank_weighted"]["p_value"], abs=0.01)


def test_kaplan_meier(sets):
    times = [0.5, 1, 1.6]
    agrees(sets.kaplan_meier("coarse", "event", by="g", times=times), R["kaplan_meier"])
    agrees(sets.kaplan_meier("coarse", "event", times=times), R["kaplan_meier_complete"])
    weighted = sets.kaplan_meier(
        "coarse", "event", by="g", times=times, entry="start", sampling_weights="wt"
    )
    # survfit does not multiply by n / (n - 1).
    agrees(weighted, R["kaplan_meier_weighted"], 1 / 200)


COX = {"status": "event", "entry": "start", "strata": "half"}


@pytest.mark.parametrize(
    ("name", "formula", "model", "options"),
    [
        ("ols", "y ~ g + x", "ols", {}),
        ("weights_only", "y ~ g + x", "ols", {"sampling_strata": None, "sampling_clusters": None}),
        ("domain", "y ~ x", "ols", {"subset": "z > 0.5"}),
        ("logit", "event ~ g + x", "glm", {"family": "binomial"}),
        ("probit", "event ~ g + x", "probit", {}),
        ("poisson", "count ~ x", "poisson", {"exposure": "time"}),
        ("gamma", "time ~ x", "glm", {"family": "gamma", "link": "log"}),
        ("cox_efron", "coarse ~ g + x", "phreg", {**COX, "ties": "efron"}),
        ("cox_breslow", "coarse ~ g + x", "phreg", {**COX, "ties": "breslow"}),
    ],
)
def test_survey_regressions(sets, name, formula, model, options):
    table = sets.fit(formula, model, **DESIGN | options).pool().table
    order = [n for n in ("Intercept", "x", "g[T.b]", "g[T.c]") if n in table.index]
    agrees(table.loc[order], R[f"svy_{name}"], 1e-5)


def test_survey_ordered_and_multinomial_models(sets):
    ranked = sets.assign(rank=lambda d: d.choice.map({"p": 0, "q": 1, "r": 2}).astype(int))
    table = ranked.fit("rank ~ x + z", "ordered", distr="logit", **DESIGN).pool().table
    agrees(table.iloc[:2], R["svy_ordered"], 1e-3)
    table = sets.fit("event ~ g + x", "mnlogit", **DESIGN).pool().table
    agrees(table.iloc[[0, 3, 1, 2]], R["svy_logit"], 1e-3)


def test_marginal_effects_follow_the_weights(sets):
    agrees(sets.fit("y ~ x * event", **DESIGN).marginal_effects(["x"]), R["svy_effect"])


def test_table_one(sets):
    table, expected = sets.describe(["y", "choice"], by="g")[list("abc")], R["describe"]
    for name in ("mean", "sd", "q1"):
        np.testing.assert_allclose(table.loc["y", name], expected[name])
    np.testing.assert_allclose(table.loc["choice", "q: %"], expected["percent"])
    weighted = sets.describe("y", **DESIGN)["all"]
    assert weighted["y", "sd"] == pytest.approx(expected["weighted_sd"])
    assert weighted["y", "mean"] == pytest.approx(R["svy_mean"]["estimate"][1])


@pytest.mark.parametrize(
    ("family", "formula", "options"),
    [
        ("binomial", "I(y > 1) ~ x", {}),
        ("poisson", "np.round(np.exp(y / 2)) ~ x", {"re_formula": "w"}),
    ],
)
def test_mixed_models_are_glmers(sets, family, formula, options):
    pooled = sets.fit(formula, "mixedlm", groups="site", family=family, **options).pool()
    found = {**pooled.table, "variance": pooled.variance_components["Group Var"]}
    for name, expected in R[f"glmer_{family}"].items():
        np.testing.assert_allclose(found[name], expected, 5e-3)

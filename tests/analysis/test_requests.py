"""Everyday requests: subgroups, weights, tables of terms, and how each goes wrong."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import mipy
from mipy import statistics
from mipy.errors import DataError, FitError, FitWarning, OptionError

pytestmark = pytest.mark.filterwarnings("error::mipy.errors.FitWarning")


@pytest.fixture(scope="module")
def few(mi):
    long = mi.long()
    return mipy.MI.from_long(long[long[".imp"] <= 2]).assign(wt=lambda d: 1 + d.site % 3)


@pytest.mark.parametrize(
    ("formula", "model"),
    [
        ("choice ~ {} * x", "mnlogit"),
        ("count.clip(0, 2) ~ {} * x", "ordered"),
    ],
)
def test_anova_does_not_depend_on_the_coding(few, formula, model):
    first, other = (
        few.fit(formula.format(g), model).anova(3).to_numpy() for g in ("g", "C(g, Helmert)")
    )
    np.testing.assert_allclose(first[:, :2], other[:, :2], 2e-2 if model == "ordered" else 1e-6)


def test_tests_of_coefficients_under_an_interaction_say_what_they_are(few):
    with pytest.warns(FitWarning, match="'x' tests the effect at.*anova"):
        few.fit("y ~ g * x").pool().wald_test_terms()
    few.fit("y ~ C(g, Sum) * x").pool().wald_test_terms()


def test_subgroups_of_statistics_and_of_functions(few):
    def own(d):
        return d.x.mean(), d.x.var() / len(d)

    expected = mipy.pool(own(d[d.event == 1]) for d in few).table.iloc[0, :2]
    for function in (statistics.mean("x"), own):
        for subset in ("event == 1", few.data.event == 1):
            found = few.fit(function, subset=subset).pool().table.iloc[0, :2]
            np.testing.assert_allclose(found, expected)
    taken = few.fit(lambda d, subset: own(d[d.event == subset]), subset=1).pool()
    np.testing.assert_allclose(taken.table.iloc[0, :2], expected)


@pytest.mark.parametrize(
    ("formula", "model", "options"),
    [("time ~ x", "phreg", {"status": "event"}), ("event ~ x", "glm", {"family": "binomial"})],
)
def test_rs_weights_are_taken_as_sampling_weights_with_a_warning(few, formula, model, options):
    with pytest.warns(FitWarning, match="sampling_weights="):
        found = few.fit(formula, model, weights="wt", **options).pool().table
    array = few.data.wt.to_numpy()
    pd.testing.assert_frame_equal(
        found, few.fit(formula, model, sampling_weights=array, **options).pool().table
    )


def test_weights_count_as_repeated_rows_would(few):
    repeated = few.pipe(lambda d: d.loc[d.index.repeat(d.wt)])
    for model in ("negativebinomial", "poisson"):
        weighted = few.fit("I(count * site) ~ x + g", model, sampling_weights="wt")
        plain = repeated.fit("I(count * site) ~ x + g", model)
        np.testing.assert_allclose(weighted.pool().params, plain.pool().params, atol=2e-4)
    means = [
        f.marginal_means("g", weights="proportional").table.estimate for f in (weighted, plain)
    ]
    np.testing.assert_allclose(*means)
    test = statistics.correlation("x", "y")
    found = few.fit(test, sampling_weights="wt").pool().params
    np.testing.assert_allclose(found, repeated.fit(test).pool().params)


def test_precision_weights_with_robust_errors_are_not_averaged_in_silence(few):
    with pytest.warns(FitWarning, match="sampling_weights="):
        few.fit("y ~ x * g", "wls", weights="wt", cov_type="HC1").marginal_effects(["x"])


def test_the_usual_words_for_robust_errors_describe_the_design(few):
    def errors(**options):
        return few.fit("y ~ x", "wls", sampling_weights="wt", **options).pool().bse.tolist()

    clustered = errors(cov_type="cluster", cov_kwds={"groups": "site"})
    assert errors(cov_type="HC1") == errors() != clustered == errors(sampling_clusters="site")


def test_a_status_is_read_before_the_subset(few):
    coded = few.assign(status=lambda d: d.event + 1)
    assert (coded.kaplan_meier("time", "status", subset="status == 1").estimate == 1).all()
    with pytest.raises(FitError, match="no events"):
        coded.fit(statistics.log_rank("time", "status", "g"), subset="status == 1")


def test_table_one_with_tests_as_text(few):
    table = few.describe(["y", "choice", "event"], by="g", tests=True)
    expected = few.fit(statistics.chi_square("choice", "g")).pool().p_value
    assert table.loc["choice", "p_value"].iloc[0] == expected
    assert table.loc[("y", "imputed %"), "all"] == pytest.approx(100 * few.data.y.isna().mean())
    assert table.loc[("rows", "n"), list("abc")].sum() == 120
    text = few.describe(["y", "choice"], by="g", tests=True, formatted=True)["all"]
    mean, sd = table.loc["y", "all"][:2]
    assert text["y", "mean (sd)"] == f"{mean:.2f} ({sd:.2f})"
    count = (few.data.choice == "q").sum()
    assert text["choice", "q"] == f"{count} ({count / 1.2:.1f}%)"
    turned = few.assign(d=lambda d: 10 * d.x % 360, kinds={"d": "degrees"}).describe("d")["all"]
    assert abs(mipy.circular.difference(turned["d", "circular mean"], 0, 360)) < 5


def test_a_pooled_test_prints_as_one(few):
    pooled = few.fit(statistics.rank_test("y", by="g")).pool()
    assert "P>F" in repr(pooled) and pooled.pvalues.tolist() == [pooled.p_value]


def test_a_pooled_result_pickles_without_its_data(few):
    def double(x):
        return 2 * x

    pooled = few.fit("y ~ g + double(x)").pool()
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(pooled)).table, pooled.table)


def test_tukeys_limits_hold_for_many_pairs():
    from scipy.stats import studentized_range

    from mipy.analysis.pooling.multiplicity import adjusted

    df = np.geomspace(4, 900, 6)
    table = pd.DataFrame({"estimate": 0, "std_error": 1, "statistic": 0, "p_value": 1, "df": df})
    found = adjusted(table, 4, "tukey", 0.05).conf_high * np.sqrt(2)
    np.testing.assert_allclose(studentized_range.sf(found, 4, df), 0.05, 1e-3)


def test_plots(few):
    curves = few.kaplan_meier("time", "event", by="g")
    ax = mipy.plots.survival(curves, ax=Figure().add_subplot())
    np.testing.assert_array_equal(ax.lines[1].get_ydata(), curves.estimate["b"])
    means = few.fit("y ~ g * event").marginal_means("g", by="event")
    ax = mipy.plots.marginal_means(means, ax=Figure().add_subplot())
    np.testing.assert_array_equal(ax.lines[1].get_ydata(), means.table.estimate[1])
    assert means.pairwise().index[3] == (1, "a - b")


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda mi: mi.fit("y ~ g + x").predict({"g": ["a"]}), DataError, "marginal_means"),
        (lambda mi: mi.fit("y ~ g + x").marginal_means("x"), OptionError, "at="),
        (lambda mi: mi.fit("y ~ x").anova(1), OptionError, "2 or 3"),
        (lambda mi: mi.fit("y ~ bs(x, df=4)").compare("y ~ np.exp(x)"), FitError, "not nested"),
        (lambda mi: mi.fit(statistics.t_test("y", by="g")), FitError, "two groups"),
        (lambda mi: mi.fit("y ~ x", sampling_weights="w"), FitError, "none negative"),
        (
            lambda mi: mi.fit("y ~ x", sampling_weights="wt", cov_type="HC3"),
            OptionError,
            "leave out",
        ),
        (lambda mi: mi.fit("y ~ x", "quantreg", sampling_weights="wt"), OptionError, "cannot take"),
        (lambda mi: mi.fit(lambda d: (1, 1), sampling_weights="wt"), OptionError, "your own"),
        (
            lambda mi: mi.fit("y ~ x", sampling_strata="site", sampling_clusters="site"),
            FitError,
            "one sampling unit",
        ),
        (lambda mi: mi.kaplan_meier("time", "count"), DataError, "0 and 1"),
    ],
)
def test_refusals(few, call, error, words):
    with pytest.raises(error, match=words):
        call(few)

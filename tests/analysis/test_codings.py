"""What users of R and Stata pass to a fit, and statsmodels would take to mean something else."""

import json
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import patsy  # noqa: F401
import pytest
import statsmodels.api as sm
import statsmodels.formula
from numpy.testing import assert_allclose
from scipy import signal, stats
from statsmodels.stats.weightstats import ztest

import mipy
from mipy.errors import FitError, FitWarning, OptionError

pytestmark = pytest.mark.filterwarnings("error::mipy.errors.MipyWarning")

COX = json.loads((Path(__file__).parent / "reference" / "cox.json").read_text("utf-8"))


def imputed(frame, **options):
    """The gaps are outside every model, so that each fit is the complete-data one."""
    spare = np.where(np.arange(len(frame)) < 3, np.nan, np.sin(np.arange(len(frame))))
    options |= {"m": 2, "seed": 1, "iterations": 1, "cluster": False}
    return mipy.impute(frame.assign(spare=spare), "sample", **options)


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(3)
    frame = pd.DataFrame(rng.normal(size=(120, 3)), columns=["y", "x", "Solar.R"])
    frame["age"], frame["b"] = rng.integers(15, 45, 120), rng.integers(2, size=120)
    return frame.assign(g=np.arange(120) // 6, t=np.arange(120) % 6, hyp=frame["b"] + 1)


@pytest.fixture(scope="module")
def mi(table):
    return imputed(table)


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("y ~ I(age^2 + 1)", "y ~ I(age * age + 1)"),
        ("y ~ (x + b)^2", "y ~ x * b"),
        ("y ~ I(age > 30 & b)", "y ~ I((age > 30) & (b == 1))"),
        ("y ~ I(age > 40 | x < 0 && b == 1)", "y ~ I((age > 40) | ((x < 0) & (b == 1)))"),
        ("y ~ I(age & 4 > 0)", "y ~ I(age % 8 >= 4)"),
        ("y ~ I((x > 0) ^ (age > 30))", "y ~ I((x > 0) != (age > 30))"),
        ("y - x ~ b", "I(y - x) ~ b"),
        ("(y + x) / 2 ~ b", "I(y / 2 + x / 2) ~ b"),
        ("y ~ Solar.R + `age`", "y ~ Q('Solar.R') + age"),
    ],
)
def test_r_notation_has_r_meaning(mi, written, meant):
    assert_allclose(mi.fit(written).params, mi.fit(meant).params)


@pytest.mark.parametrize(
    ("formula", "remedy"),
    [
        ("y ~ x * (1|g)", "a term of its own"),
        ("y ~ I((x > 0) + (age > 30))", "logical or"),
        ("y ~ I(age & g)", "bits"),
        ("y ~ I(~b)", "Compare with 0"),
        ("y ~ I(age^12)", "overflow"),
        ("y ~ factor(g)", r"Write C\(x\)"),
    ],
)
def test_operators_that_would_compute_something_else_are_refused(mi, formula, remedy):
    with pytest.raises((OptionError, FitError), match=remedy):
        mi.fit(formula)


def test_a_bare_power_and_a_category_as_a_number_are_warned_of(mi, table):
    with pytest.warns(FitWarning, match=r"write I\(x\*\*2\)"):
        mi.fit("y ~ x + x^2")
    with pytest.warns(FitWarning, match="For a difference"):
        mi.fit("y ~ (x - age)")
    with pytest.warns(FitWarning, match=r"Write C\(t\)"):
        imputed(table, kinds={"t": "categorical"}).fit("y ~ t")


def test_formulas_of_the_imputation_are_read_alike(frame):
    first, second = (
        mipy.impute(frame, m=1, seed=1, iterations=1, analysis=f"a ~ I(b{power}2)")[0]
        for power in ("^", "**")
    )
    pd.testing.assert_frame_equal(first, second)


@pytest.mark.parametrize(
    ("formula", "model", "options"),
    [
        ("hyp ~ x", "glm", {"family": "binomial"}),
        ("hyp ~ x", "gee", {"family": "binomial", "groups": "g"}),
        ("y ~ x", "poisson", {}),
        ("b ~ x", "glm", {"family": "gamma", "link": "log"}),
    ],
)
def test_an_outcome_outside_its_family_is_refused(mi, formula, model, options):
    with pytest.raises(FitError, match=r"hyp == 2|cannot have the value"):
        mi.fit(formula, model, **options)


def test_successes_and_failures_stay_two_columns(mi, table):
    fits = mi.fit("t + age ~ x", "glm", family="binomial")
    direct = sm.GLM(table[["t", "age"]], sm.add_constant(table["x"]), sm.families.Binomial()).fit()
    assert_allclose(fits.params.iloc[0], direct.params)


def test_weights_and_marks(mi, table):
    part = sm.OLS.from_formula("y ~ x", table[table["b"] == 1]).fit()
    for fits in (mi.fit("y ~ x", "wls", weights="b"), mi.fit("y ~ x", subset=table["b"])):
        assert_allclose(fits.pool().bse, part.bse)
    with pytest.warns(FitWarning, match="not whole numbers"):
        mi.fit("y ~ x", "glm", freq_weights=table["age"] / 7)
    with pytest.warns(FitWarning, match="for sampling weights"):
        mi.fit("y ~ x", "glm", freq_weights="age", cov_type="HC0")
    with pytest.warns(FitWarning, match="grows without end"):
        mi.fit("b ~ I((b == 1) & (t == 0))", "glm", family="binomial", cov_type="HC0")
    with pytest.raises(OptionError, match="Did you mean 'use_correction'"):
        mi.fit("y ~ x", cov_type="cluster", cov_kwds={"groups": "g", "use_corection": False})
    with pytest.warns(FitWarning, match="one trial"):
        mi.fit("I(t / 5) ~ x", "glm", family="binomial")


@pytest.mark.parametrize("ties", ["breslow", "efron"])
def test_cox_against_r(ties):
    mi, expected = imputed(pd.DataFrame(COX["data"])), COX["fits"][ties]
    options = {"status": "status", "entry": "start", "strata": "s", "ties": ties}
    for errors, more in [("naive", {}), ("robust", {"groups": "g"})]:
        pooled = mi.fit("stop ~ x + w", "phreg", **options, **more).pool()
        assert_allclose(pooled.params, expected["params"], rtol=1e-6)
        assert_allclose(pooled.bse, expected[errors], rtol=1e-6)
    assert "2 is the event" in pooled.summary().as_text()


def test_cox_crosses_several_strata(mi, table):
    both, one = ["b", "t"], table["b"] * 10 + table["t"]
    assert_allclose(*(mi.fit("age ~ x", "phreg", strata=each).params for each in (both, one)))


def test_cox_refuses_competing_causes_and_empty_intervals(mi):
    with pytest.raises(FitError, match="status must be"):
        mi.fit("age ~ x", "phreg", status="t")
    with pytest.raises(FitError, match="never at risk"):
        mi.fit("age ~ x", "phreg", status="b", entry="age")


def test_cox_converges_where_whole_newton_steps_do_not(rng):
    x = rng.lognormal(0, 1.5, 100)
    frame = pd.DataFrame({"x": x, "time": rng.exponential(np.exp(-0.5 * np.minimum(x, 30)))})
    result = imputed(frame).fit("time ~ x", "phreg")[0]
    assert abs(result.model.score(result.params)[0]) < 1e-4 and result.params[0] > 0.2


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("gee", {"groups": "g", "time": "t", "cov_struct": "autoregressive"}),
        ("ols", {"cov_type": "hac-panel", "cov_kwds": {"groups": "g", "time": "t", "maxlags": 2}}),
        ("ols", {"cov_type": "hac-panel", "cov_kwds": {"groups": "g", "maxlags": 2}}),
        ("ols", {"cov_type": "HAC", "cov_kwds": {"maxlags": 2}}),
    ],
)
def test_the_order_of_the_rows_does_not_matter(table, model, options):
    timed = table.set_axis(pd.date_range("2020", periods=120, freq="h"))
    first, second = (
        imputed(each).fit("y ~ x", model, **options).pool().table
        for each in (timed, timed.sample(frac=1, random_state=1))
    )
    assert_allclose(first, second, atol=1e-10)


def test_autoregressive_errors_are_estimated(rng):
    frame = pd.DataFrame({"x": rng.normal(size=300)})
    frame["y"] = frame["x"] + signal.lfilter([1], [1, -0.8], rng.normal(size=300))
    assert imputed(frame).fit("y ~ x", "glsar", rho=1)[0].model.rho == pytest.approx(0.8, abs=0.1)


@pytest.mark.parametrize(
    "test",
    [
        lambda f: stats.mannwhitneyu(f["x"], f["y"]),
        lambda f: stats.pearsonr(f["x"], f["y"]),
        lambda f: tuple(stats.ttest_ind(f["x"], f["y"])),
        lambda f: stats.ttest_1samp(f["x"], 0).confidence_interval(),
        lambda f: ztest(f["x"]),
    ],
)
def test_a_test_is_no_estimate(mi, test):
    with pytest.raises(FitError, match="need an estimate with its variance"):
        mi.fit(test)


def test_formula_engines(frame, monkeypatch):
    mi = mipy.impute(frame, m=2, seed=1, iterations=1, predictors={"b": "cr(a, df=4) - 1"})
    monkeypatch.setattr(statsmodels.formula.options, "formula_engine", "formulaic")
    with warnings.catch_warnings(action="ignore"):
        bare, dotted = (mi.fit(f"c ~ {name}(a, df=5)") for name in ("bs", "patsy.bs"))
    assert_allclose(bare.params, dotted.params)
    assert dotted.params.columns[1] == "patsy.bs(a, df=5)[0]"
    assert len(bare.predict({"a": [0.0]})) == 1
    assert statsmodels.formula.options.formula_engine == "formulaic"


def test_a_retry_that_converges_is_no_problem(mi):
    def fit(frame):
        warnings.warn("Maximum Likelihood optimization failed to converge", stacklevel=1)
        warnings.warn("Retrying MixedLM optimization with lbfgs", stacklevel=1)
        return 1.0, 1.0

    assert not mi.fit(fit).problems


def test_each_thread_keeps_its_own_warnings(mi):
    def fit(frame, number):
        for _ in range(200):
            warnings.warn(f"thread {number}", stacklevel=1)
        return 1.0, 1.0

    warnings.simplefilter("ignore", FitWarning)
    before = warnings.showwarning, list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda n: mi.fit(fit, number=n, workers=1).problems[0], range(8)))
    assert found == [(f"thread {number}",) for number in range(8)]
    assert (warnings.showwarning, warnings.filters) == before

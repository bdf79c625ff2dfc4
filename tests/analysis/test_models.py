"""Each statsmodels class, against its own fits pooled by hand, and the traps of each."""

import warnings
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from statsmodels.miscmodels.ordinal_model import OrderedModel

import mipy
from mipy.errors import FitError, FitWarning, OptionError

pytestmark = pytest.mark.filterwarnings("error::mipy.errors.MipyWarning")
SIGMA = 0.5 ** np.abs(np.subtract.outer(np.arange(120), np.arange(120)))
CLUSTER = {"cov_type": "cluster", "cov_kwds": {"groups": "site"}}
HAC = {"cov_type": "HAC", "cov_kwds": {"maxlags": 3}}


def clustered(d):
    return {"cov_type": "cluster", "cov_kwds": {"groups": d.site}}


def ordered(d):
    return OrderedModel(d["count"].clip(0, 3), d[["x"]], distr="logit").fit(method="bfgs", disp=0)


Y, EVENT, COUNT = "y ~ x", "event ~ x", "count ~ x"
# The formula, model and options for mipy; the same fit in statsmodels; the complete-data df.
CASES = {
    "wls": (Y, "wls", {"weights": "time"}, lambda d: smf.wls(Y, d, weights=d.time).fit(), 118),
    "wls_cluster": (
        Y,
        sm.WLS,
        {"weights": "time", **CLUSTER},
        lambda d: smf.wls(Y, d, weights=d.time).fit(**clustered(d)),
        14,
    ),
    "gls": (Y, smf.gls, {"sigma": SIGMA}, lambda d: smf.gls(Y, d, sigma=SIGMA).fit(), 118),
    "gamma": (
        "time ~ x",
        "glm",
        {"family": "gamma", "link": "log", **HAC},
        lambda d: smf.glm("time ~ x", d, family=sm.families.Gamma(sm.families.links.Log())).fit(
            **HAC
        ),
        118,
    ),
    "logit_cluster": (
        EVENT,
        "logit",
        CLUSTER,
        lambda d: smf.logit(EVENT, d).fit(disp=0, **clustered(d)),
        14,
    ),
    "probit": (
        EVENT,
        "probit",
        {"cov_type": "HC0"},
        lambda d: smf.probit(EVENT, d).fit(disp=0, cov_type="HC0"),
        118,
    ),
    "poisson": (
        COUNT,
        "poisson",
        {"exposure": "time"},
        lambda d: smf.poisson(COUNT, d, exposure=d.time).fit(disp=0),
        118,
    ),
    "negativebinomial": (
        "I(count**2) ~ x",
        "negativebinomial",
        {},
        lambda d: smf.negativebinomial("I(count**2) ~ x", d).fit(disp=0),
        118,
    ),
    "ordered": ("count.clip(0, 3) ~ x", "ordered", {"distr": "logit"}, ordered, 116),
    "gee": (
        EVENT,
        "gee",
        {"groups": "site", "family": "binomial", "cov_struct": sm.cov_struct.Exchangeable()},
        lambda d: smf.gee(
            EVENT, "site", d, family=sm.families.Binomial(), cov_struct=sm.cov_struct.Exchangeable()
        ).fit(),
        14,
    ),
    "quantreg": (Y, "quantreg", {"q": 0.7}, lambda d: smf.quantreg(Y, d).fit(0.7), 118),
    "rlm": (Y, "rlm", {"cov": "H2"}, lambda d: smf.rlm(Y, d).fit(cov="H2"), 118),
    "phreg": (
        "time ~ x",
        "phreg",
        {"status": "event"},
        lambda d: smf.phreg("time ~ x", d, status="event").fit(),
        76,
    ),
    "phreg_cluster": (
        "time ~ x",
        "phreg",
        {"status": "event", **CLUSTER},
        lambda d: smf.phreg("time ~ x", d, status="event").fit(groups=d.site),
        14,
    ),
    "sarimax": (
        Y,
        "sarimax",
        {"order": (1, 0, 0)},
        lambda d: sm.tsa.SARIMAX(d.y.to_numpy(), sm.add_constant(d.x.to_numpy())).fit(disp=0),
        np.inf,
    ),
}


@pytest.fixture(scope="module")
def few(mi):
    return mipy.MI.from_long(mi.long().loc[lambda d: d[".imp"] <= 3])


@pytest.mark.parametrize("case", CASES)
def test_a_formula_and_finished_results_pool_alike(few, by_hand, case, capsys):
    formula, model, options, direct, df = CASES[case]
    results = [direct(frame) for frame in few]
    expected = by_hand([r.params for r in results], [r.bse for r in results])
    for pooled in (few.fit(formula, model, **options).pool(), mipy.pool(results)):
        np.testing.assert_allclose(pooled.table[["estimate", "std_error"]], expected, rtol=1e-6)
        assert (pooled.df_complete, pooled.nobs) == (df, 120)
        assert np.isfinite(pooled.table).all(axis=None) and pooled.params.index.is_unique
        assert "Pooled Results" in str(pooled.summary())
    assert capsys.readouterr().out == ""


def test_parameters_are_named_where_statsmodels_gives_arrays(few):
    assert list(few.fit("time ~ x", "phreg", status="event").pool().params.index) == ["x"]
    level = few.fit(Y, "sarimax", order=(1, 0, 0)).pool()
    assert list(level.params.index) == ["Intercept", "x", "ar.L1", "sigma2"]
    assert list(level.wald_test_terms().index) == ["x"]
    assert "infinite" in str(level.summary())
    assert list(few.fit(Y, "sarimax", order=(0, 1, 0)).params) == ["x", "sigma2"]


@pytest.mark.parametrize("outcome", ["I(event == 1)", "np.where(event, 'yes', 'no')"])
@pytest.mark.parametrize(("model", "options"), [("glm", {"family": "binomial"}), ("logit", {})])
def test_a_bool_or_text_outcome_has_the_signs_of_0_and_1(few, outcome, model, options):
    pooled = few.fit(f"{outcome} ~ x", model, **options).pool()
    np.testing.assert_allclose(pooled.params, few.fit(EVENT, "logit").pool().params, rtol=1e-6)
    assert any(text in str(pooled) for text in ("= True (against False)", "= yes (against no)"))


def test_a_function_that_models_the_first_level_is_said_to(few):
    family = sm.families.Binomial()
    pooled = few.fit(
        lambda d: smf.glm("e ~ x", d.assign(e=d.event == 1), family=family).fit()
    ).pool()
    assert pooled.params["x"] < 0 and "e[False] (modelled)" in str(pooled)


def test_multinomial_parameters_keep_their_equation(few, by_hand):
    results = [
        smf.mnlogit("c ~ x", d.assign(c=pd.Categorical(d.choice).codes)).fit(disp=0) for d in few
    ]
    expected = by_hand(
        [r.params.loc["x", 1] for r in results], [r.bse.loc["x", 1] for r in results]
    )
    named, bare = few.fit("choice ~ x", "mnlogit").pool(), mipy.pool(results)
    np.testing.assert_allclose(named.table.loc[("r", "x"), ["estimate", "std_error"]], expected[0])
    assert bare.params.index.equals(results[0].cov_params().index)
    np.testing.assert_allclose(bare.table, named.table)
    assert "reference: p" in str(named) and named.wald_test_terms().loc["x", "df_num"] == 2
    assert named.t_test("r: x - q: x")["estimate"].item() == pytest.approx(
        named.params.diff(2).iloc[3]
    )
    arrays = [sm.MNLogit(r.model.endog, r.model.exog).fit(disp=0) for r in results]
    np.testing.assert_allclose(mipy.pool(arrays).table, bare.table)


def test_thresholds_are_pooled_as_stored_and_then_transformed(few):
    results = [ordered(d) for d in few]
    pooled = mipy.pool(results)
    stored = np.mean([r.params for r in results], axis=0)

    def cuts(params):
        return results[0].model.transform_threshold_params(params)[1:-1]

    slopes = sm.tools.numdiff.approx_fprime(stored, cuts, centered=True)
    errors = np.sqrt(np.diag(slopes @ pooled.cov_params().to_numpy() @ slopes.T))
    np.testing.assert_allclose(
        pooled.thresholds()[["estimate", "std_error"]].T, [cuts(stored), errors]
    )
    assert list(pooled.ratios().index) == ["x"]


def test_variance_components_are_averaged_in_the_outcomes_unit(stacked, rng):
    d = pd.DataFrame({"site": np.repeat(np.arange(12), 12), "plot": np.arange(144) // 4})
    d["x"] = rng.normal(size=144)
    shared = (3 * rng.normal(size=12))[d.site] + (3 * rng.normal(size=36))[d["plot"]]
    shared += (2 * rng.normal(size=12))[d.site] * d.x + 2 * rng.normal(size=144)
    frames = [d.assign(y=shared + rng.normal(size=144) * (d.index < 30)) for _ in range(2)]
    options = {"groups": "site", "re_formula": "~x", "vc_formula": {"plot": "0 + C(plot)"}}
    results = [smf.mixedlm(Y, frame, **options).fit() for frame in frames]
    # Repeated labels make statsmodels pick the wrong rows for a variance component.
    pooled = (
        stacked(*(frame.set_axis(d.site.to_numpy()) for frame in frames))
        .fit(Y, "mixedlm", **options)
        .pool()
    )
    assert list(pooled.params.index) == ["Intercept", "x"]
    each = [[*r.cov_re.to_numpy().flat[[0, 1, 3]], r.vcomp[0], r.scale] for r in results]
    np.testing.assert_allclose(pooled.variance_components, np.mean(each, axis=0))
    names = ["site Var", "site x x Cov", "x Var", "plot Var", "Residual Var"]
    assert list(pooled.variance_components.index) == names and "plot Var" in str(pooled)


@pytest.mark.parametrize(
    "fit",
    [
        lambda d: smf.ols(Y, d).fit_regularized(alpha=0.1),
        lambda d: smf.ols(Y, d).fit_regularized(alpha=0.1, refit=True),
        lambda d: smf.logit(EVENT, d).fit_regularized(alpha=0.1, disp=0),
    ],
)
def test_regularized_fits_are_refused(few, fit):
    with pytest.raises(FitError, match="fit_regularized"):
        few.fit(fit)


@pytest.mark.parametrize("categorical", [True, False])
def test_a_level_with_no_rows_in_one_data_set_is_named(few, categorical):
    frames = list(few)
    frames[1]["g"] = frames[1]["g"].replace("c", "a")
    dtype = pd.CategoricalDtype(["a", "b", "c"]) if categorical else object
    with warnings.catch_warnings(action="ignore"):
        results = [smf.ols("y ~ g", d.astype({"g": dtype})).fit() for d in frames]
    with pytest.raises(FitError, match=r"g\[T.c\]") as caught:
        mipy.pool(results)
    assert "1" in str(caught.value) and "no rows" in str(caught.value)


@pytest.mark.parametrize(
    ("formula", "model", "options", "message"),
    [
        ("y ~ x + I(2 * x)", "ols", {}, r"'I\(2 \* x\)' is an exact combination"),
        ("y ~ I(x * 1e17)", "ols", {}, "Rescale"),
        ("y ~ np.log(x)", "ols", {}, r"np.log\(x\) is not a number"),
        ("y ~ np.log(count)", "ols", {}, "infinite"),
        ("choice ~ x", "logit", {}, "two levels"),
        ("choice ~ x", "ordered", {}, "no order"),
        ("y ~ x", "mnlogit", {}, "levels"),
        ("y ~ x", "olss", {}, "Did you mean 'ols'"),
        ("y ~ x", "ols", {"cov_tpye": "HC3"}, "Did you mean 'cov_type'"),
        ("y ~ x", "ols", {"weights": "time"}, "OLS option 'weights'"),
        ("y ~ x", "wls", {"weights": "tim"}, "Did you mean 'time'"),
        ("y ~ x", "wls", {"weights": [1.0, 2.0]}, "2 values for 120 rows"),
        ("y ~ x", "mixedlm", {}, "needs groups"),
        ("y ~ x", "quantreg", HAC, "no cov_type"),
        ("y ~ x", "ols", {"cov_type": "HAC"}, "maxlags"),
        ("y ~ x", "ols", {"cov_kwds": {"maxlags": 3}}, "without a cov_type"),
        ("y ~ x", "glm", {"family": "poison"}, "Did you mean 'poisson'"),
        ("y ~ x", 3, {}, "from_formula"),
        (3, "ols", {}, "Give a formula"),
    ],
)
def test_a_mistake_is_named(few, formula, model, options, message):
    with pytest.raises((FitError, OptionError), match=message):
        few.fit(formula, model, **options)


@pytest.mark.parametrize(
    ("formula", "model", "options"),
    [
        (EVENT, "logit", {"maxiter": 1}),
        (EVENT, "glm", {"family": "binomial", "maxiter": 1}),
        (Y, "rlm", {"maxiter": 2}),
        (Y, "quantreg", {"max_iter": 2}),
        ("time ~ x", "phreg", {"status": "event", "maxiter": 1}),
        (Y, "gee", {"groups": "site", "cov_struct": "exchangeable", "maxiter": 2}),
    ],
)
def test_a_fit_that_stops_early_is_kept_and_named(few, formula, model, options):
    with pytest.warns(FitWarning, match="all 3 imputations: the fit did not converge") as caught:
        pooled = few.fit(formula, model, **options).pool()
    assert len(caught) == 1 and pooled.m == 3 and "did not converge" in pooled.notes[0]


def test_an_hc3_that_is_really_hc0_is_said_to_be(few):
    with pytest.warns(FitWarning, match="gave HC0"):
        fits = few.fit(COUNT, "glm", family="poisson", cov_type="HC3")
    plain = few.fit(COUNT, "glm", family="poisson", cov_type="HC0")
    pd.testing.assert_series_equal(fits.pool().bse, plain.pool().bse)


@pytest.mark.filterwarnings("ignore")
def test_a_vector_autoregression_lists_its_matrix_by_row(few):
    result = sm.tsa.VAR(few[0][["y", "x"]]).fit(1)
    table = mipy.pool([result, result]).table.loc["L1.y", "x"]
    assert table["estimate"] == result.params.loc["L1.y", "x"]
    assert table["std_error"] == pytest.approx(result.bse.loc["L1.y", "x"])


@pytest.mark.parametrize(
    ("formula", "model", "options", "names"),
    [
        (EVENT, "conditional_logit", {"groups": "site"}, ["x"]),
        (Y, sm.tsa.ARIMA, {"order": (1, 0, 0)}, ["const", "x", "ar.L1", "sigma2"]),
        (COUNT, sm.GeneralizedPoisson, {}, ["Intercept", "x", "alpha"]),
    ],
)
def test_other_classes(few, formula, model, options, names):
    assert list(few.fit(formula, model, **options).pool().params.index) == names


def test_any_object_with_parameters_and_a_covariance_pools():
    results = [SimpleNamespace(params=[q, 1.0], cov_params=lambda: np.eye(2)) for q in (1, 2, 3)]
    pooled = mipy.pool(results)
    np.testing.assert_allclose(pooled.cov_params(), [[1 + 4 / 3, 0], [0, 1]])
    assert pooled.df_complete == np.inf
    with pytest.raises(FitError, match="an Estimate"):
        mipy.pool([1.0, 2.0])

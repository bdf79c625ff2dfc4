import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mipy
from mipy import testing
from mipy.errors import DataError, FitError, OptionError
from mipy.imputers import registry
from mipy.models.normal.posterior import draw_normal
from mipy.table import Log, encode
from mipy.table.encoding import encode_like

pytestmark = pytest.mark.filterwarnings("ignore::mipy.errors.RepairWarning")
MODELS = ["gaussian_em", "gaussian_gibbs", "pca", "gaussian_mixture"]
ALL = [*MODELS, "spmm", "nnd"]


def draws(mi, name):
    holes = mi.data[name].isna()
    return np.array([frame[name][holes] for frame in mi])


def quick(method, components=2):
    return {"components": components, "starts": 1} if method in ("gaussian_mixture", "spmm") else {}


@pytest.mark.parametrize("method", MODELS)
def test_margins_of_every_kind_survive(rng, method):
    z = rng.standard_normal(3000)

    def noisy():
        return 0.7 * z + 0.7 * rng.standard_normal(len(z))

    truth = pd.DataFrame(
        {
            "level": np.array(list("abc"))[np.digitize(noisy(), [-1.9, 0.5])],
            "rare": pd.array(noisy() > 1.8, "boolean"),
            "count": pd.array(rng.poisson(np.exp(noisy() - 1)), "Int64"),
            "rain": np.maximum(noisy() - 0.5, 0) ** 2,
            "size": np.exp(noisy()),
            "wind": (np.where(noisy() > 0, 10, 190) + 20 * rng.standard_normal(len(z))) % 360,
        }
    )
    data = truth.mask(rng.random(truth.shape) < 0.3).assign(z=z)
    kinds = {"rain": "positive", "size": "positive", "wind": "degrees"}
    mi = mipy.impute(data, method, m=2, seed=1, kinds=kinds, **quick(method, 3))
    events = [
        ("level", lambda x: x == "a"),
        ("rare", lambda x: x.astype(bool)),
        ("count", lambda x: x == 0),
        ("count", lambda x: x > 3),
        ("rain", lambda x: x == 0),
        ("size", lambda x: x < 0.2),
        ("size", lambda x: x > 5),
        ("wind", lambda x: np.abs(np.sin(np.radians(x - 10))) > 0.8),
    ]
    for name, event in events:
        rate = event(data[name].dropna().to_numpy()).mean()
        # The 900 missing rows and the 2,100 observed ones are two samples of one population.
        error = np.sqrt(rate * (1 - rate) * (1 / 900 + 1 / 2100))
        assert abs(event(draws(mi, name)).mean() - rate) < 3.5 * error, name
    holes = data.wind.isna()
    expected = np.corrcoef(np.cos(np.radians(truth.wind)), z)[0, 1]
    found = np.corrcoef(np.cos(np.radians(mi[0].wind[holes])), z[holes])[0, 1]
    assert found == pytest.approx(expected, abs=0.1)


def test_levels_missing_at_random_are_restored(rng):
    x = rng.standard_normal(4000)
    y = (rng.random(4000) < stats.logistic.cdf(x - 2)).astype(float)
    holes = rng.random(4000) < stats.logistic.cdf(2 * x - 1)
    mi = mipy.impute(
        pd.DataFrame({"x": x, "y": np.where(holes, np.nan, y)}), "gaussian_em", seed=1, m=10
    )
    assert y[holes].mean() > 2 * y[~holes].mean()
    assert draws(mi, "y").mean() == pytest.approx(y[holes].mean(), abs=0.05)


def test_a_transformed_predictor_still_predicts_linearly(rng):
    x = np.exp(rng.standard_normal(500))
    y = 2 * x + 0.1 * rng.standard_normal(500)
    data = pd.DataFrame({"x": x, "y": np.where(np.arange(500) < 100, np.nan, y)})
    mi = mipy.impute(data, "gaussian_em", m=1, seed=1, kinds={"x": "positive"})
    assert (draws(mi, "y") - y[:100]).std() < 0.2


def test_gibbs_draws_follow_the_exact_posterior_predictive(rng):
    """For one column, Jeffreys's prior gives a t distribution with n − 1 degrees of freedom."""
    seen = rng.standard_normal(6)
    mi = mipy.impute(
        np.append(seen, np.nan)[:, None], "gaussian_gibbs", m=300, seed=1, iterations=1
    )
    exact = stats.t(5, seen.mean(), seen.std(ddof=1) * np.sqrt(7 / 6))
    assert stats.kstest(draws(mi, 0).ravel(), exact.cdf).pvalue > 0.01


def test_covariance_draws_have_the_inverse_wishart_mean(rng):
    values = rng.standard_normal((20, 3)) @ np.triu(np.ones((3, 3)))
    found = np.mean([draw_normal(values, 2, rng)[1] for _ in range(2000)], axis=0)
    assert_allclose(found, (19 * np.cov(values.T) + 2 * np.eye(3)) / (21 - 4), rtol=0.06)


@pytest.mark.parametrize("method", ["gaussian_gibbs", "pca"])
def test_chains_leave_traces(frame, method):
    traces = mipy.impute(frame, method, m=2, seed=1, iterations=7).traces
    assert len(traces) == 2 * 2 * 2 * 7


def test_the_pca_bootstrap_is_proper():
    testing.check_draws_are_proper("pca", sampler="bootstrap")


def test_mean_fills_are_those_of_the_fitted_models(frame):
    filled = mipy.impute(frame, "pca", rank=1, draw="mean", tolerance=1e-9, seed=1)[0]
    assert_allclose(filled, mipy.models.fit_pca(frame, 1, seed=1).completed, atol=1e-5)
    fit, rows = mipy.models.fit_gaussian(frame), frame.a.isna() & frame.b.isna()
    expected = fit.mean.a + fit.cov.a.c / fit.cov.c.c * (frame.c[rows] - fit.mean.c)
    assert_allclose(
        mipy.impute(frame, "gaussian_em", draw="mean", seed=1)[0].a[rows], expected, atol=1e-3
    )


def test_a_bounded_mean_is_the_truncated_normal_mean(rng):
    seen = rng.standard_normal(50)
    data = pd.DataFrame({"x": np.append(seen, np.nan)})
    filled = mipy.impute(data, "gaussian_em", draw="mean", bounds={"x": (1, None)}, seed=1)[0].x[50]
    mean, sd = seen.mean(), seen.std()
    assert filled == pytest.approx(
        stats.truncnorm.mean((1 - mean) / sd, np.inf, mean, sd), abs=1e-4
    )


@pytest.mark.parametrize(
    ("method", "draw"),
    [(name, "mean") for name in ("gaussian_em", "pca", "gaussian_mixture")]
    + [("spmm", "plug_in"), ("nnd", "plug_in")],
)
def test_deterministic_fills_are_single_and_not_pooled(frame, method, draw):
    mi = mipy.impute(frame, method, draw=draw, seed=1, **quick(method))
    assert mi.m == 1 and "single imputation" in repr(mi)
    with pytest.raises(FitError, match="deterministically"):
        mi.fit("a ~ b").pool()


def test_a_mixture_follows_a_curve_that_one_normal_misses(rng):
    x = rng.uniform(-2, 2, 600)
    y = 3 * np.abs(x) + 0.2 * rng.standard_normal(600)
    data = pd.DataFrame({"x": x, "y": np.where(np.arange(600) < 150, np.nan, y)})
    for method, bounds in [
        ("gaussian_mixture", None),
        ("gaussian_mixture", {"y": (-5, 20)}),
        ("spmm", None),
    ]:
        mi = mipy.impute(data, method, m=1, seed=1, bounds=bounds, components=range(1, 4))
        assert (draws(mi, "y") - y[:150]).std() < 0.75
    assert (draws(mipy.impute(data, "gaussian_em", m=1, seed=1), "y") - y[:150]).std() > 1.5


@pytest.mark.parametrize("method", MODELS)
def test_a_copy_is_imputed_from_its_original(rng, method):
    x = rng.standard_normal(150)
    data = pd.DataFrame({"a": x, "b": x, "c": x + 0.01 * rng.standard_normal(150)})
    data.iloc[:20, 0] = data.iloc[20:40, 1] = data.iloc[40:60, 2] = np.nan
    completed = mipy.impute(data, method, m=1, seed=1, **quick(method, 1))[0]
    assert np.abs(completed.to_numpy() - x[:, None]).max() < 0.1


@pytest.mark.parametrize(
    ("method", "options"),
    [("pca", {"rank": 2}), ("pca", {"sampler": "bootstrap"}), ("gaussian_em", {})],
)
def test_more_columns_than_rows(rng, method, options):
    truth = rng.standard_normal((20, 2)) @ rng.standard_normal((2, 40)) + rng.normal(
        0, 0.3, (20, 40)
    )
    holes = rng.random(truth.shape) < 0.1
    mi = mipy.impute(np.where(holes, np.nan, truth), method, m=8, seed=1, **options)
    assert (np.mean(list(mi), axis=0) - truth)[holes].std() < 0.6 * truth.std()
    assert ("ridge" in {entry.event for entry in mi.log.repairs}) == (method != "pca")


def test_lags_and_leads_go_by_time(rng):
    walk = pd.Series(
        rng.standard_normal(600).cumsum(), pd.date_range("2020", periods=600, freq="h")
    )
    data = walk.mask(np.arange(600) % 7 == 3).to_frame("y").sample(frac=0.95, random_state=1)

    def error(**options):
        filled = mipy.impute(data, "gaussian_em", m=1, seed=1, draw="mean", **options)[0]
        return (filled.y - walk)[data.index[data.y.isna()]].abs().median()

    assert error() / 5 > error(lags={"y": 1}) > error(lags=1, leads=1)
    with pytest.raises(DataError, match="by="):
        mipy.impute(pd.concat([data, data]), "gaussian_em", lags=1, seed=1)
    with pytest.raises(OptionError, match="column in lags"):
        mipy.impute(data, "gaussian_em", lags={"z": 1}, seed=1)
    with pytest.raises(DataError, match="fewer"):
        mipy.impute(data[:20].reset_index(drop=True), "gaussian_em", lags=25, seed=1)


def test_bounds_far_from_the_data(frame, rng):
    frame["k"] = pd.array([None] * 5 + list(rng.poisson(1, 195)), "Int64")
    mi = mipy.impute(frame, "gaussian_em", m=1, seed=1, bounds={"a": (500, 600), "k": (30, 40)})
    assert (draws(mi, "a") > 500).all() and (draws(mi, "k") >= 30).all()


def test_doubts_are_logged(frame):
    def events(data, **options):
        return {
            e.event for e in mipy.impute(data, "gaussian_em", m=1, seed=1, **options).log.repairs
        }

    assert events(frame) == set()
    assert events(frame, max_iterations=1) == {"convergence"}
    assert events(frame.assign(a=frame.a[:100], b=frame.b[100:])) >= {"unidentified", "ridge"}


@pytest.mark.parametrize("method", ALL)
def test_a_pickled_model_fills_new_rows(frame, rng, method):
    frame["g"] = np.where(frame.c > 1, "u", np.where(frame.c > 0, "v", "w"))
    table = encode(frame)
    training = table.take(np.flatnonzero(frame.g != "u"))
    fitter = registry.create(method, quick(method)).prepare(training, rng, Log())
    model = pickle.loads(pickle.dumps(fitter)).fit(training, rng, Log())
    new = encode_like(frame.assign(c=frame.c[20:], g=frame.g[:190]), table.columns)
    assert np.isfinite(model.draw(new, rng, Log()).values).all()


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("gaussian_em", {"ridge": -1}),
        ("gaussian_em", {"lags": ["a"]}),
        ("gaussian_gibbs", {"iterations": 0}),
        ("pca", {"rank": 3}),
        ("pca", {"sampler": "boot"}),
        ("gaussian_mixture", {"components": 0}),
        ("spmm", {"draw": "mean"}),
        ("nnd", {"donors": 0}),
    ],
)
def test_bad_options_are_named(frame, method, options):
    with pytest.raises(OptionError, match=next(iter(options))):
        mipy.impute(frame, method, seed=1, **options)


@pytest.mark.parametrize("method", ALL)
def test_real_tables(sample_data, method):
    ozone = pd.read_csv(sample_data / "tables" / "ozoneNA.csv", index_col=0)
    assert mipy.impute(ozone, method, m=1, seed=1, **quick(method))[0].notna().all().all()
    buoy = mipy.read(sample_data / "ndbc" / "44014h1999.txt.gz", qc="none").dropna(
        axis=1, how="all"
    )[::8]
    completed = mipy.impute(buoy, method, m=1, seed=1, **quick(method))[0]
    assert completed.notna().all().all() and completed.WVHT.min() >= 0
    assert completed.MWD.between(0, 360).all()

"""``analysis=``: draws from the covariate's own model times the analysis model's likelihood."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from scipy.special import expit

import mipy


def test_draws_follow_the_exact_conditional_distribution(rng):
    x = rng.standard_normal(20_000)
    y = x**2 + 0.5 * rng.standard_normal(20_000)
    holes = np.abs(y - 2) < 0.15
    frame = pd.DataFrame({"x": np.where(holes, np.nan, x), "y": y})
    drawn = mipy.impute(frame, m=1, seed=1, analysis="y ~ x + I(x ** 2)")[0]["x"][holes]
    grid = np.linspace(-4, 4, 801)
    density = stats.norm.pdf(grid) * stats.norm.pdf(y[holes, None], grid**2, 0.5)
    exact = (density / density.sum(axis=1, keepdims=True)).mean(axis=0).cumsum()
    assert stats.kstest(drawn, lambda at: np.interp(at, grid, exact)).pvalue > 0.001


def test_an_interaction_is_unbiased_with_everything_incomplete(rng):
    x, z = rng.standard_normal(4000), rng.random(4000) < 0.5
    y = x + z + 2 * x * z + rng.standard_normal(4000)
    frame = pd.DataFrame({"y": y, "x": x, "z": z.astype(float)}).mask(rng.random((4000, 3)) < 0.3)
    compatible, ordinary = (
        mipy.impute(frame, m=4, seed=1, **options).fit("y ~ x * z").pool()
        for options in ({"analysis": "y ~ x * z"}, {})
    )
    assert abs(compatible.params["x:z"] - 2) < 3 * compatible.bse["x:z"]
    assert ordinary.params["x:z"] < 1.6


def test_a_logistic_analysis_of_a_direction(rng):
    angle = np.arctan2(rng.standard_normal(6000), 0.5 + rng.standard_normal(6000))
    y = rng.random(6000) < expit(2 * np.cos(2 * angle))
    degrees = np.where(rng.random(6000) < 0.3 + 0.3 * y, np.nan, np.degrees(angle) % 360)
    frame, formula = pd.DataFrame({"y": y.astype(int), "a": degrees}), "y ~ cos(2 * a) + sin(2 * a)"
    mi = mipy.impute(frame, m=4, seed=1, kinds={"a": "degrees"}, analysis=formula)
    pooled = mi.fit(formula, "glm", family=sm.families.Binomial()).pool()
    assert (np.abs(pooled.params - [0, 2, 0]) < 3.5 * pooled.bse).all()


def test_auxiliary_and_derived_columns_take_part(rng):
    cause, x = rng.standard_normal((2, 5000))
    y = x**2 + 2 * cause + 0.5 * rng.standard_normal(5000)
    x = np.where(rng.random(5000) < expit(2 * cause - 0.5), np.nan, x)
    frame = pd.DataFrame({"y": y, "x": x, "square": x**2, "cause": cause})
    derived = {"square": lambda d: d["x"] ** 2}
    mi = mipy.impute(frame, m=4, seed=1, analysis="y ~ square", derived=derived)
    pooled = mi.fit("y ~ square + cause").pool()
    assert pooled.params.to_numpy() == pytest.approx([0, 1, 2], abs=0.05)
    np.testing.assert_allclose(mi[0]["square"], mi[0]["x"] ** 2)


@pytest.mark.parametrize(
    ("spread", "method"), [(1, "projected_normal"), (3, "general_projected_normal")]
)
def test_a_two_humped_direction_gets_the_general_form(rng, spread, method):
    angle = np.arctan2(spread * rng.standard_normal(800), 0.5 + rng.standard_normal(800))
    y = np.cos(angle) + 0.5 * rng.standard_normal(800)
    frame = pd.DataFrame({"y": y, "a": np.where(rng.random(800) < expit(y - 1), np.nan, angle)})
    formula = "y ~ cos(a) + sin(a)"
    mi = mipy.impute(frame, "chained", m=1, seed=1, kinds={"a": "radians"}, analysis=formula)
    assert [entry.message for entry in mi.log] == [f"imputed by {method!r}"]


@pytest.mark.parametrize("dtype", [float, "Int64"])
@pytest.mark.parametrize(
    ("method", "make"),
    [
        ("norm", lambda rng: rng.normal(140, 3, 500).round()),
        ("norm", lambda rng: rng.normal(12, 2.5, 500).round()),
        ("polr", lambda rng: rng.integers(1, 6, 500)),
        ("negative_binomial", lambda rng: rng.negative_binomial(2, 0.3, 500)),
        ("transformed_norm", lambda rng: rng.integers(20, 70, 500)),
        ("transformed_norm", lambda rng: 50 + rng.exponential(10, 500).round()),
    ],
)
def test_the_numbers_and_not_their_dtype_choose_a_covariates_model(rng, dtype, method, make):
    x = pd.Series(make(rng), dtype=dtype)
    frame = pd.DataFrame({"x": x.mask(x.index < 200), "y": stats.zscore(x.to_numpy(float))})
    frame["y"] += rng.standard_normal(500)
    mi = mipy.impute(frame, "chained", m=1, seed=1, iterations=3, analysis="y ~ x")
    assert [entry.message for entry in mi.log] == [f"imputed by {method!r}"]
    assert mi[0]["x"][:200].std() == pytest.approx(x.std(), rel=0.25)


def test_a_square_reaches_its_tails_by_default(rng):
    x = rng.standard_normal(2000)
    y = x + x**2 + rng.standard_normal(2000)
    holes = rng.random(2000) < expit(stats.zscore(y) - 0.7)
    frame = pd.DataFrame({"y": y, "x": np.where(holes, np.nan, x)})
    long = mipy.impute(frame, m=4, seed=1, analysis="y ~ x + I(x**2)").long(original=False)
    assert np.polyfit(long["x"], long["y"], 2)[0] == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize("shape", [stats.uniform(20, 50), stats.weibull_max(1.3, 100, 15)])
def test_a_square_keeps_its_size_if_the_covariate_stops_sharply(rng, shape):
    x = shape.rvs(3000, random_state=rng)
    y = 0.7 * stats.zscore(x) + 0.3 * stats.zscore(x) ** 2 + rng.standard_normal(3000)
    holes = rng.random(3000) < expit(stats.zscore(y) - 0.6)
    frame = pd.DataFrame({"y": y, "x": np.where(holes, np.nan, x)})
    mi = mipy.impute(frame, m=3, seed=1, iterations=8, analysis="y ~ x + I(x**2)")
    long = mi.long(original=False)
    # A normal model of x loses a quarter of it.
    assert np.polyfit(long["x"], long["y"], 2)[0] == pytest.approx(np.polyfit(x, y, 2)[0], rel=0.13)


def test_a_negative_binomial_for_narrow_numbers_is_warned_of(rng):
    x = pd.Series(rng.normal(140, 3, 200).round()).mask(np.arange(200) < 50)
    with pytest.warns(mipy.errors.RepairWarning, match="varies far less"):
        mipy.impute(x.to_frame("x"), "negative_binomial", m=1, seed=1, kinds={"x": "count"})


def test_an_empty_derived_column_takes_yes_and_no(frame):
    derived = {"high": lambda d: d["a"] > 0}
    done = mipy.impute(frame.assign(high=np.nan), m=1, seed=1, iterations=2, derived=derived)[0]
    assert (done["high"] == (done["a"] > 0)).all()

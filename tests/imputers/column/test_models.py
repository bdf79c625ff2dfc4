"""Each column model against statsmodels, a closed form or brute force."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import expit
from statsmodels.miscmodels.ordinal_model import OrderedModel

import mipy
from mipy.imputers import Column, Log, Rows, Target
from mipy.imputers.column import two_level
from mipy.imputers.column.numerics.matching import DonorPool, VectorPool

DRAWS = 300


@pytest.fixture
def matrix(rng):
    return np.column_stack([np.ones(1500), rng.standard_normal((1500, 2))])


def fits(method, matrix, values, rng, kind="continuous", clusters=None):
    rows = Rows(Column("y", 0, kind), matrix, np.arange(len(matrix)), np.arange(3), clusters)
    target, imputer = Target.of(rows, values.astype(float), 0, 1), mipy.methods()[method].imputer()
    return [imputer.fit_column(target, rng, Log()) for _ in range(DRAWS)]


def assert_posterior(draws, estimate, error):
    """Four Monte Carlo errors of the mean and of the deviation, and a little for the prior."""
    assert_allclose((np.mean(draws, axis=0) - estimate) / error, 0, atol=4 / DRAWS**0.5 + 0.05)
    assert_allclose(np.std(draws, axis=0), error, rtol=4 / (2 * DRAWS) ** 0.5)


@pytest.mark.parametrize("method", ["norm", "norm_boot"])
def test_linear(method, matrix, rng):
    y = matrix @ [1, 2, -1] + 3 * rng.standard_normal(1500)
    reference, models = sm.OLS(y, matrix).fit(), fits(method, matrix, y, rng)
    assert_posterior([m.regression.coefficients for m in models], reference.params, reference.bse)
    sd = reference.scale**0.5
    assert_posterior([m.regression.sd for m in models], sd, sd / 3000**0.5)


@pytest.mark.parametrize("levels", [2, 3])
def test_logistic(levels, matrix, rng):
    y = np.argmax(matrix[:, :levels] * 0.7 + rng.gumbel(size=(1500, levels)), axis=1)
    reference = sm.MNLogit(y, matrix).fit(disp=0)
    draws = [model.coefficients.T for model in fits("polyreg", matrix, y, rng)]
    assert_posterior(draws, reference.params, reference.bse)


def test_proportional_odds(matrix, rng):
    y = np.digitize(matrix @ [0, 1, -0.5] + rng.logistic(size=1500), [-1, 0, 2])
    reference = OrderedModel(y, matrix[:, 1:], distr="logit").fit(method="bfgs", disp=0)
    models = fits("polr", matrix, y, rng)
    draws = [np.r_[m.slopes, m.thresholds[0], np.log(np.diff(m.thresholds))] for m in models]
    assert_posterior(draws, reference.params, reference.bse)


def test_negative_binomial(matrix, rng):
    y = rng.poisson(rng.gamma(2, np.exp(matrix @ [1, 0.5, -0.3]) / 2))
    reference = sm.NegativeBinomial(y, matrix).fit(disp=0)
    models = fits("negative_binomial", matrix, y, rng)
    draws = [np.r_[m.coefficients + np.r_[np.log(m.unit), 0, 0], 1 / m.shape] for m in models]
    assert_posterior(draws, reference.params, reference.bse)


def test_a_learnt_scale_gives_a_lognormal_columns_quantiles_and_their_errors(matrix, rng):
    logs = matrix @ [1, 0.5, -0.3] + 0.6 * rng.standard_normal(1500)
    models, point = fits("transformed_norm", matrix, np.exp(logs), rng), np.array([1, 1, -1])
    for score in (-1.5, 0, 1):
        drawn = np.log(
            [np.interp(point @ m.coefficients + score, m.scores, m.values) for m in models]
        )
        # The error if the logarithm were known, which learning the scale can only add to.
        least = 0.6 * np.sqrt((point @ point + score**2 / 2) / 1500)
        assert drawn.mean() == pytest.approx(1.8 + 0.6 * score, abs=3 * least)
        assert 0.8 * least < drawn.std() < 1.6 * least


def test_gamma(matrix, rng):
    y = rng.gamma(3, np.exp(matrix @ [1, 0.5, -0.3]) / 3)
    reference = sm.GLM(y, matrix, sm.families.Gamma(sm.families.links.Log())).fit()
    models = fits("gamma", matrix, y, rng)
    draws = [m.coefficients + np.r_[np.log(m.unit), 0, 0] for m in models]
    assert_posterior(draws, reference.params, reference.bse)
    shape = stats.gamma.fit(y / reference.fittedvalues, floc=0)[0]
    assert np.mean([m.shape for m in models]) == pytest.approx(shape, rel=0.02)


def test_gamma_draws_zeros_at_their_rate(rng):
    x = rng.standard_normal(4000)
    rain = rng.gamma(2, size=4000) * (rng.random(4000) < expit(x))
    frame = pd.DataFrame({"x": x, "rain": np.where(rng.random(4000) < expit(-x), np.nan, rain)})
    completed = mipy.impute(frame, "gamma", m=1, seed=1, kinds={"rain": "positive"})[0]
    assert (completed["rain"] == 0).mean() == pytest.approx((rain == 0).mean(), abs=0.03)


def test_two_level(matrix, rng, monkeypatch):
    monkeypatch.setattr(two_level, "varying_within", lambda rows: np.empty(0, int))
    clusters = rng.integers(100, size=1500)
    y = matrix @ [1, 2, -1] + rng.standard_normal(100)[clusters] + 2 * rng.standard_normal(1500)
    reference = sm.MixedLM(y, matrix, clusters).fit()
    models = fits("two_level_norm", matrix, y, rng, clusters=clusters)
    draws = [np.r_[m.regression.coefficients, (m.spread / m.regression.sd) ** 2] for m in models]
    assert_posterior(draws, reference.params, reference.bse)
    blups = [effect.iloc[0] for effect in reference.random_effects.values()]
    assert_allclose(np.mean([m.intercepts for m in models], axis=0), blups, atol=0.15)


def test_short_keys_match_like_long_ones(rng):
    donors, recipients = rng.standard_normal(3000), rng.standard_normal(40_000)
    pool = DonorPool(donors.astype("float32"), 1, False, rng)
    nearest = DonorPool(donors, 1, False, rng).match(recipients, rng)
    gaps = [np.abs(donors[found] - recipients) for found in (pool.match(recipients, rng), nearest)]
    assert (gaps[0] - gaps[1]).max() < 4 * np.ptp(donors) / 2**17


def test_a_long_table_with_ties_falls_back_to_full_precision(rng):
    group = rng.integers(3, size=6000)
    y = np.where(np.arange(6000) < 2000, np.nan, group + rng.standard_normal(6000))
    drawn = mipy.impute(pd.DataFrame({"g": group, "y": y}), m=1, seed=1)[0]["y"][:2000]
    assert drawn.nunique() == pytest.approx(4000 * 2000 / 6000, rel=0.08)


@pytest.mark.parametrize("dimensions", [1, 2])
def test_donors_are_the_nearest_and_equally_likely(dimensions, rng):
    donors, recipients = (
        rng.standard_normal((300, dimensions)),
        rng.normal(0, 2, (5000, dimensions)),
    )
    if dimensions == 1:
        chosen = DonorPool(donors[:, 0], 5, False, rng).match(recipients[:, 0], rng)
    else:
        chosen = VectorPool(donors, 5, False, rng).match(recipients, rng)
    distances = np.linalg.norm(recipients[:, None] - donors, axis=2)
    ranks = (distances < distances[np.arange(5000), chosen][:, None]).sum(axis=1)
    assert ranks.max() == 4 and stats.chisquare(np.bincount(ranks)).pvalue > 0.001

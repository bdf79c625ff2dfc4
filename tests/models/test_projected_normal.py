import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats
from statsmodels.tools.numdiff import approx_fprime, approx_hess

import mipy
from mipy.errors import FitError, OptionError
from mipy.models.latent_lengths import length_moments
from mipy.models.projected_normal import ProjectedNormalRegression


@pytest.fixture
def wind(rng):
    x = rng.standard_normal(300)
    angle = np.arctan2(x + rng.standard_normal(300), 1.5 + rng.standard_normal(300))
    frame = pd.DataFrame({"a": np.degrees(angle) % 360, "x": x})
    frame.attrs["kinds"] = {"a": "degrees"}
    return frame


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("along", [-200, -6.5, -5.5, 0, 2, 9])
def test_length_moments_match_quadrature(along, dimensions):
    def integral(power):
        top = 40 / max(-along, 1)
        return integrate.quad(lambda r: r**power * np.exp(r * along - r**2 / 2), 0, top, epsabs=0)[
            0
        ]

    total, first, second = (integral(dimensions - 1 + extra) for extra in range(3))
    expected = np.log(total), first / total, second / total - (first / total) ** 2
    assert_allclose(np.ravel(length_moments(np.array([along], float), dimensions)), expected, 1e-6)


def test_the_fit_maximises_the_closed_form_density(wind):
    def loglike(params):
        means = np.column_stack([np.ones(300), wind["x"]]) @ params.reshape(2, 2).T
        radians = np.radians(wind["a"])
        t = means[:, 0] * np.cos(radians) + means[:, 1] * np.sin(radians)
        shape = np.log(1 + t * stats.norm.cdf(t) / stats.norm.pdf(t))
        return (shape - (means**2).sum(axis=1) / 2 - np.log(2 * np.pi)).sum()

    fit = ProjectedNormalRegression.from_formula("a ~ x", wind).fit()
    point = fit.params.to_numpy()
    assert_allclose(fit.llf, loglike(point))
    assert_allclose(approx_fprime(point, loglike, centered=True), 0, atol=1e-4)
    assert_allclose(fit.cov_params(), np.linalg.inv(-approx_hess(point, loglike)), atol=1e-6)
    assert_allclose(fit.predict(pd.DataFrame({"x": [-1.5, 1.5]})), [315, 45], atol=8)


def test_unusable_fits_are_refused(wind):
    with pytest.raises(FitError, match="collinear"):
        ProjectedNormalRegression.from_formula("a ~ x + I(2 * x)", wind).fit()
    with pytest.raises(FitError, match="did not converge"):
        ProjectedNormalRegression.from_formula("a ~ x", wind.assign(a=30.0)).fit()
    with pytest.raises(OptionError, match="period=360"):
        ProjectedNormalRegression.from_formula("x ~ 1", wind)


def test_it_is_fitted_and_pooled_through_mi(wind, rng):
    full = ProjectedNormalRegression.from_formula("a ~ x", wind).fit()
    mi = mipy.impute(wind.assign(a=wind["a"].mask(rng.random(300) < 0.3)), m=8, seed=1)
    pooled = mi.fit("a ~ x", "projected_normal").pool()
    assert (np.abs(pooled.params - full.params) < 2 * pooled.bse).all()
    assert pooled.bse.mean() > full.bse.mean()
    assert pooled.wald_test_terms().loc["x", "df_num"] == 2

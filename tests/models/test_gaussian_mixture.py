import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm
from statsmodels.tools.numdiff import approx_hess

from mipy.errors import FitError, OptionError
from mipy.models import fit_gaussian, fit_gaussian_mixture

MCLUST = json.loads((Path(__file__).parent / "reference" / "gaussian.json").read_text())["mclust"]


def test_a_complete_table_matches_mclust():
    fit = fit_gaussian_mixture(MCLUST["points"], 2, seed=1, tolerance=1e-12)
    assert_allclose([fit.loglike, fit.bic], [MCLUST["loglike"], MCLUST["bic"]], rtol=0, atol=1e-6)
    assert_allclose(fit.weights, MCLUST["weights"], atol=1e-5)
    assert_allclose(fit.means, MCLUST["means"], atol=1e-5)
    assert_allclose(fit.covs, np.vstack(MCLUST["covs"]), atol=1e-5)


def test_an_incomplete_fit_maximises_the_likelihood_and_has_its_curvature():
    points = np.array(MCLUST["points"])
    points[::4, 1] = np.nan
    x, y = points.T

    def loglike(theta):
        density = 0
        for weight, (mx, vx, c, my, vy) in ((theta[0], theta[1:6]), (1 - theta[0], theta[6:])):
            second = norm.pdf(y, my + c / vx * (x - mx), np.sqrt(vy - c**2 / vx))
            density += weight * norm.pdf(x, mx, np.sqrt(vx)) * np.nan_to_num(second, nan=1)
        return np.log(density).sum()

    fit = pickle.loads(pickle.dumps(fit_gaussian_mixture(points, 2, seed=1, tolerance=1e-12)))
    theta, errors = np.delete(fit.estimates.to_numpy(), 6, axis=0).T
    assert fit.loglike == pytest.approx(loglike(theta))
    assert all(loglike(theta + d) < fit.loglike for d in 1e-3 * np.r_[np.eye(11), -np.eye(11)])
    assert_allclose(
        errors, np.sqrt(np.diag(np.linalg.inv(-approx_hess(theta, loglike)))), rtol=1e-3
    )
    assert fit.trace.diff().min() > -1e-9


def test_bic_finds_three_clusters_despite_holes(rng):
    labels = rng.choice(3, 400, p=[0.5, 0.3, 0.2])
    points = 6 * np.eye(3)[labels] + rng.standard_normal((400, 3))
    points[rng.random(points.shape) < 0.15] = np.nan
    fit = fit_gaussian_mixture(points, seed=1, starts=3)
    assert fit.components == 3 and list(fit.selection.index) == [1, 2, 3, 4, 5]
    assert (fit.responsibilities.idxmax(axis=1) == labels).mean() > 0.95


def test_one_component_is_the_gaussian_fit(frame):
    assert fit_gaussian_mixture(frame, 1, seed=1).loglike == pytest.approx(
        fit_gaussian(frame).loglike
    )


def test_a_component_may_not_collapse_on_tied_rows(rng):
    points = np.r_[rng.standard_normal((60, 2)), np.full((20, 2), 8.0)]
    fit = fit_gaussian_mixture(points, range(1, 3), seed=1)
    assert fit.components == 1 and np.isnan(fit.selection.bic[2])
    with pytest.raises(FitError, match="fewer components"):
        fit_gaussian_mixture(points, 2, seed=1)
    assert fit_gaussian_mixture(points, 2, seed=1, ridge=1).weights[1] == pytest.approx(0.25)


@pytest.mark.parametrize("components", [0, 2.5, "2", range(3), [], True])
def test_bad_components(frame, components):
    with pytest.raises(OptionError, match="components"):
        fit_gaussian_mixture(frame, components, seed=1)

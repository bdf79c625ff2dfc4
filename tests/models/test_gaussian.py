import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

from mipy.errors import DataError, DataWarning, FitWarning, OptionError
from mipy.models import fit_gaussian
from mipy.models.normal.conditional import Normal, blocks_of

REFERENCE = Path(__file__).parent / "reference"


def test_em_equals_the_closed_form_for_two_columns(rng):
    y = rng.multivariate_normal([5, -1], [[1.3, 0.4], [0.4, 0.9]], 100)
    y[70:, 1] = np.nan
    s = np.cov(y[:70].T, ddof=0)
    slope, first, variance = s[0, 1] / s[0, 0], y[:, 0].mean(), y[:, 0].var()
    second = y[:70, 1].mean() + slope * (first - y[:70, 0].mean())
    last = s[1, 1] + slope**2 * (variance - s[0, 0])
    fit = fit_gaussian(y)
    assert_allclose(fit.mean, [first, second], rtol=0, atol=1e-7)
    assert_allclose(fit.cov, [[variance, slope * variance], [slope * variance, last]], atol=1e-7)


def test_em_equals_amelia():
    expected = json.loads((REFERENCE / "gaussian.json").read_text())["amelia"]
    fit = fit_gaussian(pd.read_csv(REFERENCE / "pca_input.csv").iloc[:, :4])
    assert_allclose(fit.mean, expected["mean"], rtol=0, atol=1e-6)
    assert_allclose(fit.cov, expected["cov"], rtol=0, atol=1e-6)


def test_loglike_is_that_of_the_observed_cells_and_never_falls(frame):
    frame.iloc[5] = np.nan
    fit = fit_gaussian(frame)
    rows = [row.dropna() for _, row in frame.drop(5).iterrows()]
    expected = sum(
        multivariate_normal.logpdf(row, fit.mean[row.index], fit.cov.loc[row.index, row.index])
        for row in rows
    )
    assert fit.loglike == pytest.approx(expected) == fit.trace.iloc[-1]
    assert fit.trace.diff().min() > -1e-9 and fit.converged and fit.nobs == 199


@pytest.mark.parametrize(("rows", "width"), [(30, 4), (1500, 12), (20, 70)])
def test_conditional_normal_equals_the_schur_complement(rng, rows, width):
    root = rng.standard_normal((width, 2 * width))
    mean, cov = rng.standard_normal(width), root @ root.T / width
    values = rng.standard_normal((rows, width))
    values[rng.random(values.shape) < 0.3] = np.nan
    parts = list(Normal.single(mean, cov).given(blocks_of(values)))
    assert sorted(np.concatenate([part.block.rows for part in parts])) == list(range(rows))
    for part in parts:
        row = values[part.block.rows[-1]]
        m, o = np.isnan(row), ~np.isnan(row)
        slopes = np.linalg.solve(cov[o][:, o], cov[o][:, m]).T
        assert_allclose(part.mean()[:, -1], mean[m] + slopes @ (row - mean)[o], atol=1e-10)
        assert_allclose(part.cov()[..., -1], cov[m][:, m] - slopes @ cov[o][:, m], atol=1e-10)


def test_draws_have_the_conditional_moments_of_a_mixture(rng):
    covs = np.array([0.4 * np.eye(3) + 0.6, np.eye(3) - 0.2])
    normal = Normal(np.array([0.3, 0.7]), np.array([[0.0, 0, 0], [1, 2, -1]]), covs)
    values = np.tile([0.5, np.nan, np.nan], (40_000, 1))
    part, draws = next(normal.given(blocks_of(values[:1]))), normal.fill(values, rng)[:, 1:]
    assert_allclose(draws.mean(axis=0), part.mean()[:, 0], atol=0.025)
    assert_allclose(np.cov(draws.T), part.cov()[..., 0], atol=0.04)


def test_the_order_of_the_columns_does_not_matter_to_a_mixture(rng):
    covs = np.array([0.4 * np.eye(3) + 0.6, np.eye(3) - 0.2])
    normal, order = Normal(np.array([0.3, 0.7]), rng.normal(size=(2, 3)), covs), [2, 0, 1]
    values = np.where(rng.random((50, 3)) < 0.3, np.nan, rng.normal(size=(50, 3)))
    moved = normal.reordered(order).fill(values[:, order], None)
    assert_allclose(moved, normal.fill(values, None)[:, order])


def test_units_do_not_matter(frame):
    factors = np.array([1e-6, 1e3, 1])
    fit, moved = fit_gaussian(frame), fit_gaussian(frame * factors + [0, 1e9, 1013])
    assert_allclose(moved.cov / np.outer(factors, factors), fit.cov, atol=1e-7)


def test_other_kinds_become_labelled_coordinates(frame, rng):
    frame = frame.assign(d=rng.uniform(0, 360, 200), g=rng.choice(list("xyz"), 200), k=1.0)
    with pytest.warns(DataWarning, match="'k'"):
        fit = fit_gaussian(frame, kinds={"d": "degrees"})
    assert list(fit.mean.index) == ["a", "b", "c", "cos(d)", "sin(d)", "g[y]", "g[z]"]
    assert fit.mean["g[y]"] == pytest.approx((frame.g == "y").mean())


def test_a_copy_is_singular_until_there_is_a_ridge(frame):
    frame["copy"] = frame.c.mask(frame.index % 5 == 0)
    with pytest.warns(FitWarning, match="singular"):
        fit = fit_gaussian(frame)
    assert fit.converged and fit.corr.loc["c", "copy"] > 0.999999
    assert 0.9 < fit_gaussian(frame, ridge=5).corr.loc["c", "copy"] < 0.99


def test_doubtful_fits_and_bad_input_are_named(frame):
    with pytest.warns(FitWarning, match="not converged"):
        assert not fit_gaussian(frame, max_iterations=1).converged
    with pytest.warns(FitWarning, match="'a' and 'b' are never observed together"):
        fit_gaussian(frame.assign(a=frame.a[:100], b=frame.b[100:]))
    with pytest.raises(OptionError, match="ridge"):
        fit_gaussian(frame, ridge=-1)
    with pytest.raises(DataError, match="DataFrame"):
        fit_gaussian("table.csv")
    with pytest.raises(DataError, match="nothing to fit"):
        fit_gaussian(frame[:1])


def test_one_model_does_not_load_the_others():
    code = "import sys, mipy; mipy.models.fit_gaussian; sys.exit('mipy.models.pca' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0

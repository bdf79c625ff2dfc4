import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import multivariate_normal

import mipy
from mipy.errors import DataError
from mipy.imputers.joint.donors import SPMM
from mipy.imputers.joint.nearest import Points, nearest
from mipy.table import Log, encode

pytestmark = pytest.mark.filterwarnings("ignore::mipy.errors.RepairWarning")


@pytest.fixture
def values(rng):
    values = rng.gamma(1, size=(300, 1)) + rng.gamma([0.3, 0.5, 1, 2], size=(300, 4))
    values[:, :3][rng.random((300, 3)) < 0.25] = np.nan
    return values


def incomplete_rows(values):
    return [
        (i, np.isnan(row), ~np.isnan(row)) for i, row in enumerate(values) if np.isnan(row).any()
    ]


def test_one_component_is_littles_multivariate_pmm(values):
    cov, donors = mipy.models.fit_gaussian(values).cov.to_numpy(), values[~np.isnan(values).any(1)]
    filled = mipy.impute(values, "spmm", components=1, draw="plug_in", seed=1)[0].to_numpy()
    for i, m, o in incomplete_rows(values):
        slopes = np.linalg.solve(cov[o][:, o], cov[o][:, m])
        inverse = np.linalg.inv(cov[m][:, m] - cov[m][:, o] @ slopes)
        gaps = cdist([values[i, o] @ slopes], donors[:, o] @ slopes, "mahalanobis", VI=inverse)
        assert (filled[i, m] == donors[gaps.argmin(), m]).all()


def test_spmm_uses_the_sum_of_both_conditional_covariances(values, rng):
    table = encode(pd.DataFrame(values))
    deck = SPMM(components=3, draw="plug_in").prepare(table, rng, Log()).fit(table, rng, Log())
    filled, normal = deck.draw(table, rng, Log()).values, deck.normal
    scaled = (values - np.nanmean(values, axis=0)) / np.nanstd(values, axis=0)
    donors = np.flatnonzero(~np.isnan(values).any(axis=1))
    for i, m, o in incomplete_rows(values)[::3]:
        x = scaled[[i, *donors]][:, o]
        total, first, second = 0, 0, 0
        for weight, mean, cov in zip(normal.weights, normal.means, normal.covs, strict=True):
            odds = weight * multivariate_normal.pdf(x, mean[o], cov[o][:, o])[:, None]
            slopes = np.linalg.solve(cov[o][:, o], cov[o][:, m])
            means = mean[m] + (x - mean[o]) @ slopes
            squares = cov[m][:, m] - cov[m][:, o] @ slopes + means[:, :, None] * means[:, None]
            total, first = total + odds, first + odds * means
            second = second + odds[..., None] * squares
        means = first / total
        covs = second / total[..., None] - means[:, :, None] * means[:, None]
        apart = means[1:] - means[0]
        gaps = np.einsum("di,dij,dj->d", apart, np.linalg.inv(covs[1:] + covs[0]), apart)
        assert (filled[i, m] == values[donors[gaps.argmin()], m]).all()


def test_nnd_takes_the_nearest_complete_row(values):
    filled = mipy.impute(values, "nnd", draw="plug_in", seed=1)[0].to_numpy()
    donors, scale = values[~np.isnan(values).any(axis=1)], np.nanstd(values, axis=0)
    for i, m, o in incomplete_rows(values):
        gaps = cdist([(values[i] / scale)[o]], (donors / scale)[:, o])
        assert (filled[i, m] == donors[gaps.argmin(), m]).all()


@pytest.mark.parametrize("among", [1, 4])
def test_the_search_is_exact_when_covariances_differ_widely(rng, among):
    def points(count):
        roots = rng.standard_normal((count, 2, 3)) * np.exp(rng.normal(size=(count, 1, 1)))
        return Points(rng.standard_normal((2, count)), np.einsum("nik,njk->ijn", roots, roots))

    recipients, donors = points(200), points(300)
    apart = recipients.means.T[:, None] - donors.means.T
    inverses = np.linalg.inv(recipients.covs.T[:, None] + donors.covs.T)
    order = np.einsum("rdi,rdij,rdj->rd", apart, inverses, apart).argsort(axis=1)
    chosen = nearest(recipients, donors, np.ones(300, int), among, rng)
    assert set((order == chosen[:, None]).argmax(axis=1)) == set(range(among))


@pytest.mark.parametrize(("method", "options"), [("spmm", {"components": 1}), ("nnd", {})])
def test_ties_are_broken_over_the_whole_block(rng, method, options):
    group = np.arange(2000) % 2
    y = np.where(np.arange(2000) < 800, np.nan, 10 * group + rng.standard_normal(2000))
    data = pd.DataFrame({"g": group, "y": y})
    filled = mipy.impute(data, method, draw="plug_in", seed=1, **options)[0].y[:800]
    # 800 draws from 1,200 donors hit about 584 different ones.
    assert filled.nunique() > 540 and ((filled > 5) == group[:800]).all()


def test_equidistant_donors_share_the_recipients():
    data = pd.DataFrame({"x": [-1.0] * 30 + [1.0] * 10 + [0.0] * 2000, "y": np.nan})
    data.loc[:39, "y"] = np.arange(40)
    filled = mipy.impute(data, "nnd", draw="plug_in", seed=1)[0].y[40:]
    assert (filled >= 30).mean() == pytest.approx(0.25, abs=0.035)


def test_bounds_for_each_row(frame):
    mi = mipy.impute(frame, "nnd", m=1, seed=1, bounds={"a": ("c", None)})
    holes = frame.a.isna()
    assert (mi[0].a >= frame.c)[holes].all() and mi[0].a.isin(frame.a).all()
    with pytest.raises(DataError, match="no donor"):
        mipy.impute(frame, "nnd", bounds={"a": (100, None)}, seed=1)


@pytest.mark.parametrize("method", ["spmm", "nnd"])
def test_too_few_donors(frame, method):
    with pytest.raises(DataError, match=r"only 0 of 200.*'a'.*gaussian_mixture"):
        mipy.impute(frame.assign(a=frame.a[:100], b=frame.b[100:]), method, seed=1)

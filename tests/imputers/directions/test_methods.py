import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mipy
from mipy.errors import DataError
from mipy.imputers import Column, Log, Rows, Target
from mipy.imputers.directions.projected_normal import ProjectedNormal
from mipy.models.projected_normal import ProjectedNormalRegression

ROWS = 4000


def impute_half(angles, method, predictors=None, **options):
    frame = pd.DataFrame(
        {"a": np.r_[[np.nan] * (ROWS // 2), angles[ROWS // 2 :]], **(predictors or {})}
    )
    return mipy.impute(frame, method, m=1, seed=1, kinds={"a": "radians"}, **options)


def distance(mi, angles, centre=0):
    """The Kolmogorov–Smirnov distance of draws from the hidden truth, both about ``centre``."""
    drawn, truth = (mipy.circular.difference(a, centre, "radians") for a in (mi[0]["a"], angles))
    return stats.ks_2samp(drawn[: ROWS // 2], truth[: ROWS // 2]).statistic


def projected(rng, mean, cov):
    latent = mean + rng.multivariate_normal([0, 0], cov, ROWS)
    return np.arctan2(latent[:, 1], latent[:, 0])


@pytest.mark.parametrize("method", ["projected_normal", "general_projected_normal", "circular_pmm"])
def test_a_projected_normal_regression_is_recovered(method, rng):
    x = rng.standard_normal(ROWS)
    means = np.column_stack([1 + x, 0.5 - 2 * x])
    angles = projected(rng, means, np.eye(2))
    centre = np.arctan2(means[:, 1], means[:, 0])
    assert distance(impute_half(angles, method, {"x": x}), angles, centre) < 0.065


@pytest.mark.parametrize(
    ("mean", "cov"), [([4, 0], [[5, -2], [-2, 1]]), ([0.5, 0], [[1, -2], [-2, 10]])]
)
def test_only_the_general_form_follows_skew_and_two_modes(mean, cov, rng):
    angles = projected(rng, mean, cov)
    assert distance(impute_half(angles, "general_projected_normal"), angles) < 0.065
    assert distance(impute_half(angles, "projected_normal"), angles) > 0.1


def test_von_mises_regression_finds_a_steep_link(rng):
    x, z = rng.normal(2, 3, (2, ROWS))
    centre = 1 + 2 * np.arctan(1 + 3 * x - 2 * z)
    angles = rng.vonmises(centre, 15)
    assert distance(impute_half(angles, "von_mises", {"x": x, "z": z}), angles, centre) < 0.065


@pytest.mark.parametrize("length", [1, 10])
def test_the_gibbs_sampler_has_the_likelihoods_spread(length, rng):
    matrix = np.column_stack([np.ones(300), rng.standard_normal(300)])
    latent = matrix @ [[length, 0], [0, 0.3 * length]] + rng.standard_normal((300, 2))
    angles = np.arctan2(latent[:, 1], latent[:, 0])
    reference = ProjectedNormalRegression(angles, matrix, period=2 * np.pi).fit()
    rows = Rows(Column("a", 0, "circular"), matrix, np.arange(300), np.arange(2))
    draws = []
    for _ in range(150):
        target = Target.of(rows, angles, 0, 1)
        for _ in range(5):
            model = ProjectedNormal().fit_column(target, rng, Log())
            target.previous = model.state
        draws.append(model.coefficients.T.ravel())
    assert_allclose((np.mean(draws, axis=0) - reference.params) / reference.bse, 0, atol=0.45)
    assert_allclose(np.std(draws, axis=0), reference.bse, rtol=0.25)


@pytest.mark.parametrize(
    ("method", "options"), [("circular_pmm", {}), ("circular_passive", {"using": "pmm"})]
)
def test_donors_directions_come_back_as_written(method, options, rng):
    written = rng.integers(1, 37, 300) * 10.0
    frame = pd.DataFrame({"a": np.r_[[np.nan] * 100, written[100:]], "x": rng.standard_normal(300)})
    mi = mipy.impute(frame, method, m=3, seed=1, kinds={"a": "degrees"}, **options)
    assert set(mi.long(original=False)["a"]) == set(written[100:])


def test_the_raw_pair_keeps_the_moments_that_the_angle_loses(rng, tmp_path):
    angles = projected(rng, [1, 0], np.eye(2))
    raw = impute_half(angles, "circular_direct", raw=True)
    raw.save(tmp_path / "raw.nc")
    lengths = mipy.load(tmp_path / "raw.nc").record.cells[0].lengths[0]
    cosines = np.cos(raw[0]["a"][: ROWS // 2])
    assert (lengths * cosines).mean() == pytest.approx(np.cos(angles).mean(), abs=0.05)
    assert (lengths * cosines).std() == pytest.approx(np.cos(angles).std(), abs=0.04)
    assert lengths.std() > 0.3
    assert impute_half(angles, "circular_direct").record.cells[0].lengths is None


def test_a_direction_predicts_through_its_cosine_and_sine(rng):
    hour = rng.uniform(0, 24, 400)
    y = np.cos((hour - 1) / 24 * 2 * np.pi)
    frame = pd.DataFrame({"hour": hour, "y": np.r_[[np.nan] * 100, y[100:]]})
    assert_allclose(
        mipy.impute(frame, "norm", m=1, kinds={"hour": mipy.Circular(24)}, seed=1)[0]["y"],
        y,
        atol=1e-5,
    )


def test_unit_vectors_in_three_dimensions(rng):
    x = rng.standard_normal(ROWS)
    truth = np.array([[1, 0, 2], [1, -1, 0]])
    latent = np.column_stack([np.ones(ROWS), x]) @ truth + rng.standard_normal((ROWS, 3))
    names = ["east", "north", "up"]
    frame = pd.DataFrame(latent / np.linalg.norm(latent, axis=1)[:, None], columns=names).assign(
        x=x
    )
    frame.loc[x > 0.3, names] = np.nan
    completed = mipy.impute(frame, m=1, seed=1, unit_vectors=[names])[0]
    assert_allclose(np.linalg.norm(completed[names], axis=1), 1)
    fit = ProjectedNormalRegression.from_formula("east + north + up ~ x", completed).fit()
    assert_allclose(fit.params, truth.T.ravel(), atol=0.2)
    frame.loc[0, "up"], frame.loc[0, "east"] = np.nan, 0.5
    with pytest.raises(DataError, match="missing together"):
        mipy.impute(frame, unit_vectors=[names], seed=1)

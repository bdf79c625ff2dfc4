"""Priors on single cells, against closed forms, quadrature and Amelia."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import mipy
from mipy.errors import OptionError, RepairWarning
from mipy.models.normal.conditional import CellPriors
from mipy.models.normal.likelihood import fit_normal, informative_blocks

pytestmark = pytest.mark.filterwarnings("error::mipy.errors.MipyWarning")


def priors_of(*rows):
    return pd.DataFrame(rows, columns=["row", "column", "mean", "sd"])


def table(rows=300, holes=30):
    rng = np.random.default_rng(rows)
    x = rng.standard_normal(rows)
    frame = pd.DataFrame({"x": x, "y": 50 + 8 * x + 6 * rng.standard_normal(rows)})
    frame.loc[: holes - 1, "y"] = np.nan
    return frame


def draws(frame, priors, column="y", **options):
    mi = mipy.impute(frame, "gaussian_em", priors=priors, **{"m": 3, "seed": 1, **options})
    return np.array([each[column].to_numpy(float) for each in mi])


def test_em_maximises_the_likelihood_in_which_priors_are_measurements():
    rng = np.random.default_rng(0)
    values = rng.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 40)
    noise = rng.uniform(0.2, 1, values.shape)
    measured, holes = values + noise * rng.standard_normal(values.shape), rng.random((40, 2)) < 0.4
    informed = holes & (rng.random(values.shape) < 0.7)

    def deviance(point):
        root = np.array([[point[2], 0], point[3:]])
        total = 0
        for row, known in enumerate(~holes | informed):
            cov = (root @ root.T + np.diag(informed[row] * noise[row] ** 2))[known][:, known]
            apart = (np.where(holes, measured, values)[row] - point[:2])[known]
            total += np.linalg.slogdet(cov)[1] + apart @ np.linalg.solve(cov, apart)
        return total

    best = optimize.minimize(deviance, [0, 0, 1, 0, 1]).x
    blocks = informative_blocks(
        np.where(holes, np.nan, values), CellPriors(measured, informed / noise**2)
    )
    run = fit_normal(blocks, max_iterations=500, tolerance=1e-9)
    root = np.array([[best[2], 0], best[3:]])
    np.testing.assert_allclose(run.parameters[1][0], best[:2], atol=1e-5)
    np.testing.assert_allclose(run.parameters[2][0], root @ root.T, atol=1e-5)
    assert (np.diff(run.trace) > -1e-9).all()


def test_the_fit_agrees_with_amelia():
    folder = Path(__file__).parent / "reference"
    reference = json.loads((folder / "priors.json").read_text())
    frame, priors = pd.DataFrame(reference["data"]), pd.DataFrame(reference["priors"])
    frame.loc[len(frame)] = np.nan
    mi = mipy.impute(frame, "gaussian_em", priors=priors, draw="mean", tolerance=1e-9, seed=1)
    np.testing.assert_allclose(mi[0].iloc[-1], reference["mean"], atol=1e-5)


@pytest.mark.parametrize("bounds", [None, {"y": (-1e3, 1e3)}])
def test_a_draw_weighs_the_prior_and_the_regression_by_their_precisions(bounds):
    frame = table(20_000, 2000)
    frame.loc[:1999, "x"] = 0
    seen = frame.dropna()
    line = stats.linregress(seen["x"], seen["y"])
    rng = np.random.default_rng(2)
    means = line.intercept + np.hypot(6, 3) * rng.standard_normal(2000)
    priors = pd.DataFrame({"row": range(2000), "column": "y", "mean": means, "sd": 3})
    scores = draws(frame, priors, bounds=bounds)[:, :2000] - (0.2 * line.intercept + 0.8 * means)
    assert abs(scores.mean()) < 0.12
    assert scores.std() == pytest.approx((1 / 36 + 1 / 9) ** -0.5, rel=0.03)


def test_priors_teach_the_fit_and_inform_the_rest_of_their_row():
    frame = table(200, 150)
    frame.loc[0, "x"] = np.nan
    pinned = draws(frame, priors_of((0, "y", 90, 0.1)))
    assert (abs(pinned[:, 0] - 90) < 0.5).all()
    truth = 80 + 8 * frame["x"].fillna(3)
    priors = pd.DataFrame({"row": range(140), "column": "y", "mean": truth[:140], "sd": 0.5})
    assert draws(frame, priors, draw="mean")[0, 140:150].mean() > 65
    low = priors.assign(mean=priors["mean"].mask(priors["row"] == 0, 20))
    assert (
        draws(frame, priors, "x", draw="mean")[0, 0] > draws(frame, low, "x", draw="mean")[0, 0] + 1
    )


@pytest.mark.parametrize(("mean", "sd"), [(30, 10), (200, 40), (0.5, 5), (400, 0.01), (20, 1e6)])
def test_a_prior_on_a_transformed_column_is_in_its_own_unit(mean, sd):
    rng = np.random.default_rng(3)
    frame = pd.DataFrame({"y": np.exp(3 + 0.7 * rng.standard_normal(5000))})
    frame.loc[0, "y"] = np.nan
    logs, grid = np.log(frame["y"]), np.arange(0.001, 1500, 0.002)
    density = stats.lognorm.pdf(grid, logs.std(), scale=np.exp(logs.mean()))
    expected = np.average(grid, weights=density * stats.norm.pdf(grid, mean, sd))
    found = draws(frame, priors_of((0, "y", mean, sd)), kinds={"y": "positive"}, draw="mean")
    assert found[0, 0] == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("kind", ["continuous", "count", "positive"])
def test_a_narrow_prior_holds_even_beyond_the_observed_values(kind):
    frame = table()
    frame["y"] = (frame["y"] / 10 - 4).clip(0).round(0 if kind == "count" else 9)
    priors = priors_of((0, "y", 9, 1e-7), (1, "y", 2, 1e-7), (2, "y", 0, 1e-7))
    found = draws(frame, priors, kinds={"y": kind})
    np.testing.assert_allclose(found[:, :3], [[9, 2, 0]] * 3, atol=1e-5)


def test_a_vague_prior_keeps_a_columns_zeros():
    frame = table(600, 200)
    frame["y"] = (frame["y"] - 50).clip(0)
    found = draws(frame, priors_of((None, "y", 5, 1000)), kinds={"y": "positive"})
    assert 0.4 < (found[:, :200] == 0).mean() < 0.6


def test_a_cells_prior_comes_before_its_columns():
    found = draws(table(), priors_of((None, "y", 40, 0.01), (3, "y", 60, 0.01)))
    np.testing.assert_allclose(found[:, 2:5], [[40, 60, 40]] * 3, atol=0.1)


def test_rows_are_labels_with_by_ignore_and_where():
    frame = table().assign(site=["a", "b"] * 150)
    frame.index = pd.date_range("2020-01-01", periods=150, tz="Europe/Oslo").repeat(2)
    priors = priors_of(("2020-01-02", "y", 70, 0.01))
    with pytest.raises(OptionError, match=r"'y' in row '2020-01-02' matches 2 rows.*reset_index"):
        draws(frame, priors, by="site")
    options = {"by": "site", "ignore": np.arange(300) < 10, "where": {"y": np.arange(300) < 5}}
    found = draws(frame, priors.assign(site="b"), **options)
    assert (abs(found[:, 3] - 70) < 0.1).all() and (abs(found[:, 2] - 70) > 0.1).all()
    levelled = frame.set_index("site", append=True)
    found = draws(levelled, priors_of((levelled.index[3], "y", 70, 0.01)), **options)
    assert (abs(found[:, 3] - 70) < 0.1).all()


def test_priors_are_saved_and_do_not_reach_new_rows_with_the_same_label(tmp_path):
    frame = table()
    priors = priors_of((0, "y", 70, 0.01), (None, "y", 45, 5))
    mi = mipy.impute(frame, "gaussian_em", priors=priors, m=2, seed=1, workers=2)
    mi.save(tmp_path / "mi.nc")
    loaded = mipy.load(tmp_path / "mi.nc")
    pd.testing.assert_frame_equal(loaded.settings["options"]["priors"], priors)
    new = pd.DataFrame({"x": np.zeros(200), "y": np.nan})
    assert loaded.impute_new(new).long().equals(mi.impute_new(new).long())
    filled = loaded.impute_new(new)[0]["y"]
    assert abs(filled[0] - 70) > 1 and 45.5 < filled.mean() < 48
    assert loaded.impute_new(frame)[0].loc[0, "y"] == pytest.approx(70, abs=0.1)


@pytest.mark.parametrize(
    ("priors", "message"),
    [
        (np.ones((1, 4)), "must be a DataFrame with the columns 'row'"),
        (priors_of((0, "y", 1, 1)).drop(columns="sd"), "got the columns 'row', 'column', 'mean'"),
        (priors_of((0, "y", 1, 0)), "'y' in row 0 has sd=0. Give a finite number above 0"),
        (priors_of((0, "y", np.nan, 1)), "'y' in row 0 has mean=nan"),
        (priors_of((0, "Y", 1, 1)), "Did you mean 'y'"),
        (priors_of((999, "y", 1, 1)), "'y' in row 999 matches no row"),
        (priors_of((50, "y", 1, 1)), "'y' in row 50 is for an observed cell.*NaN"),
        (priors_of((0, "y", 1, 1), (0, "y", 2, 1)), "'y' in row 0 repeats another"),
        (priors_of((0, "y", -9, 1)), "'y' in row 0 lies outside the column's bounds"),
        (priors_of((0, "g", 1, 1)), "'g' cannot take priors.*'continuous'"),
        (priors_of((0, "y", 1, 1)).assign(note="a"), "has the column 'note'.*Drop it"),
    ],
)
def test_bad_priors_are_refused(priors, message):
    with pytest.raises(OptionError, match=message):
        draws(table().assign(g=[None, "a", "b"] * 100), priors, bounds={"y": (0, None)})


def test_an_unused_prior_is_warned_of():
    with pytest.warns(RepairWarning, match="k: is empty or constant, so its priors were not used"):
        draws(table().assign(k=np.nan), priors_of((0, "k", 1, 1)), kinds={"k": "continuous"})

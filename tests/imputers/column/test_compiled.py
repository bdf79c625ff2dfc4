"""The compiled loops for large tables, against the plain code."""

import numpy as np
import pandas as pd
import pytest

import mipy
from mipy.imputers.chained.planning import design
from mipy.imputers.chained.sampling import fused
from mipy.imputers.column import trees
from mipy.imputers.column.numerics import (
    compiled_matching,
    compiled_pool,
    compiled_tails,
    compiled_wide,
)
from mipy.imputers.column.numerics.matching import DonorPool, local_weights
from mipy.imputers.column.numerics.regression import draw_regression
from mipy.imputers.column.numerics.tails import Tails
from mipy.imputers.rows import Rows, Target
from mipy.table import Column, Log

# One process compiles for all.
pytestmark = pytest.mark.xdist_group("compiled")


def test_the_regression_draws_are_the_same(rng):
    matrix = np.column_stack([np.ones(1500), rng.normal(size=(1500, 5)).cumsum(axis=1) / 2])
    own, unseen = np.array([0, 1, 4, 5, 3]), np.flatnonzero(rng.random(1500) < 0.5)
    seen, same = np.delete(matrix, unseen, axis=0)[:, own], np.random.default_rng(1)
    plain = draw_regression(seen.T @ seen, np.random.default_rng(1), Log(), "y")
    chi_square, noise = same.chisquare(len(seen) - 4), same.standard_normal(4)
    blocks = compiled_matching.gather(matrix.T.astype(np.float32, "C"), unseen)
    found, sd = compiled_matching.regress(matrix.T @ matrix, blocks, own, noise, chi_square)
    assert sd == pytest.approx(plain.sd, 1e-5)
    assert found[own[:-1]] == pytest.approx(plain.coefficients, abs=1e-4)


def test_conjugate_gradients_give_the_perturbed_least_squares_fit(rng):
    matrix, unseen = rng.normal(size=(900, 40)).cumsum(axis=1), np.arange(0, 900, 3)
    seen, rough = np.delete(np.arange(900), unseen), matrix.T.astype(np.float32, "C")
    x, y, noise = np.delete(matrix[seen], 7, axis=1), matrix[seen, 7], rng.normal(size=600)
    sd = np.sqrt(np.linalg.lstsq(x, y, rcond=None)[1][0] / 550)
    expected = np.linalg.lstsq(x, y + sd * noise, rcond=None)[0]
    products, blocks = matrix.T @ matrix, compiled_matching.gather(rough, unseen)
    inverse = np.linalg.inv(products).astype(np.float32)
    found = compiled_wide.regress((rough, products, inverse), blocks, seen, 7, noise, 550.0)
    errors = sd * np.sqrt(np.linalg.inv(x.T @ x).diagonal())
    assert found[1] == pytest.approx(sd, 1e-3) and found[0][7] == 0
    assert np.abs((np.delete(found[0], 7) - expected) / errors).max() < 0.05

    matrix[unseen, 7] = rng.normal(size=300)
    compiled_wide.update(inverse, matrix.T @ matrix, 7)
    assert inverse @ (matrix.T @ matrix) == pytest.approx(np.eye(40), abs=1e-3)


def test_the_same_donors_are_chosen(rng):
    donors, wanted = rng.standard_t(3, 3000).astype(np.float32), np.sort(4 * rng.normal(size=500))
    pool = DonorPool(donors.astype(float), 5, True, plain := np.random.default_rng(1))
    same = np.random.default_rng(1)
    offset, uniform = int(same.integers(1 << 15)), same.random(500)
    chosen = compiled_pool.match(donors, wanted, 5, local_weights(5), offset, uniform)
    assert np.mean(chosen == pool.match(wanted, plain)) > 0.98


@pytest.mark.parametrize("outlier", [4, 300])
def test_a_lone_donor_is_the_nearest(rng, outlier):
    donors, wanted = np.r_[rng.normal(size=3000), outlier].astype(np.float32), rng.normal(0, 2, 500)
    chosen = compiled_pool.match(donors, wanted, 1, local_weights(1), 0, rng.random(500))
    least = np.abs(donors - wanted[:, None]).min(axis=1)
    assert np.abs(donors[chosen] - wanted) == pytest.approx(least, abs=outlier * 1e-6)


def test_distant_donors_are_mended_alike(rng):
    donors = rng.normal(size=5000).astype(np.float32)
    values = np.maximum(3 * np.tanh(donors) + rng.normal(size=5000), -3)
    values.flags.writeable = False
    draws, (scores, gaps) = values[:400].copy(), rng.normal(size=(2, 400))
    plain = Tails(values, donors, 2.5, 1.0, 5, True)
    expected = plain.mend(draws, scores, gaps, np.random.default_rng(1))
    same = np.random.default_rng(1)
    lines = compiled_tails.tail_lines(donors, values, 2.5, 5, same.standard_normal(4))
    found = [
        compiled_tails.moved(
            draw, compiled_tails.shifted(2.5 * gap, score, lines), plain.ordered, 1.0, same.random()
        )
        for draw, score, gap in zip(draws, scores, gaps, strict=True)
    ]
    assert np.mean(found == expected) > 0.99 > np.mean(draws == expected)


@pytest.fixture
def everything_is_large(monkeypatch):
    monkeypatch.setattr(design, "_LARGE", 0)
    monkeypatch.setattr(fused, "_WORTH_COMPILING", 0)


def table(rng, rows=3000):
    z = rng.normal(size=rows)
    full = pd.DataFrame({"z": z, "x": np.exp(0.5 * z + 0.4 * rng.normal(size=rows))})
    full["y"] = full["x"] - z + rng.normal(size=rows)
    chances = 1 / (1 + np.exp(1 - 1.5 * z))
    return full.mask((rng.random(full.shape) < chances[:, None]) & [False, True, True])


@pytest.mark.parametrize("wide", [np.inf, 0])
def test_whole_chains_agree(rng, monkeypatch, everything_is_large, wide):
    monkeypatch.setattr(fused, "_WIDE", wide)
    data, found = table(rng), []
    for large in (0, np.inf):
        monkeypatch.setattr(design, "_LARGE", large)
        mi = mipy.impute(data, m=30, seed=1, iterations=3)
        found.append(np.array([np.r_[f.mean(), f.cov().to_numpy()[1]] for f in mi])[:, 1:])
        assert mi[0]["x"].isin(data["x"]).all()
    (first, second), spread = found, np.std(found[1], axis=0)
    assert not np.array_equal(first, second)
    assert (np.abs(first.mean(axis=0) - second.mean(axis=0)) < spread).all()
    assert first.std(axis=0) == pytest.approx(spread, rel=0.6)


def test_workers_make_no_difference(rng, everything_is_large):
    data = table(rng)
    one, two = (mipy.impute(data, m=3, seed=1, iterations=2, workers=n).long() for n in (1, 2))
    assert one.equals(two)


def test_ties_and_twins_are_left_to_the_plain_code(rng, everything_is_large):
    tied = pd.DataFrame({"g": np.arange(2000) % 2, "y": rng.normal(size=2000)})
    tied.loc[:999, "y"] = np.nan
    assert mipy.impute(tied, m=1, seed=1)[0]["y"][:1000].nunique() > 400
    twins = pd.DataFrame({"a": np.r_[50, rng.normal(size=999)]})
    twins["b"] = np.r_[np.nan, twins["a"][1:] + rng.normal(0, 0.01, 999)]
    assert mipy.impute(twins, m=1, seed=1)[0]["b"][0] == pytest.approx(50, abs=0.2)


@pytest.mark.parametrize("kind", ["continuous", "categorical", "circular"])
def test_trees_have_scikit_learns_leaves(rng, kind):
    matrix = np.column_stack([np.ones(600), rng.normal(size=(600, 3)).round(1)]).astype(np.float32)
    values = matrix[:, 1] * matrix[:, 2] + rng.normal(size=600)
    values = np.digitize(values, [-0.5, 0.5]) * 1.0 if kind == "categorical" else values
    rows = Rows(Column("y", 0, kind), matrix, np.arange(600), np.arange(4))
    arguments = Target.of(rows, values, 0, 1), matrix, rng.exponential(size=600), 8, 4
    some, leaves = rng.random(600) < 0.8, []
    for grower in (trees.plain_grower, trees.compiled_grower):
        leaves.append(grower(*arguments)(some, 1).apply(matrix[some], False))
    # Rounding can make scikit-learn split a pure leaf, which changes no mean.
    first, second = (pd.Series(values[some]).groupby(each).transform("mean") for each in leaves)
    assert first.nunique() > 15 and np.allclose(first, second)


def test_compiling_survives_having_no_cache(monkeypatch):
    from numba.core import caching

    from mipy.compiling import compiled

    monkeypatch.setattr(caching.CacheImpl, "_locator_classes", [])
    assert compiled(lambda x: x + 1)(2) == 3

"""The lasso's solver against scikit-learn, and the method on wide simulated tables."""

import numpy as np
import pandas as pd
import pytest

import mipy
from mipy.errors import OptionError
from mipy.imputers.column.numerics.selection import lasso, select

pytestmark = pytest.mark.filterwarnings("error::mipy.errors.MipyWarning")


def wide(rows=90, width=100):
    """Unrelated columns, and a score that three of them determine."""
    rng = np.random.default_rng(rows)
    frame = pd.DataFrame(rng.standard_normal((rows, width))).add_prefix("v")
    return frame, frame["v1"] - frame["v50"] + frame["v99"], rng


@pytest.mark.parametrize("penalty", [1, 5, 30, 1000])
def test_the_solver_agrees_with_scikit_learn(penalty):
    linear_model = pytest.importorskip("sklearn.linear_model")
    rng = np.random.default_rng(0)
    predictors = rng.standard_normal((80, 40)) + rng.standard_normal(40)
    values = predictors[:3].sum(axis=0) + rng.standard_normal(40)
    peer = linear_model.Lasso(penalty / 40, fit_intercept=False, tol=1e-12, max_iter=10**6)
    for start in (np.zeros(80), np.eye(80)[7]):
        found = lasso(predictors, values, penalty, start)
        np.testing.assert_allclose(found, peer.fit(predictors.T, values).coef_, atol=1e-4)


def test_a_predictor_that_matters_only_beside_another_is_selected():
    rng = np.random.default_rng(1)
    predictors, values = rng.standard_normal((300, 150)), rng.standard_normal(150)
    predictors[0] = values + predictors[1] + 0.8 * rng.standard_normal(150)
    predictors[2], predictors[3] = predictors[0], 0
    predictors -= predictors.mean(axis=1, keepdims=True)
    chosen = [set(select(predictors, values, 2, 50, rng).tolist()) for _ in range(10)]
    assert all(1 in each and each & {0, 2} and 3 not in each and len(each) < 12 for each in chosen)
    assert len(set(map(frozenset, chosen))) > 1


def test_draws_keep_the_slope_and_the_noise_with_more_columns_than_rows():
    frame, score, rng = wide()
    holes = np.arange(90) < 30
    frame["y"] = (score + 0.5 * rng.standard_normal(90)).mask(holes)
    mi = mipy.impute(frame, "lasso", m=10, seed=1, iterations=1)
    known = np.polyfit(score[~holes], frame["y"][~holes], 1)[0]
    draws, score = np.ravel([each["y"][holes] for each in mi]), np.tile(score[holes], 10)
    assert np.polyfit(score, draws, 1)[0] == pytest.approx(known, abs=0.1)
    assert 0.45 < np.std(draws - score) < 0.7


def test_levels_follow_their_predictors_and_a_delta():
    frame, score, rng = wide(200)
    latent = score + 0.5 * rng.logistic(size=200)
    whole = pd.DataFrame(
        {"b": latent > 0, "o": pd.cut(2.5 * frame["v7"] + rng.logistic(size=200), [-99, -2, 2, 99])}
    )
    utilities = 2 * frame[["v3", "v4", "v5"]].to_numpy() + rng.gumbel(size=(200, 3))
    whole["c"] = np.array(list("pqr"))[utilities.argmax(axis=1)]
    frame = frame.join(whole.astype({"b": "boolean"})[60:])
    options = {"m": 1, "seed": 1, "iterations": 2}
    filled = mipy.impute(frame, "lasso", **options)[0]
    for name in whole:
        assert (filled[name] == whole[name])[:60].mean() > (0.65 if name == "b" else 0.5)
    assert mipy.impute(frame, "lasso", delta={"b": 30}, **options)[0]["b"][:60].all()


def test_a_saved_run_resumes_and_fills_new_rows(tmp_path):
    frame, score, _ = wide()
    frame = frame.assign(y=score.mask(np.arange(90) % 9 == 0), site=["a", "b"] * 45)
    frame = frame.iloc[:, [*range(10), 50, 99, 100, 101]]
    mi = mipy.impute(frame, "lasso", m=2, seed=1, by="site", iterations=1, false_selections=0.5)
    mi.save(tmp_path / "mi.nc")
    loaded = mipy.load(tmp_path / "mi.nc")
    np.testing.assert_allclose(loaded.resume(1)[0]["y"], score, atol=1e-5)
    np.testing.assert_allclose(loaded.impute_new(frame.assign(y=np.nan))[0]["y"], score, atol=1e-5)


def test_a_bad_setting_is_refused():
    with pytest.raises(OptionError, match="false_selections must be a number above 0"):
        mipy.impute(wide()[0], "lasso", seed=1, false_selections=0)

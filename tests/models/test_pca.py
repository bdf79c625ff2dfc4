import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mipy.errors import FitWarning, OptionError
from mipy.models import fit_pca

REFERENCE = Path(__file__).parent / "reference"
MISSMDA = json.loads((REFERENCE / "pca_missmda.json").read_text())


@pytest.fixture(params=["pca_input", "ozoneNA"])
def case(request):
    if request.param == "pca_input":
        return pd.read_csv(REFERENCE / "pca_input.csv"), MISSMDA["pca_input"]
    path = request.getfixturevalue("sample_data") / "tables" / "ozoneNA.csv"
    return pd.read_csv(path, index_col=0).iloc[:, :11], MISSMDA["ozoneNA"]


def test_fills_match_missmda(case):
    data, expected = case
    for form in {"regularized", "em"} & set(expected):
        fit = fit_pca(data, 2, regularized=form == "regularized", tolerance=1e-10, seed=1)
        filled = fit.completed.to_numpy().T[data.isna().to_numpy().T]
        assert_allclose(filled, expected[form], rtol=0, atol=1e-4)


def test_gcv_matches_missmda(case):
    data, expected = case
    fit = fit_pca(data, seed=1)
    assert fit.rank == expected["gcv_rank"]
    # missMDA stops its own fits early when it compares ranks.
    assert_allclose(fit.criterion[:4], expected["gcv_criterion"][:4], rtol=1e-4)


def test_a_complete_table_matches_factominer():
    expected = json.loads((REFERENCE / "gaussian.json").read_text())["factominer"]
    fit = fit_pca(pd.read_csv(REFERENCE / "pca_input.csv").dropna().iloc[:, :4], 2, seed=1)
    assert_allclose(fit.explained_variance, expected["variance"])
    assert_allclose(100 * fit.explained_variance_ratio, expected["percent"])
    assert_allclose(fit.scores.abs(), np.abs(expected["scores"]), atol=1e-9)


@pytest.mark.parametrize("criterion", ["gcv", "cv"])
def test_more_columns_than_rows(rng, criterion):
    signal = rng.standard_normal((20, 2)) @ rng.standard_normal((2, 50))
    holes = rng.random(signal.shape) < 0.1
    data = np.where(holes, np.nan, signal + 0.3 * rng.standard_normal(signal.shape))
    fit = fit_pca(data, criterion=criterion, seed=1, scale=False)
    assert fit.rank == 2
    assert (fit.completed.to_numpy() - signal)[holes].std() < 0.2
    assert_allclose(fit.scores.var(ddof=0), fit.explained_variance, rtol=1e-5)


def test_directions_and_levels_are_mapped_back(rng):
    x = rng.standard_normal(200)
    truth = pd.DataFrame(
        {"x": x, "z": x, "d": 20 * x % 360, "g": pd.cut(x, [-9, 0, 9], labels=["l", "h"])}
    )
    data = truth.assign(d=truth.d[20:], g=truth.g[:180], remark=[f"r{i}" for i in range(200)])
    completed = fit_pca(data, 1, kinds={"d": "degrees"}, seed=1).completed
    pd.testing.assert_frame_equal(completed.mask(data.isna()), data)
    assert np.abs((completed.d - truth.d + 180) % 360 - 180).max() < 20
    assert (completed.g == truth.g)[180:].mean() > 0.8


def test_edges(frame):
    assert_allclose(fit_pca(frame, 0, seed=1).completed, frame.fillna(frame.mean()))
    assert fit_pca(frame[["a"]], seed=1).rank == 0
    with pytest.raises(OptionError, match="at most 2"):
        fit_pca(frame, 3, seed=1)
    with pytest.warns(FitWarning, match="not converged"):
        fit_pca(frame, 1, max_iterations=2, seed=1)

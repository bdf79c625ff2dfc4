"""Iterative FAMD and MCA, against FactoMineR."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mipy
from mipy.errors import DataWarning, FitWarning, OptionError
from mipy.models import fit_famd

FOLDER = Path(__file__).parent / "reference"
DATA = pd.read_csv(FOLDER / "famd_input.csv")


@pytest.mark.parametrize(("name", "data"), [("famd", DATA), ("mca", DATA.iloc[:, 2:])])
def test_the_fill_is_a_fixed_point_of_factominer(name, data):
    reference, fit = json.loads((FOLDER / "famd.json").read_text())[name], fit_famd(data, 2)
    holes = data.isna()[[label[0] for label in fit.indicators]].to_numpy()
    np.testing.assert_allclose(fit.indicators.to_numpy().T[holes.T], reference["fills"], atol=1e-4)
    np.testing.assert_allclose(fit.explained_variance, reference["eigenvalues"], rtol=1e-6)
    scores = fit.scores[:5].abs() / (2 if name == "mca" else 1)
    np.testing.assert_allclose(scores, np.abs(reference["scores"]), atol=1e-5)
    largest = fit.indicators.filter(like="c[").idxmax(axis=1).str[2:-1]
    assert fit.completed["c"].tolist() == largest.tolist()
    single = mipy.impute(data, "famd", rank=2, draw="mean", seed=1)
    pd.testing.assert_frame_equal(single[0], fit.completed, atol=1e-3)


def test_cross_validation_finds_the_rank():
    rng = np.random.default_rng(0)
    latent = rng.standard_normal((200, 3))[:, np.arange(12) % 3] + rng.normal(0, 0.5, (200, 12))
    data = pd.DataFrame(latent[:, :6]).join(pd.DataFrame(latent[:, 6:] > 0, columns=range(6, 12)))
    fit = fit_famd(
        data.astype({6: "boolean"}).mask(np.eye(200, 12, 6, bool) & (np.arange(12) == 6)), seed=1
    )
    assert fit.rank == 3 and "FAMDFit: 200 rows, rank 3 (chosen by cv)" in repr(fit)
    assert fit.criterion[0] == pytest.approx(1, abs=0.1) and len(fit.criterion) == 6


def test_unused_levels_and_constant_columns_change_nothing():
    padded = DATA.assign(a=pd.Categorical(DATA["a"], ["none", "a0", "a1"]), k=[1.0, None] * 25)
    with pytest.warns(DataWarning, match="'k'"):
        fit = fit_famd(padded, 2)
    pd.testing.assert_frame_equal(fit.indicators, fit_famd(DATA, 2).indicators)
    assert fit.completed.notna().all().all()


def test_bad_settings_and_slow_fits_are_reported():
    with pytest.raises(OptionError, match=r"10 dimensions.*at most 9"):
        fit_famd(DATA, 10)
    with pytest.warns(FitWarning, match="Raise max_iterations"):
        fit_famd(DATA, 2, max_iterations=2)

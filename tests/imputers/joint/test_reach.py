"""Draws on a transformed scale stay within reach of the data, and compiling needs no folder."""

import numpy as np
import pandas as pd
import pytest

import mipy


@pytest.mark.parametrize("method", ["gaussian_em", "gaussian_gibbs"])
def test_an_outlying_predictor_is_not_exponentiated(rng, method):
    x = rng.lognormal(0, 0.5, 300)
    y = np.exp(0.5 * x + 0.3 * rng.standard_normal(300))
    x[0], y[:60] = 40, np.nan
    frame, kinds = pd.DataFrame({"x": x, "y": y}), {"x": "positive", "y": "positive"}
    long = mipy.impute(frame, method, m=5, seed=1, kinds=kinds).long(original=False)
    assert long["y"].max() < 3 * np.nanmax(y)


def test_scores_are_not_drawn_as_poisson_counts(rng):
    scores = pd.Series(rng.binomial(4, 0.6, 400) + 1, dtype="Int64").mask(np.arange(400) < 150)
    frame = pd.DataFrame({"score": scores, "x": rng.standard_normal(400)})
    drawn = mipy.impute(frame, "mixture", m=1, seed=1, components=1)[0]["score"][:150]
    assert drawn.std() == pytest.approx(scores.std(), rel=0.25)  # 1.9 times as Poisson counts

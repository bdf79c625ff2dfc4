"""Predictive mean matching is neither too sure nor too unsure, and does not flatten slopes."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import mipy


def draws(x, y, holes, m):
    frame = pd.DataFrame({"x": x, "y": np.where(holes, np.nan, y)})
    mi = mipy.impute(frame, "pmm", m=m, seed=1, iterations=1)
    return np.asarray(mi.record.cells[1].values).reshape(m, -1)


def test_a_useless_predictor_adds_no_variance(rng):
    x, y = rng.normal(size=(2, 900))
    means = draws(x, y, np.arange(900) < 300, 200).mean(axis=1)
    assert means.std() == pytest.approx((1 / 300 + 1 / 600) ** 0.5, rel=0.2)


def test_the_variance_follows_the_spread_where_the_gaps_are(rng):
    x = rng.normal(size=2000)
    y, holes = (
        x + np.where(x > 1, 4, 0.5) * rng.normal(size=2000),
        (x > 1) & (rng.random(2000) < 0.7),
    )
    expected = 4 * (1 / holes.sum() + 1 / (~holes & (x > 1)).sum()) ** 0.5
    assert draws(x, y, holes, 150).mean(axis=1).std() == pytest.approx(expected, rel=0.25)


def test_recipients_beyond_the_donors_are_not_pulled_back(rng):
    x = rng.uniform(0, 1.5, 3000)
    y = x + rng.normal(size=3000)
    drawn = draws(x, y, x > 1, 100)
    assert np.isin(drawn, y[x <= 1]).all()
    slope = np.polyfit(x[x > 1], drawn.mean(axis=0), 1)[0]
    assert slope == pytest.approx(1, abs=0.25)  # 0 with the donors' values as they stand


def test_zeros_keep_their_share(rng):
    x = rng.normal(size=3000)
    y, holes = rng.gamma(1, size=3000) * (rng.random(3000) < expit(x)), rng.random(3000) < expit(-x)
    assert (draws(x, y, holes, 10) == 0).mean() == pytest.approx((y[holes] == 0).mean(), abs=0.04)


def test_a_row_meets_many_donors_with_one_predictor(rng):
    x = rng.normal(size=1000)
    drawn = draws(x, x + rng.normal(size=1000), np.arange(1000) < 100, 20)
    assert np.median([len(set(row)) for row in drawn.T]) > 10

import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from mipy import Circular, circular
from mipy.errors import OptionError

R = json.loads(Path(__file__).with_name("reference.json").read_text())
A, B = np.array(R["a"]), np.array(R["b"])


def test_summaries_match_r_circular():
    assert_allclose(circular.mean(A, 360), R["mean"])
    assert_allclose(circular.resultant_length(A, "degrees"), R["resultant_length"])
    assert_allclose(circular.quantile(A, R["levels"], 360), R["quantiles"])
    assert_allclose(circular.quantile(B[1:], R["levels"], 360), R["even_quantiles"])


def test_units_and_ranges_are_the_columns_own():
    assert_allclose(circular.mean(A / 15, Circular(24)), stats.circmean(A / 15, high=24))
    signed = np.radians((A + 180) % 360 - 180)
    assert_allclose(circular.mean(signed, "radians"), stats.circmean(signed, math.pi, -math.pi))
    assert circular.mean([350, 10], 360) == pytest.approx(0, abs=1e-9)


def test_the_period_comes_from_attrs_and_is_never_guessed():
    frame = pd.DataFrame({"a": [*A, None], "b": [*np.radians(B), 1]})
    with pytest.raises(OptionError, match="period="):
        circular.mean(frame["a"])
    frame = frame.copy()  # pandas 2 caches a column along with its attrs
    frame.attrs["kinds"] = {"a": "degrees", "b": "radians"}
    assert_allclose(circular.mean(frame["a"]), R["mean"])
    assert_allclose(circular.fisher_lee(frame["a"], frame["b"]), circular.fisher_lee(A, B, 360))
    with pytest.raises(OptionError, match="different units"):
        circular.difference(frame["a"], frame["b"])


def test_weights_axes_and_missing_values(rng):
    table = rng.uniform(0, 360, (7, 5))
    table[rng.random(table.shape) < 0.2], table[:, 4] = np.nan, np.nan
    weights = rng.integers(1, 4, 7)
    means = circular.mean(table, 360, axis=0, weights=weights)
    quantiles = circular.quantile(table, [0.1, 0.5], 360, axis=0)
    for place, column in enumerate(table.T[:4]):
        repeated = column.repeat(weights)
        assert_allclose(means[place], stats.circmean(repeated, 360, nan_policy="omit"))
        assert_allclose(quantiles[:, place], circular.quantile(column, [0.1, 0.5], 360))
    assert np.isnan([means[4], *quantiles[:, 4], circular.mean([0, 180], 360)]).all()


def test_the_median_minimises_arc_distance(rng):
    for angles in rng.uniform(0, 360, (20, 9)):
        cost = np.abs(circular.difference(angles[:, None], angles, 360)).sum(axis=0)
        assert_allclose(circular.quantile(angles, 0.5, 360), angles[cost.argmin()])


def test_moving_average_trails_by_count_or_by_time():
    expected = [stats.circmean(A[max(end - 7, 0) : end + 1], 360) for end in range(len(A))]
    assert_allclose(circular.moving_average(A, 8, 360), expected)
    times = pd.Timestamp("2020") + pd.to_timedelta([0, 1, 9], "h")
    smooth = circular.moving_average(pd.Series([350, 30, 90], times), "8h", 360)
    assert_allclose(smooth, [350, 10, 90])


def test_correlations_match_their_definitions():
    a, b = np.radians(A), np.radians(B)
    sa, sb = np.sin(a[:, None] - a), np.sin(b[:, None] - b)
    pairs = (sa * sb).sum() / math.sqrt((sa**2).sum() * (sb**2).sum())
    assert_allclose(circular.fisher_lee(A, B, 360), pairs)
    assert_allclose(circular.fisher_lee(A, 77 - A, 360), -1)
    r = np.corrcoef([B, np.cos(a), np.sin(a)])
    squared = (r[0, 1] ** 2 + r[0, 2] ** 2 - 2 * r[0, 1] * r[0, 2] * r[1, 2]) / (1 - r[1, 2] ** 2)
    assert_allclose(circular.mardia(B, A, 360) ** 2, squared)

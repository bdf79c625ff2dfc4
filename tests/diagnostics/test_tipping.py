import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import mipy
from mipy.errors import DataError, OptionError


@pytest.fixture(scope="module")
def trial():
    arm = np.repeat([0, 1], 100)
    y = 0.7 * arm + np.random.default_rng(3).normal(size=200)
    y[:20], y[100:130] = np.nan, np.nan
    return pd.DataFrame({"arm": arm, "y": y})


def test_the_estimate_moves_by_delta_times_the_share_shifted(trial):
    mi = mipy.impute(trial, "norm", m=4, seed=1, iterations=1, workers=1)
    plain = mi.fit("y ~ arm").pool().params["arm"]
    everywhere = mi.tipping_point("y ~ arm", "y", [2], workers=1)
    np.testing.assert_allclose(everywhere.table.estimate, plain + np.array([0, 2]) * (0.3 - 0.2))
    assert everywhere.points == [] and "the same" in repr(everywhere)
    found = mi.tipping_point("y ~ arm", "y", [-1, -2], where="arm == 1", workers=1)
    np.testing.assert_allclose(found.table.estimate, plain + 0.3 * np.array([-2, -1, 0]))
    (point,) = found.points
    there = mi.tipping_point("y ~ arm", "y", [point], where="arm == 1", workers=1)
    assert there.table.p_value[point] == pytest.approx(0.05, abs=0.01)
    ax = mipy.plots.tipping_point(found, ax=Figure().add_subplot())
    assert ax.lines[-1].get_xdata()[0] == point
    with pytest.raises(DataError, match="No value of 'arm'"):
        mi.tipping_point("y ~ arm", "arm", [1])


def test_a_time_series_is_shifted_in_its_gap():
    noise = np.convolve(np.random.default_rng(1).normal(size=300), np.ones(4), "same")
    data = pd.DataFrame({"y": noise}, pd.date_range("2020", periods=300, freq="h"))
    data.iloc[100:160] = np.nan
    mi = mipy.impute(data, m=2, seed=1, workers=1)
    table = mi.tipping_point(mipy.statistics.mean("y", lags=8), "y", [1], workers=1).table
    assert mi.method == "timeseries"
    assert table.estimate[1] - table.estimate[0] == pytest.approx(0.2, abs=0.03)


def test_a_method_without_a_delta_is_refused(trial):
    mi = mipy.impute(trial, "gaussian_em", m=2, seed=1, workers=1)
    with pytest.raises(OptionError, match="'chained'"):
        mi.tipping_point("y ~ arm", "y", [1], workers=1)

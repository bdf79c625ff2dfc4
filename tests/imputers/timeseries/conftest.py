import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def wander(rng):
    """Simulate a first-order autoregression with variance 1."""

    def simulate(rows, memory=0.95):
        series = rng.standard_normal(rows)
        for row in range(1, rows):
            series[row] = memory * series[row - 1] + np.sqrt(1 - memory**2) * series[row]
        return series

    return simulate


@pytest.fixture
def hourly():
    """Make a DataFrame of hourly rows from its columns."""

    def build(**columns):
        frame = pd.DataFrame(columns)
        return frame.set_axis(
            pd.date_range("2020-01-01", periods=len(frame), freq="h", name="time")
        )

    return build


@pytest.fixture
def draws():
    """A column of every completed data set, as imputations × rows."""
    return lambda mi, name: np.array([frame[name].to_numpy(float) for frame in mi])

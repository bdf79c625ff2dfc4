from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import mipy
from mipy.errors import OptionError
from mipy.table.times import duration


@pytest.mark.parametrize(
    "hour", ["h", "1h", " 60min ", "01:00:00", timedelta(hours=1), np.timedelta64(60, "m")]
)
def test_an_hour_however_it_is_written(hour):
    assert duration(hour) == 3600


@pytest.mark.parametrize("text", ["MS", "1MS", "1,000", "+5", "1.5", "soon"])
@pytest.mark.parametrize(("method", "option"), [("hmm", "freq"), ("timeseries", "max_gap")])
def test_months_and_bare_numbers_are_not_read_as_fractions_of_a_second(method, option, text, rng):
    months = pd.date_range("2000-01-01", periods=60, freq="MS")
    frame = pd.DataFrame({"y": [*rng.standard_normal(59), np.nan]}, months)
    with pytest.raises(OptionError, match=f"{option} must be a positive duration"):
        mipy.impute(frame, method, m=2, seed=1, **{option: text})

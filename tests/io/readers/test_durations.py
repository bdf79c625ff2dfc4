import numpy as np
import pandas as pd
import xarray as xr

import mipy


def test_a_period_that_xarray_took_for_a_duration_stays_a_number():
    period = xr.Variable(
        "time", pd.to_timedelta([7.5, None, 9], "s"), encoding={"units": "seconds"}
    )
    data = mipy.read(
        xr.Dataset({"tp": period}, {"time": pd.date_range("2020", periods=3, freq="h")})
    )
    np.testing.assert_array_equal(data["tp"], [7.5, np.nan, 9])
    assert data.attrs["units"] == {"tp": "seconds"}

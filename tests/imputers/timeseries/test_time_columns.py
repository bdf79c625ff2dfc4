"""Time in a column is used, and dates that the rows merely carry are not."""

import warnings

import numpy as np
import pandas as pd
import pytest

import mipy
from mipy.errors import DataError, RepairWarning


@pytest.fixture
def series(wander, hourly):
    frame = hourly(y=wander(200), x=wander(200))
    frame.iloc[5::9, 0] = np.nan
    return frame


@pytest.mark.parametrize(
    "form", [lambda t: t, lambda t: t.dt.tz_localize("UTC"), lambda t: t.astype(str)]
)
@pytest.mark.parametrize("time", [None, "time"])
def test_a_time_column_gives_the_draws_of_an_index(series, form, time):
    table = series.reset_index().assign(time=lambda d: form(d["time"]))[::-1]
    mi = mipy.impute(table, m=2, seed=1, time=time)
    assert mi.method == "timeseries" and not mi.log.repairs
    pd.testing.assert_frame_equal(mi[0].mask(table.isna()), table)
    np.testing.assert_allclose(
        mi[0]["y"][::-1], mipy.impute(series, m=2, seed=1)[0]["y"], atol=1e-6
    )
    assert not mi.impute_new(table[:50]).log.repairs
    assert mipy.diagnostics.gaps(mi)["start"].iloc[0] == series.index[5]


def test_numbered_steps_serve_as_time(series):
    mi = mipy.impute(
        series.assign(year=range(1800, 2000)).reset_index(drop=True), m=1, seed=1, time="year"
    )
    assert mi.method == "timeseries"


def test_a_time_column_that_cannot_serve_is_named(series, rng):
    table = series.reset_index()
    with pytest.raises(DataError, match="to_datetime"):
        mipy.impute(
            table.assign(time=table["time"].dt.strftime("%d/%m/%y %H")), m=1, seed=1, time="time"
        )
    with pytest.warns(RepairWarning, match="ignore time="):
        mipy.impute(table, "chained", m=1, seed=1, time="time")
    table["time"] = series.index[0] + pd.to_timedelta(rng.exponential(size=200).cumsum(), "D")
    with pytest.warns(RepairWarning, match="too irregular"):
        mipy.impute(table, m=1, seed=1)


@pytest.mark.parametrize("indexed", [True, False])
def test_rows_that_only_carry_dates_go_to_chained_equations(frame, indexed):
    frame = frame.assign(admitted=pd.date_range("2020-01-01", periods=len(frame)))
    with warnings.catch_warnings(action="error"):
        mi = mipy.impute(frame.set_index("admitted") if indexed else frame, m=1, seed=1)
    assert mi.method == "chained"


def test_an_observed_category_keeps_its_whole_effect(rng, wander, hourly, draws):
    treated, holes = rng.random(380) < 0.5, rng.random(380) < 0.4
    truth = 2 * treated + 0.3 * wander(380)
    frame = hourly(treated=treated, y=np.where(holes, np.nan, truth))
    errors = draws(mipy.impute(frame, m=5, seed=1), "y") - truth
    assert abs(errors[:, holes & treated].mean() - errors[:, holes & ~treated].mean()) < 0.06

"""Records as they come: untidy stamps, several rates, several stations, and the options."""

import pickle
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import mipy
from mipy.errors import OptionError, RepairWarning
from mipy.imputers.timeseries.imputer import TimeSeries
from mipy.models.timeseries.grid import Grid
from mipy.table import Log, encode
from mipy.table.times import find_step

HOLES = np.arange(300) % 10 == 4


@pytest.fixture
def smooth(wander, hourly):
    """A complete record in which a short gap is easy to fill for a method that knows time."""
    return hourly(y=wander(300, 0.99))


def uses_time(truth, holes=HOLES, **options):
    holed = truth.assign(y=np.where(holes, np.nan, truth["y"]))
    mi = mipy.impute(holed, m=3, seed=1, **options)
    assert all(frame.index.equals(truth.index) for frame in mi)
    errors = [(frame["y"].to_numpy() - truth["y"].to_numpy())[holes] for frame in mi]
    return mi.method == "timeseries" and np.sqrt(np.mean(np.square(errors))) < 0.25


def events(mi):
    return {entry.event for entry in mi.log}


@pytest.mark.parametrize(
    "offsets",
    [
        lambda rng: np.arange(300) * 17,
        lambda rng: rng.integers(-240, 240, 300),
        lambda rng: (np.arange(300) > 150) * 3000,
        lambda rng: (np.arange(300) > 150) * 86400 * 400,
        lambda rng: (np.arange(300) == 299) * 86400 * 365 * 200,
    ],
    ids=["drift", "jitter", "shift", "absent year", "stray stamp"],
)
def test_untidy_stamps(smooth, rng, offsets):
    assert uses_time(smooth.set_axis(smooth.index + pd.to_timedelta(offsets(rng), "s")))


@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("1990-01", periods=300, freq="M"),
        pd.date_range("2020-01-01", periods=300, freq="B"),
        pd.date_range("2020-03-25", periods=300, freq="h", tz="Europe/Paris"),
        pd.date_range("2020-01-01", periods=300, freq="100ms"),
    ],
    ids=["months", "working days", "summer time", "10 Hz"],
)
def test_other_calendars(smooth, index):
    assert uses_time(smooth.set_axis(index))


def test_row_order_and_absent_rows_change_no_draw(smooth, rng):
    smooth[HOLES | (np.arange(300) // 20 == 5)] = np.nan
    kept = rng.permutation(np.r_[:100, 119:300])
    whole, part = (mipy.impute(rows, m=1, seed=1)[0] for rows in (smooth, smooth.iloc[kept]))
    pd.testing.assert_frame_equal(part, whole.iloc[kept])


def test_a_repeated_time_takes_its_duplicate(smooth):
    frame = pd.concat([smooth, smooth.iloc[[7]] * np.nan])
    assert mipy.impute(frame, m=1, seed=1)[0]["y"].iloc[-1] == smooth["y"].iloc[7]


def test_a_stray_stamp_does_not_stretch_the_grid():
    times = np.r_[0, 1.6e9 + np.arange(100.0)]
    assert len(Grid.lay(times, find_step(times), 3)) == 107


def test_stations_with_offset_stamps_share_slots():
    hours = 3600.0 * np.arange(50)
    grid = Grid.lay(np.r_[hours, hours - 600], 3600, 1)
    assert grid.slots.tolist() == 2 * list(range(1, 51))


def test_rows_without_a_time_are_filled_and_logged(smooth):
    smooth[HOLES] = np.nan
    with pytest.warns(RepairWarning, match="chained"):
        mi = mipy.impute(smooth.set_axis(smooth.index.where(np.arange(300) > 5)), m=2, seed=1)
    assert mi.method == "timeseries" and mi[0].notna().all().all()


def test_a_slow_sensor_is_filled_between_its_reports(wander, draws):
    truth, reported = wander(4000, 0.995), np.arange(4000) % 6 == 4
    reported[2000:2100] = False
    index = pd.date_range("2020-01-01", periods=4000, freq="10min")
    frame = pd.DataFrame({"y": np.where(reported, truth, np.nan), "x": wander(4000)}, index)
    filled = draws(mipy.impute(frame, m=5, seed=1), "y")
    assert (filled - truth)[:, :2000].std() < 0.2
    for part in (slice(0, 2000), slice(1995, 2105)):
        assert np.diff(filled[:, part]).std() == pytest.approx(np.diff(truth).std(), rel=0.3)


@pytest.mark.parametrize("rows", [12, 30, 300])
def test_short_records_and_a_sensor_with_three_values(wander, hourly, draws, rows):
    frame = hourly(**{name: 10 + wander(rows, 0.8) for name in "abcdef"})
    frame.iloc[3:, 0] = frame.iloc[[0, 5, -1], 1] = np.nan
    mi = mipy.impute(frame, m=10, seed=1)
    assert mi.method == "timeseries"
    # Three neighbouring values say little of a's spread, so its draws are wide, yet bounded.
    for name, reach in {"a": 10, "b": 4}.items():
        assert np.quantile(np.abs(draws(mi, name) - 10), 0.95) < reach


@pytest.mark.parametrize("method", ["auto", "timeseries"])
def test_irregular_stamps_fall_back_and_say_so(smooth, rng, method):
    smooth[HOLES] = np.nan
    smooth.index = smooth.index[0] + pd.to_timedelta(rng.exponential(3600, 300).cumsum(), "s")
    with pytest.warns(RepairWarning, match="too irregular"):
        mi = mipy.impute(smooth, method, m=2, seed=1)
    assert mi.method == "chained" and "timeseries" not in repr(mi) + repr(mi.log)
    with pytest.raises(OptionError, match="max_gap needs"):
        mipy.impute(smooth, method, max_gap="3h", seed=1)


def test_an_imputer_object_falls_back_too(frame):
    with pytest.warns(RepairWarning, match="not indexed by time"):
        assert mipy.impute(frame, TimeSeries(), m=1, seed=1)[0].notna().all().all()


@pytest.fixture
def stacked(wander, hourly):
    parts = [hourly(y=5 * n + wander(300, 0.99), station=name) for n, name in enumerate("ABC")]
    return pd.concat(parts).sort_index(kind="stable")


@pytest.mark.parametrize(
    ("arrange", "options"),
    [
        (lambda frame: frame, {}),
        (lambda frame: frame, {"by": "station"}),
        (lambda frame: frame, {"neighbours": True}),
        (lambda frame: frame.rename(columns={"station": "origin"}), {}),
        (lambda frame: frame.assign(station=frame["station"].map(ord) + 44000), {}),
        (lambda frame: frame.set_index("station", append=True), {}),
        (lambda frame: frame.set_index("station", append=True), {"by": "station"}),
        (lambda frame: frame.set_index("station", append=True).rename_axis([None, None]), {}),
    ],
)
def test_stacked_stations_are_told_apart(stacked, arrange, options):
    assert uses_time(arrange(stacked), np.arange(900) % 10 == 4, **options)


def test_repeated_times_without_a_station_fall_back(stacked):
    stacked.iloc[::7, 0] = np.nan
    with pytest.warns(RepairWarning, match="times repeat"):
        assert mipy.impute(stacked[["y"]], m=1, seed=1).method == "chained"


def test_neighbours_inform_each_other(wander, hourly, draws):
    weather = wander(300, 0.8)
    truth = pd.concat([hourly(y=weather + 0.1 * wander(300), station=name) for name in "AB"])
    holed = truth.copy()
    holed.iloc[100:160, 0] = np.nan
    alone, together = (
        (draws(mipy.impute(holed, m=5, seed=1, neighbours=choice), "y") - truth["y"].values).std()
        for choice in (False, True)
    )
    assert together < 0.3 * alone


def test_a_sensor_that_a_station_lacks_stays_empty_there(stacked, wander):
    stacked["depth"] = stacked["station"].map({"A": 10.0, "B": 20.0, "C": np.nan})
    stacked.iloc[0, 2] = np.nan
    with pytest.warns(RepairWarning, match="no observed value at 'C'"):
        depth = mipy.impute(stacked, m=2, seed=1)[0]["depth"]
    assert depth.iloc[0] == 10 and depth.isna().equals(stacked["station"] == "C")


def test_a_station_with_too_few_rows_goes_to_chained_equations(stacked):
    stacked = stacked[(stacked["station"] != "C") | (stacked.index < stacked.index[15])].copy()
    stacked.iloc[[0, 2], 0] = np.nan
    with pytest.warns(RepairWarning, match="chained equations filled 'C'"):
        assert mipy.impute(stacked, m=2, seed=1)[0].notna().all().all()


@pytest.mark.parametrize("max_gap", ["3h", 3, "3", timedelta(hours=3), pd.Timedelta("3h")])
def test_max_gap_counts_absent_rows_and_the_ends(smooth, max_gap, tmp_path):
    long = [*range(4), *range(50, 54), 100]
    smooth.iloc[[*long, 20, 21, 22, 299]] = np.nan
    mi = mipy.impute(smooth.drop(smooth.index[101:104]), m=2, seed=1, max_gap=max_gap)
    mi.save(tmp_path / "mi.nc")
    for frame in (mi[1], mipy.load(tmp_path / "mi.nc")[1]):
        assert np.flatnonzero(frame["y"].isna()).tolist() == long
    assert "max_gap" in events(mi)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(({"max_gap": value}, "max_gap must") for value in ("soon", "-1h", 0, 2.5, "2.5", True)),
        ({"lags": 0}, "lags must"),
        ({"lags": 200}, "too many"),
        ({"neighbours": "yes"}, "True or False"),
        ({"max_gapp": 3}, "Did you mean 'max_gap'"),
        ({"max_gap": 3, "methods": "norm"}, "No method has all"),
    ],
)
def test_bad_options(smooth, options, message):
    smooth[HOLES] = np.nan
    with pytest.raises(OptionError, match=message):
        mipy.impute(smooth, seed=1, **options)


def test_auto_follows_options_that_only_one_method_has(smooth, frame):
    smooth[HOLES] = np.nan
    with pytest.warns(RepairWarning, match="ignores time"):
        assert mipy.impute(smooth, m=1, seed=1, methods="norm").method == "chained"
    assert mipy.impute(smooth, m=1, seed=1, iterations=3).method == "timeseries"
    with pytest.raises(OptionError, match="not indexed by time"):
        mipy.impute(frame, max_gap="3h", seed=1)


def test_a_pickled_model_fills_other_rows_and_columns(wander, hourly, rng):
    truth = hourly(y=wander(1600, 0.99), x=wander(1600, 0.99))
    early, late = truth[:1000].copy(), truth[1000:].copy()
    early.iloc[::10, 0] = late.iloc[5::10] = np.nan
    table = encode(early)
    fitter, table = pickle.loads(pickle.dumps((TimeSeries().prepare(table, rng, Log()), table)))
    model = fitter.fit(table, rng, Log())
    for rows in (600, 7):
        values = model.draw(encode(late[:rows]), rng, Log()).values
        assert (values - truth[1000:].to_numpy()[:rows])[5::10].std() < 0.25


def test_the_command_needs_only_the_output(sample_data, run_cli, tmp_path):
    code, *_ = run_cli(
        "impute", sample_data / "ndbc/44014h1999.txt.gz", "-o", tmp_path / "mi.nc", "-m", 2
    )
    mi = mipy.load(tmp_path / "mi.nc")
    assert (code, mi.method) == (0, "timeseries")
    assert mi[0][["WVHT", "MWD", "WSPD", "WDIR"]].notna().all().all()

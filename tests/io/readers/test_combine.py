import numpy as np
import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

import mipy
from mipy.errors import DataError, DataWarning, FileError, OptionError

pytestmark = pytest.mark.filterwarnings("error::mipy.errors.MipyWarning")


@pytest.fixture
def buoy(write):
    """An NDBC file of (minutes into 2020, direction, speed)."""

    def make(name, *records, unit="m/s"):
        start = pd.Timestamp("2020-01-01")
        lines = [
            f"{start + pd.Timedelta(minutes=t):%Y %m %d %H %M} {d} {s}\n" for t, d, s in records
        ]
        return write(
            f"#YY MM DD hh mm WDIR WSPD\n#yr mo dy hr mn degT {unit}\n{''.join(lines)}", name
        )

    return make


def minutes(data):
    return ((data.index - pd.Timestamp("2020-01-01")) / pd.Timedelta("1min")).tolist()


def test_years_are_joined_in_order_and_an_overlap_counts_once(buoy, tmp_path):
    files = [
        buoy("41001h2020.txt", (0, 20, 2), (60, 30, 3)),
        buoy("41001h2019.txt", (-60, 10, 1), (0, 20, 2)),
    ]
    data = mipy.read(files)
    assert data.to_dict("list") == {"WDIR": [10, 20, 30], "WSPD": [1, 2, 3]}
    assert mipy.read(tmp_path / "41001h*.txt").equals(data)


def test_repeated_times_that_differ_are_kept_and_reported(buoy):
    with pytest.warns(DataWarning, match="1 times have several records that differ"):
        data = mipy.read(buoy("a", (60, 10, 1), (0, 20, 2), (60, 30, 3)))
    assert (minutes(data), data["WSPD"].tolist()) == ([0, 60, 60], [2, 1, 3])


def test_stations_stacked_side_by_side_and_picked(buoy):
    files = [
        buoy("41001h2020.txt", (0, 10, 1), (60, 20, 2), (120, 30, 3)),
        buoy("buzm3h2020.txt", (50, 40, 4), (110, 50, 5)),
    ]
    assert mipy.read(files)["station"].tolist() == ["41001", "BUZM3", "41001", "BUZM3", "41001"]
    wide = mipy.read(files, wide=True, variables="WDIR")
    assert_array_equal(wide, [[10, nan], [20, 40], [30, 50]])
    assert wide.attrs["kinds"] == {"WDIR_41001": "degrees", "WDIR_BUZM3": "degrees"}
    assert mipy.read(files, station="buzm3").equals(mipy.read(files[1]))
    assert set(mipy.read({"x": files[0], "y": files[1:]})["station"]) == {"x", "y"}


def test_nameless_files_are_stations_only_if_they_cover_the_same_time(buoy):
    north = buoy("north.txt", (0, 10, 1), (60, 20, 2))
    assert "station" not in mipy.read([north, buoy("later.txt", (120, 10, 1))])
    both = mipy.read([north, buoy("south.txt", (0, 30, 3), (60, 40, 4))])
    assert both["station"].tolist() == ["north", "south"] * 2


def test_units_must_agree(buoy):
    first = buoy("a", (0, 10, 1))
    assert len(mipy.read([first, buoy("b", (60, 10, 1), unit="meters/second")])) == 2
    with pytest.raises(DataError, match=r"'WSPD' is in m/s in .* and in kts"):
        mipy.read([first, buoy("b", (60, 10, 1), unit="kts")])


def test_a_grid_averages_directions_on_the_circle(buoy):
    records = [(-10, 350, 1), (10, 30, 3), (50, 360, 5), (170, 90, 1), (190, 270, 1)]
    data = mipy.read(buoy("a", *records), freq="h")
    assert minutes(data) == [0, 60, 120, 180]
    assert_allclose(data, [[10, 2], [360, 5], [nan, nan], [nan, 1]])


def test_days_and_months_follow_the_calendar(buoy):
    path = buoy("a", (0, 10, 1), (1380, 10, 3), (1440, 10, 7), (1440 * 70, 10, 9))
    assert mipy.read(path, freq="D")["WSPD"].tolist()[:2] == [2, 7]
    assert_allclose(mipy.read(path, freq="MS")["WSPD"], [11 / 3, nan, 9])


def test_auto_follows_the_stamps_and_native_moves_none(buoy):
    path = buoy("a", *[(t, 10, 1) for t in (0, 110, 170, 230, 410, 470)])
    assert minutes(mipy.read(path, freq="auto")) == list(range(-10, 471, 60))
    native = mipy.read(path, freq="native")
    assert minutes(native) == [0, 60, 110, 170, 230, 290, 350, 410, 470]
    assert native.dropna().equals(mipy.read(path))


def test_native_follows_a_lasting_change_of_step(buoy):
    times = [*range(0, 3000, 60), *range(3000, 6000, 10)]
    path = buoy("a", *[(t, 10, 1) for t in times if t not in (600, 4000, 4010)])
    assert minutes(mipy.read(path, freq="native")) == times


def test_a_drifting_clock_gets_a_round_step(write):
    times = pd.Timestamp("2020-01-01 00:14:40") + pd.to_timedelta(np.arange(40) * 1801, "s")
    frame = pd.DataFrame({"time": times, "x": np.arange(40.0), "ok": True, "lat": 4.5}).drop(7)
    data = mipy.read(write(frame.to_csv(index=False)), freq="auto")
    assert minutes(data) == list(range(15, 1200, 30))
    assert_array_equal(data["x"], frame["x"].reindex(range(40)))
    assert data["ok"].dtype == "boolean" and (data["lat"] == 4.5).all()


def test_an_undeclared_direction_is_not_averaged_as_a_number(write):
    path = write("time,wdir\n2020-01-01 00:00,350\n2020-01-01 00:10,30\n")
    assert_allclose(mipy.read(path, freq="h"), [[10]])
    assert_allclose(mipy.read(path, freq="h", kinds={"wdir": "continuous"}), [[190]])


def test_side_by_side_no_station_is_averaged_unasked(buoy):
    hourly = buoy("41001h2020.txt", *[(60 * n, 10, n) for n in range(13)])
    model = buoy("41002h2020.txt", *[(360 * n, 10, 20 + n) for n in range(3)])
    data = mipy.read([model, hourly], wide=True)
    assert data["WSPD_41001"].tolist() == list(range(13))
    assert minutes(data["WSPD_41002"].dropna()) == [0, 360, 720]
    assert len(mipy.read([model, hourly], wide=True, freq="auto")) == 3
    burst = buoy("41003h2020.txt", *[(t, 10, 1) for t in (0, 60, 120, 130, 180, 240)])
    with pytest.warns(DataWarning, match="1 records share a row.*freq="):
        mipy.read([model, burst], wide=True)


@pytest.mark.parametrize("freq", ["min", "auto", "native"])
def test_one_wrong_stamp_does_not_fill_the_memory(write, freq):
    lines = ["1900-01-01 00:00,1", *(f"2024-01-01 00:0{n},1" for n in range(5))]
    with pytest.raises(FileError, match=r"gap runs from 1900-01-01.*max_cells"):
        mipy.read(write("\n".join(["time,x", *lines])), freq=freq)


def test_plain_tables_are_concatenated(write):
    files = [write("a,b\n1,2\n", "1.csv"), write("b,a\n4,3\n", "2.csv")]
    assert mipy.read(files).to_dict() == {"a": {0: 1, 1: 3}, "b": {0: 2, 1: 4}}
    with pytest.raises(FileError, match="not one time series"):
        mipy.read(files, freq="h")


@pytest.mark.parametrize(
    "options",
    [
        {"freq": "often"},
        {"freq": "-1h"},
        {"freq": 3},
        {"qc": "stirct"},
        {"variables": []},
        {"variables": ["WSPEED"]},
        {"station": 5},
        {"kinds": {"wdir": "degrees"}},
        {"sep": ";;"},
        {"encoding": "klingon"},
        {"wide": True, "freq": "native"},
    ],
)
def test_a_wrong_option(buoy, options):
    with pytest.raises(OptionError):
        mipy.read(buoy("a", (0, 10, 1)), **options)


@pytest.mark.parametrize("source", [[], 3, None, b"a.csv", pd.DataFrame({"a": [1]})])
def test_a_wrong_source(source):
    with pytest.raises(OptionError):
        mipy.read(source)


@pytest.mark.parametrize(
    ("freq", "start"),
    [
        ("QS", "QS"),
        ("QS-DEC", "QS-DEC"),
        ("QE-NOV", "QS-DEC"),
        ("YS", "YS"),
        ("YE", "YS"),
        ("YS-OCT", "YS-OCT"),
        ("YE-SEP", "YS-OCT"),
    ],
)
def test_seasons_and_water_years_keep_their_first_month(write, freq, start):
    days = pd.Series(np.arange(800.0), pd.date_range("2020-01-01", periods=800, name="time"))
    data = mipy.read(write(days.rename("x").to_csv()), freq=freq)
    expected = days.resample(start).mean()
    assert list(data.index) == list(expected.index)
    assert_allclose(data["x"], expected)

import numpy as np
import pandas as pd
import pytest

import mipy
from mipy.errors import DataWarning, FileError, OptionError

pytestmark = pytest.mark.filterwarnings("error::mipy.errors.MipyWarning")

T = pd.date_range("2020-02-28 22:00", periods=120, freq="30min")
HOURS = pd.date_range("2019-12-31 01:00", periods=60, freq="h")
EARLIER = HOURS - pd.Timedelta("1h")
HHMM = T.hour * 100 + T.minute
EPOCH = (T - pd.Timestamp("1970")) // pd.Timedelta("1s")
JULIAN = T.to_julian_date().to_numpy()
DAYS = pd.date_range("2019-12-01", periods=80)
MONTHS = pd.date_range("2018-01-01", periods=30, freq="MS")
SPELLINGS = {
    "day of year, decimal hour": (
        T,
        {"Year": T.year, "DoY": T.day_of_year, "Hour": T.hour + T.minute / 60},
    ),
    "day of year, hhmm": (T, {"yr": T.year, "Julian day": T.day_of_year, "hhmm": HHMM}),
    "fractional day": (
        T,
        {"year": T.year, "doy": np.round(T.day_of_year + (T.hour + T.minute / 60) / 24, 4)},
    ),
    "hours 1 to 24": (HOURS, {"YYYYMMDD": EARLIER.strftime("%Y%m%d"), "HH": EARLIER.hour + 1}),
    "hour 24 in digits": (HOURS, {"MESS_DATUM": EARLIER.strftime("%Y%m%d%H").astype(int) + 1}),
    "unnamed digits": (T, {"stamp": T.strftime("%Y%m%d%H%M")}),
    "digits with a colon": (T, {"time": T.strftime("%Y%m%d:%H%M")}),
    "year and day in digits": (DAYS, {"date": DAYS.strftime("%Y%j")}),
    "epoch seconds": (T, {"unixtime": EPOCH}),
    "epoch milliseconds": (T, {"time": EPOCH * 1000}),
    "unnamed epoch": (T, {"a": EPOCH}),
    "Julian days": (T, {"JD": JULIAN.round(5)}),
    "modified Julian days": (T, {"MJD": (JULIAN - 2400000.5).round(5)}),
    "MATLAB": (T, {"datenum": (JULIAN - 1721058.5).round(6)}),
    "Spanish": (
        HOURS,
        {"Año": HOURS.year, "Mes": HOURS.month, "Día": HOURS.day, "Hora": HOURS.hour},
    ),
    "German": (T, {"Tag": T.day, "Monat": T.month, "Jahr": T.year, "Uhrzeit": T.strftime("%H:%M")}),
    "unknown words": (T, {"a": T.year, "b": T.month, "c": T.day, "d": T.hour, "e": T.minute}),
    "date, hour and minute": (T, {"date": T.date, "hour": T.hour, "minute": T.minute}),
    "date and hhmm": (T, {"Data": T.date, "Hora UTC": T.strftime("%H%M UTC")}),
    "year and month": (MONTHS, {"year": MONTHS.year, "month": MONTHS.month}),
    "decimal years": (MONTHS, {"time": np.round(MONTHS.year + (MONTHS.month - 0.5) / 12, 4)}),
}


def table(columns, **more):
    frame = pd.DataFrame({name: np.asarray(values) for name, values in columns.items()})
    return frame.assign(x=np.arange(len(frame)) % 7 + 0.5, **more).to_csv(index=False)


@pytest.mark.parametrize("name", SPELLINGS)
def test_each_spelling_is_found_or_named_and_its_columns_stay(write, name):
    times, columns = SPELLINGS[name]
    path = write(table(columns))
    data = mipy.read(path)
    assert list(data.index) == list(times) and list(data) == [*columns, "x"]
    assert data.attrs["kinds"] == dict.fromkeys(columns, "passthrough")
    order = ["Jahr", "Monat", "Tag", "Uhrzeit"] if name == "German" else list(columns)
    if name != "digits with a colon":
        assert list(mipy.read(path, time=order).index) == list(times)


@pytest.mark.parametrize("form", ["%m.%Y", "%Y/%-m", "%Y年%-m月%-d日"])
def test_months(write, form):
    assert list(mipy.read(write(table({"date": MONTHS.strftime(form)}))).index) == list(MONTHS)


def test_four_digits_are_hours_and_minutes_even_before_one_oclock(write):
    data = mipy.read(
        write("id day at x\n7 20190101 0005 1.5\n7 20190101 0010 2\n7 20190101 0015 3\n")
    )
    assert data.index.minute.tolist() == [5, 10, 15]


def test_a_time_column_that_stays_survives_saving_and_export(write, tmp_path):
    text = table({"time": EPOCH, "station": ["A"] * len(T)}).replace(",3.5\n", ",\n")
    mi = mipy.impute(mipy.read(write(text)), "sample", m=2, seed=1)
    mi.save(tmp_path / "saved.nc")
    mipy.load(tmp_path / "saved.nc").export(tmp_path / "long.csv")
    assert list(mi[0]) == ["station", "time", "x"]
    assert pd.read_csv(tmp_path / "long.csv")["time"].tolist() == list(EPOCH) * 3


@pytest.mark.parametrize(
    "columns",
    [
        {"id": 20200101 + np.arange(25)},
        {"id": 1_000_000_000 + np.arange(25)},
        {
            "year": np.repeat([1983, 1984], 60),
            "quarter": np.arange(120) // 15 % 4 + 1,
            "delay": np.arange(120) % 15 * 3,
        },
        {"YEAR": np.arange(1950, 1980), "JUN": 21.5, "JUL": 20.5},
        {"date": 1851.2 + np.arange(30) ** 2 / 17},
        {"time": [306, 455, 1010, 210, 883, 1022, 310, 361]},
        {"year": np.repeat([2019, 2020], 26), "week": np.tile(np.arange(1, 27), 2)},
        {
            "year": np.arange(1990, 2020),
            "wins": np.arange(30) % 11 + 1,
            "cups": np.arange(30) % 3 + 1,
        },
    ],
)
def test_numbers_that_only_resemble_times(write, columns):
    assert isinstance(mipy.read(write(table(columns))).index, pd.RangeIndex)


def test_measurements_that_are_named_like_parts_of_the_time(write):
    sunshine = np.arange(80) % 9 / 8
    data = mipy.read(
        write(table({"YYYYMMDD": DAYS.strftime("%Y%m%d"), "hours": sunshine, "std": sunshine}))
    )
    assert list(data.index) == list(DAYS) and list(data.attrs["kinds"]) == ["YYYYMMDD"]
    columns = {"YYYYMMDD": HOURS.strftime("%Y%m%d"), "HH": HOURS.hour, "min": HOURS.hour % 5}
    assert list(mipy.read(write(table(columns))).index) == list(HOURS)


def test_parts_that_make_no_dates_are_refused_and_no_rows_are_lost(write):
    path = write(table({"y": T.year, "a": T.day + 400, "b": T.hour}))
    with pytest.raises(FileError, match=r"taken as year, day_of_year, clock.*record 1 \(2020, 428"):
        mipy.read(path, time=["y", "a", "b"])


def test_a_time_in_an_unknown_form_gets_a_warning_with_a_remedy(write):
    path = write(table({"time": T.strftime("%d%m%Y-%Hh%M")}))
    with pytest.warns(DataWarning, match="not read as a time.*date_format="):
        mipy.read(path)
    assert list(mipy.read(path, date_format="%d%m%Y-%Hh%M").index) == list(T)


@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M"])
def test_day_and_month_are_told_by_an_unbroken_record(write, form):
    times = pd.date_range("2016-01-09 15:00", periods=1200, freq="min")
    assert list(mipy.read(write(table({"time": times.strftime(form)}))).index) == list(times)
    visits = times[:6].append([times[:6] + pd.DateOffset(months=n) for n in (1, 2)])
    with pytest.raises(FileError, match="dayfirst"):
        mipy.read(write(table({"time": visits.strftime(form)})))


@pytest.mark.parametrize(
    ("above", "name", "hours"),
    [
        ("", "Date Time, GMT-07:00", -7),
        ("", "time (AEST)", 10),
        ("", "Zeit [MEZ]", 1),
        ("", "time (Asia/Kolkata)", 5.5),
        ("Time zone: UTC+5:45\n", "time", 5.75),
        ("# Fuseau horaire : UTC\n", "time", 0),
        ("All times are in Eastern Standard Time.\n", "time", -5),
        ("lat,lon,utc_offset_seconds,timezone\n52.5,13.4,3600,Europe/Berlin\n\n", "time", 1),
        ("Time Zone,-7\n", "time", -7),
        ("# retrieved: 2014-03-13 15:51:26 EDT\n", "time", 0),
    ],
)
def test_a_stated_zone_is_applied_unless_the_caller_overrules_it(write, above, name, hours):
    path = write(above + table({name: T}))
    assert list(mipy.read(path).index) == list(T - pd.Timedelta(hours=hours))
    assert list(mipy.read(path, timezone="UTC").index) == list(T)


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("start", ["2021-03-14", "2021-11-07"])
def test_summer_time_leaves_no_gap_and_no_repeat(write, start, step):
    utc = pd.date_range(start, periods=40, freq="20min")
    local = utc.tz_localize("UTC").tz_convert("America/New_York")[::step]
    clock = local.tz_localize(None)
    for text, options in [
        (table({"time": clock}), {"timezone": "America/New_York"}),
        (table({"time": clock, "tz": local.strftime("%Z")}), {}),
        (table({"time": local.strftime("%Y-%m-%d %H:%M %Z")}), {}),
        (table({"date": clock.date, "time": local.strftime("%H:%M %Z")}), {}),
    ]:
        data = mipy.read(write(text), **options)
        assert list(data.index) == list(utc)
        assert data["x"].tolist() == (np.arange(40) % 7 + 0.5)[::step].tolist()


def test_a_zone_in_doubt(write):
    with pytest.warns(DataWarning, match="local.*--timezone"):
        assert mipy.read(write(table({"Time (LST)": T}))).index[0] == T[0]
    for text in (table({"time (CST)": T}), table({"time": T.strftime("%Y-%m-%d %H:%M CST")})):
        with pytest.warns(DataWarning, match="UTC-06:00"):
            mipy.read(write(text))
        assert mipy.read(write(text), timezone="+08:00").index[0] == T[0] - pd.Timedelta("8h")
    with pytest.raises(FileError, match=r"02:00:00, which clocks in Europe/Oslo skip"):
        mipy.read(write(table({"time": T + pd.Timedelta(days=29)})), timezone="Europe/Oslo")
    with pytest.raises(OptionError, match="timezone must be"):
        mipy.read(write(table({"time": T})), timezone="Mars")


def test_what_no_zone_moves(write):
    assert mipy.read(write("Time zone: PST\n" + table({"date": DAYS}))).index[0] == DAYS[0]
    assert mipy.read(write("Time zone: PST\n" + table({"time": EPOCH}))).index[0] == T[0]
    offsets = table({"time (PST)": T.strftime("%Y-%m-%dT%H:%M-08:00")})
    assert mipy.read(write(offsets)).index[0] == T[0] + pd.Timedelta("8h")
    periods = mipy.read(write(table({"time": T}, Tz=5, zone="north")))
    assert periods.index[0] == T[0] and periods.attrs["kinds"]["Tz"] == "positive"

"""Directions, codes for missing, flags, and columns that are no measurements, in a series."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import mipy
from mipy.errors import DataWarning, DirectionWarning, OptionError, RepairWarning

pytestmark = pytest.mark.filterwarnings("error::mipy.errors.MipyWarning")

N = 300
STEP = np.arange(N)
VEERING = np.round(200 + 260 * np.sin(STEP / 15) + 7 * np.sin(STEP * 2.1)) % 360
STEADY = np.round(200 + 40 * np.sin(STEP / 15))
LEVEL = np.round(10 + 3 * np.sin(STEP / 9), 2)


@pytest.fixture
def series(write):
    def make(columns, above="", **options):
        times = pd.date_range("2020-01-01", periods=N, freq="h", name="time")
        return mipy.read(write(above + pd.DataFrame(columns, times).to_csv()), **options)

    return make


def with_(values, code, count=5):
    return np.where((STEP % 50 == 7) & (50 * count > STEP), code, values)


@pytest.mark.parametrize(
    ("name", "values", "kind"),
    [
        ("Peak Direction", STEADY, "degrees"),
        ("Windrichtung", STEADY, "degrees"),
        ("Dirección del viento", STEADY, "degrees"),
        ("x (deg true)", STEADY, "degrees"),
        ("x7", VEERING, "degrees"),
        ("current_dir", VEERING - 180, "degrees"),
        ("wdir", np.radians(VEERING).round(3), "radians"),
        ("DD", VEERING // 10 + 1, "circular(36)"),
        ("smd_wd", STEADY / 3, None),
        ("soil_wd", STEADY / 3, None),
        ("SW_DIR", STEADY, None),
        ("Dir_Std", STEADY / 10, None),
        ("dir (m)", STEADY, None),
        ("Pitch (deg)", STEADY, None),
        ("sun", np.round(180 + 180 * np.sin(STEP / 4)), None),
        ("noise", np.random.default_rng(1).integers(0, 360, N), None),
    ],
)
def test_directions_by_name_unit_and_behaviour(series, name, values, kind):
    assert series({name: values}).attrs["kinds"].get(name) == kind


@pytest.mark.parametrize(
    ("name", "values", "kind"),
    [
        ("x (deg)", STEADY, "degrees"),
        ("wdir", STEADY // 10, r"circular\(36\)"),
        ("dir", STEP % 16 + 1, r"circular\(16\)"),
    ],
)
def test_a_direction_in_doubt_gets_a_warning(series, name, values, kind):
    with pytest.warns(DirectionWarning, match=f"--kind '?{name[0]}.*={kind}"):
        assert name not in series({name: values}).attrs["kinds"]
    assert series({name: values}, kinds={name: "continuous"}).attrs["kinds"][name] == "continuous"


def test_calm_and_variable_winds_have_no_direction(series):
    calm, north = STEP % 40 == 3, np.where(VEERING < 5, 360, VEERING)
    columns = {"wind dir": with_(np.where(calm, 0, north), 990), "wind speed": LEVEL * ~calm}
    with pytest.warns(DataWarning, match="5 coded 990 and 8 coded 0"):
        assert series(columns)["wind dir"].isna().sum() == 13
    assert (
        series({"wind dir": np.where(calm, 0, north), "wind speed": LEVEL}).notna().all(axis=None)
    )


@pytest.mark.parametrize(
    ("points", "degrees"),
    [
        ("NO SO WNW", [45, 135, 292.5]),
        ("NO SO ENE", [315, 225, 67.5]),
        ("北北東 南 西", [22.5, 180, 270]),
    ],
)
def test_compass_points_in_other_languages(series, points, degrees):
    assert series({"wind": points.split() * 100})["wind"].tolist()[:3] == degrees


@pytest.mark.parametrize(
    ("values", "code", "count"),
    [
        (LEVEL, -9999, 1),
        (LEVEL, 9999, 1),
        (LEVEL, 99.9, 5),
        (LEVEL, -9.999, 5),
        (STEADY, -99.9, 1),
        (STEADY * 9 - 1800, -999, 5),
        (LEVEL, 9.96921e36, 1),
        (LEVEL, -32768, 2),
    ],
)
def test_an_unmistakable_code_becomes_missing(series, values, code, count):
    coded = with_(values, code, count)
    with pytest.warns(DataWarning, match=f"x {count} coded .*--keep-codes"):
        assert_array_equal(series({"x": coded})["x"], with_(values, np.nan, count))
    assert_array_equal(series({"x": coded}, keep_codes=True)["x"], coded)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("rh", with_(STEADY / 3, 99)),
        ("pressure", with_(1000 + LEVEL, 999.9)),
        ("x", with_(LEVEL - 15, -9.9)),
        ("vis", with_(STEADY * 10, 9999)),
        ("price", with_(STEP % 3 * 5 + 4.99, 99.99)),
    ],
)
def test_a_reading_that_resembles_a_code_stays(series, name, values):
    assert_array_equal(series({name: values})[name], values)


def test_a_single_99_may_be_a_storm(series):
    with pytest.warns(DataWarning, match="may hold codes.*--na-value 'rain, mm=99'"):
        assert series({"rain, mm": with_(LEVEL, 99, 1)})["rain, mm"].max() == 99


def test_a_code_that_the_file_states_and_one_on_a_grid(series):
    with pytest.warns(DataWarning, match="coded -9.9"):
        assert series({"x": with_(LEVEL - 15, -9.9)}, "Fehlwert: -9.9\n")["x"].count() == N - 5
    with pytest.warns(DataWarning, match="coded -999"):
        assert series({"x": with_(LEVEL, -999)}, freq="D")["x"].min() > 7


@pytest.mark.parametrize(
    ("flag", "good", "suspect", "bad", "above"),
    [
        ("x_qc", 1, 3, 4, ""),
        ("QC_x", 2, 3, 4, ""),
        ("x quality", "good", "doubtful", "failed", ""),
        ("Qx", 0, 1, 2, "Codes: 0 = valid, 1 = suspect, 2 = wrong\n"),
        ("x Flag", "", "S", "X", "Legend\nS,Suspect\nX,Invalid\n\n"),
    ],
)
def test_a_flag_beside_its_value(series, flag, good, suspect, bad, above):
    columns = {"x": LEVEL, "y": LEVEL, flag: [bad, suspect, suspect, *[good] * (N - 3)]}
    with pytest.warns(DataWarning, match="x 1 flagged bad and 2 flagged suspect"):
        data = series(columns, above)
    assert data[["x", "y"]].count().tolist() == [N - 3, N]
    assert data.attrs["kinds"][flag] == "passthrough"
    with pytest.warns(DataWarning, match="x 1 flagged bad"):
        assert series(columns, above, qc="lenient", variables="x")["x"].count() == N - 1
    assert series(columns, above, qc="none")["x"].count() == N


@pytest.mark.parametrize(
    ("flag", "usual", "odd", "left"),
    [
        ("x_flag", 0, 1, N),
        ("x_qc", 0, 2, N),
        ("x_qc", 1, 9, N),
        ("Qx", "", "Z", N),
        ("Flag", 0, 4, N - 5),
    ],
)
def test_a_flag_that_is_not_understood_and_its_remedy(series, flag, usual, odd, left):
    columns = {"x": LEVEL, "y": LEVEL, flag: with_(np.full(N, usual), odd)}
    with pytest.warns(DataWarning, match=f"does not say.*--bad-flag {flag}={odd}"):
        assert series(columns)["x"].count() == N
    with pytest.warns(DataWarning, match="x 5 flagged bad"):
        assert series(columns, bad_flags={flag: odd})[["x", "y"]].count().tolist() == [N - 5, left]
    assert series(columns, bad_flags={flag: []})["x"].count() == N
    with pytest.raises(OptionError, match="flag in bad_flags"):
        series(columns, bad_flags={"y": [1]})


def test_flags_stuck_to_their_values(series):
    cells = {
        "x": [f"{value}{mark}" for value, mark in zip(LEVEL, with_([""] * N, "B"), strict=True)]
    }
    with pytest.warns(DataWarning, match="does not say.*'x_flag'"):
        assert_array_equal(series(cells)["x"], LEVEL)
    with pytest.warns(DataWarning, match="x 5 flagged bad"):
        assert_array_equal(series(cells, "B = bad\n")["x"], with_(LEVEL, np.nan))


def test_what_is_no_measurement_is_never_imputed(series):
    spectra = {
        f"{stem}_{band}": with_(LEVEL, np.nan) for stem in ("f", "dir") for band in range(14)
    }
    others = {"Record": STEP, "logger id": 7, "Event": with_([""] * N, "Logged"), "lat (deg)": 44.1}
    bins = {f"speed_{n}": LEVEL for n in range(20)}
    data = series({"x": with_(LEVEL, np.nan), **spectra, **others, **bins})
    assert {n for n, kind in data.attrs["kinds"].items() if kind == "passthrough"} == {
        *spectra,
        *others,
    }
    with warnings.catch_warnings(action="ignore", category=RepairWarning):
        done = mipy.impute(data[["x", "f_0", "Event"]], "sample", m=1, seed=1)[0]
    assert done.isna().sum().tolist() == [0, 5, N - 5]


def test_what_is_fixed_at_each_station_is_passed_through(series):
    data = series({"stn": STEP % 2 + 1, "name": ["a", "b"] * 150, "alt": STEP % 2 * 9, "x": LEVEL})
    assert data.attrs["kinds"] == {"name": "passthrough", "alt": "passthrough"}


def test_an_ordinary_diary_gains_no_warning_and_keeps_its_variables(series):
    columns = {
        "sales": LEVEL,
        "holiday_flag": STEP % 7 // 6,
        "status": STEP % 9 // 8,
        "q": STEP % 2,
    }
    columns |= {"air quality": STEP % 5, "direction": STEP % 3 - 1, "grade": ["A", "B", "C"] * 100}
    assert series(columns).attrs["kinds"] == {}

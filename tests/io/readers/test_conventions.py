"""netCDF files against CF and the netCDF guide, by path and as a Dataset."""

import subprocess
import sys
import warnings

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy import nan
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

import mipy
from mipy.errors import DataWarning, FileError

HOURS = {"units": "hours since 2020-01-01"}
TIME, X = ("t", range(4), HOURS), ("t", np.arange(4.0), {"ancillary_variables": "q"})


def both(path, **options):
    """The table and its warnings, which must be the same from the file and from its Dataset."""
    with warnings.catch_warnings(action="ignore"):
        dataset = xr.load_dataset(path)
    found = []
    for source in (path, dataset):
        with warnings.catch_warnings(record=True, action="always") as caught:
            data = mipy.read(source, **options)
        found.append((data, [str(w.message).replace(str(path), "the Dataset") for w in caught]))
    assert_frame_equal(found[0][0], found[1][0], check_exact=True)
    assert found[0][1] == found[1][1] and found[0][0].attrs == found[1][0].attrs
    return found[0][0], " ".join(found[0][1])


def chars(text):
    return np.array(list(text), "S1")


@pytest.mark.parametrize(
    ("codes", "attrs"),
    [
        (chars("1144"), {"_FillValue": b" "}),
        (chars("GGBB"), {"flag_values": "G, B", "flag_meanings": "good bad"}),
        (chars("1144"), {"flag_values": [49, 52], "flag_meanings": "good_value bad_value"}),
        ([0, 0, 1, 2], {"flag_1_assessment": "Bad", "flag_2_assessment": "Bad"}),
        (
            [0, 0, 1, 2],
            {"flag_values": [1, 2], "flag_meanings": "low high", "flag_assessments": "Bad Bad"},
        ),
        (
            [0, 0, 1, 2],
            {
                "flag_masks": [1, 2],
                "flag_meanings": ["Too low.", "Too high."],
                "flag_assessments": ["Bad", "Bad"],
            },
        ),
        *(
            ([1, 1, 2, 2], {"flag_values": [1, 2], "flag_meanings": f"good {meaning}"})
            for meaning in (
                "bad_data_not_corrected",
                "bad_data_unknown_reason",
                "not_good",
                "do_not_use",
                "worst_quality",
            )
        ),
    ],
)
def test_flags_in_each_form(netcdf, codes, attrs):
    name = "q" if "flag_meanings" in attrs else "qc_x"
    data, said = both(netcdf(t=TIME, x=X, **{name: ("t", codes, attrs)}))
    assert data["x"].dropna().tolist() == [0, 1] and "does not say" not in said


@pytest.mark.parametrize("form", ["string", "enumeration"])
def test_flags_as_strings_and_enumerations(netcdf, form):
    path = netcdf(t=TIME, x=X)
    with netCDF4.Dataset(path, "a") as file:
        if form == "string":
            file.createVariable("x_qc", str, "t")[:] = np.array(list("1144"), object)
        else:
            members = file.createEnumType("u1", "verdict", {"good": 7, "bad": 1})
            file.createVariable("x_qc", members, "t")[:] = np.array([7, 7, 1, 1], "u1")
    assert both(path)[0]["x"].dropna().tolist() == [0, 1]


@pytest.mark.parametrize(
    "attrs",
    [
        {"flag_values": [1, 2], "flag_meanings": "good biofouled"},
        {"flag_values": [1, 4], "flag_meanings": "good bad"},
        {"flag_masks": [1], "flag_meanings": "checked"},
    ],
)
def test_a_value_that_is_not_understood_never_counts_as_good(netcdf, attrs):
    path = netcdf(t=TIME, x=X, q=("t", [1, 1, 2, 2], attrs))
    data, said = both(path)
    assert data["x"].count() == 4 and "--bad-flag q=2" in said
    assert both(path, bad_flags={"q": [2]})[0]["x"].count() == 2


def test_the_2_of_qartod_is_not_evaluated(netcdf):
    path = netcdf(t=TIME, x=X, q=("t", [1, 1, 2, 2], {"standard_name": "aggregate_quality_flag"}))
    assert [both(path, qc=qc)[0]["x"].count() for qc in ("standard", "strict")] == [4, 2]


@pytest.mark.parametrize(
    ("stored", "attrs", "values"),
    [
        (
            np.array([100, 200, 300, -32767], "i2"),
            {"scale_factor": np.float32(0.01)},
            [1, 2, 3, nan],
        ),
        (
            np.array([10, 20, 65531, 30], "u2").view("i2"),
            {
                "_Unsigned": "true",
                "valid_range": np.array([0, 65530], "u2").view("i2"),
                "scale_factor": 0.01,
            },
            [0.1, 0.2, nan, 0.3],
        ),
        (
            np.array([1, 2, 3, 101], "i2"),
            {"add_offset": 1e3, "valid_range": np.array([0, 100], "i2")},
            [1001, 1002, 1003, nan],
        ),
        (np.array([1, 2, 3, 2**64 - 2], "u8"), {}, [1, 2, 3, nan]),
        (np.array([1, 2, 3, 4], "i2"), {"_FillValue": np.int16(-1)}, [1, 2, 3, 4]),
    ],
)
def test_packed_and_unwritten_values(netcdf, stored, attrs, values):
    assert_array_equal(both(netcdf(t=TIME, x=("t", stored, attrs)))[0]["x"], values)


def test_values_changed_in_a_dataset_are_not_packed_again(netcdf):
    dataset = xr.load_dataset(
        netcdf(t=TIME, x=("t", np.arange(4, dtype="i2"), {"scale_factor": 0.5}))
    )
    dataset["x"].values += 0.125
    assert mipy.read(dataset)["x"].tolist() == [0.125, 0.625, 1.125, 1.625]


@pytest.mark.parametrize(
    ("units", "start", "first"),
    [
        ("hours since 2020-01-01 06", 0, "2020-01-01 06:00"),
        ("hours since 2020-01-01T06Z", 0, "2020-01-01 06:00"),
        ("hours since 2020-01-01  06:00:00", 0, "2020-01-01 06:00"),
        ("seconds since 1992-10-8 15:15:42.5 -6:00", 0, "1992-10-08 21:15:42.5"),
        ("days since -4713-01-01T00:00:00Z", 2458862, "2020-01-13"),
    ],
)
def test_time_origins(netcdf, units, start, first):
    attrs = {"units": units, "calendar": "julian" if start else "standard"}
    data, _ = both(netcdf(t=("t", start + np.arange(4.0), attrs), x=X))
    assert list(data.index) == [
        pd.Timestamp(first) + pd.Timedelta(n, units.split()[0]) for n in range(4)
    ]


def test_variables_in_groups(netcdf):
    path = netcdf(t=TIME, x=X)
    with netCDF4.Dataset(path, "a") as file:
        for name in ("hs", "x"):
            file.createGroup("waves").createVariable(name, "f8", "t")[:] = [5, 6, 7, 8]
    assert mipy.read(path).iloc[0].to_dict() == {"x": 0, "hs": 5, "waves_x": 5}


def profiles(netcdf, depths):
    return netcdf(
        time=("profile", [0, 0, 1], HOURS),
        name=("st", [7, 8], {"cf_role": "timeseries_id"}),
        owner=("profile", [0, 1, 0], {"instance_dimension": "st"}),
        size=("profile", [2, 1, 2], {"sample_dimension": "obs"}),
        battery=("profile", [1.0, 2, 3], {}),
        z=("obs", depths, {"axis": "Z", "units": "m"}),
        temp=("obs", np.arange(5.0), {}),
    )


def test_ragged_profiles_get_a_column_for_each_depth_or_a_warning(netcdf):
    data, _ = both(profiles(netcdf, [1.0, 5, 5, 1, 5]))
    assert data["station"].tolist() == ["7", "8", "7"]
    assert_array_equal(data[["temp_1m", "temp_5m"]], [[0, 1], [nan, 2], [3, 4]])
    with pytest.warns(DataWarning, match="'temp' lies on no time axis"):
        mipy.read(profiles(netcdf, [1.0, 1, 5, 1, 5]))


def test_names_in_a_stated_encoding(netcdf):
    names = np.frombuffer("MåløyMæløy".encode("latin-1"), "S1").reshape(2, 5)
    path = netcdf(
        t=TIME, name=("st l", names, {"cf_role": "timeseries_id"}), x=("st t", np.ones((2, 4)), {})
    )
    with netCDF4.Dataset(path, "a") as file:
        file["name"].setncattr("_Encoding", "latin-1")
    assert set(both(path)[0]["station"]) == {"Måløy", "Mæløy"}


def test_a_spread_is_no_direction_whatever_its_standard_name(netcdf):
    wind = {"standard_name": "wind_from_direction"}
    path = netcdf(
        t=TIME,
        a=(
            "t",
            [5.0, 9, 12, 30],
            {**wind, "units": "degree", "cell_methods": "time: standard_deviation"},
        ),
        b=("t", [5.0, 359, 12, 300], {**wind, "units": "Degrees clockwise from true north"}),
    )
    assert mipy.read(path).attrs["kinds"] == {"a": "positive", "b": "degrees"}


def test_a_huge_coordinate_is_refused_before_it_is_loaded(netcdf):
    path = netcdf(t=TIME, x=X)
    with netCDF4.Dataset(path, "a") as file:
        file.createDimension("gps", 10**9)
        file.createVariable("lat", "f4", "gps", zlib=True)
    with pytest.raises(FileError, match=r"'lat' .* 1,000,000,000 cells"):
        mipy.read(path)
    with xr.open_dataset(path) as dataset:
        assert len(mipy.read(dataset.drop_vars("lat"))) == 4


THREADS = """
import sys
from concurrent.futures import ThreadPoolExecutor
import mipy

mi = mipy.impute(mipy.read(sys.argv[1]), "sample", m=2, seed=1, workers=1)

def work(number):
    target = f"{sys.argv[1]}.{number}.nc"
    if number % 8 == 0:
        mi.export(target)
    elif number % 8 == 1:
        mi.save(target)
        mipy.load(target)
    return len(mipy.read(sys.argv[1]))

with ThreadPoolExecutor(4) as pool:
    print(sum(pool.map(work, range(64))))
"""


def test_reading_and_saving_on_several_threads(netcdf):
    # In a process of its own, because the failure is a crash.
    path = netcdf(t=TIME, x=("t", [1.0, nan, 3, 4], {}))
    run = subprocess.run([sys.executable, "-c", THREADS, path], capture_output=True, check=False)
    assert (run.returncode, run.stdout.strip()) == (0, b"256")

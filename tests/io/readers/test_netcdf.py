import gzip

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy import nan
from numpy.testing import assert_array_equal

import mipy
from mipy.errors import DataWarning, FileError, OptionError
from mipy.io.readers.netcdf.variable import Variable

pytestmark = pytest.mark.filterwarnings("error::mipy.errors.MipyWarning")

HOURS = {"units": "hours since 2020-01-01"}
TIME = ("t", [0, 1, 2], HOURS)
METRES = {"units": "m"}
HS = ("t", [1.0, 2, 3], METRES)
NORTH, EAST = {"units": "degrees_north"}, {"units": "degrees_east"}
STAMPS = pd.date_range("2020-01-01", periods=3, freq="h")


@pytest.mark.parametrize(
    ("values", "attrs"),
    [
        (25567 + np.arange(3) / 24 - 3e-10, {"units": "days since 1950-01-01T00:00:00Z"}),
        (np.float32(18262 + np.arange(3) / 24), {"units": "days since 1970-1-1 0:00:00 0:00"}),
        ([0, 3600, 7200], {"units": "seconds since 2019-12-31 18:00:00 -6:00"}),
        ([0, 60, 120], {"units": "Minutes since 2020-01-01 05:30:00+05:30"}),
        (17698224.0 + np.arange(3), {"units": "hours since 1-1-1 00:00:0.0"}),
        ([2 * 3600e3, 0, 3600e3], {"units": "milliseconds since 2020-01-01 00:00:00 UTC"}),
    ],
)
def test_time_under_any_name_and_unit(netcdf, values, attrs):
    data = mipy.read(netcdf(when=("n", values, attrs), hs=("n", [1.0, 2, 3], METRES)))
    assert (data.index.tolist(), data.index.name, list(data)) == (STAMPS.tolist(), "time", ["hs"])


def test_fast_records_keep_their_fractions_and_undated_ones_go(netcdf):
    time = ("t", [0, 0.25, -1, 0.5], {"units": "seconds since 2020-01-01", "_FillValue": -1.0})
    data = mipy.read(netcdf(t=time, z=("t", [1.0, 2, 3, 4], METRES)))
    assert (data.index.microsecond.tolist(), data["z"].tolist()) == ([0, 250000, 500000], [1, 2, 4])
    assert "1 records with no time" in data.attrs["notes"][0]


@pytest.mark.parametrize(
    ("time", "message"),
    [
        (("t", [0, 1, 2], {**HOURS, "calendar": "360_day"}), "360_day calendar"),
        (("t", [0, 1, 2], {"units": "months since 2020-01-01"}), "no exact real dates"),
        (("t", [0, 1, 2], {"units": "days since launch"}), "no readable date"),
        (("t", [0, 1, 1e20], HOURS), "outside the years"),
    ],
)
def test_times_that_are_no_dates(netcdf, time, message):
    with pytest.raises(FileError, match=message):
        mipy.read(netcdf(t=time, hs=HS))


def test_singletons_and_position_dimensions_as_long_as_time(netcdf):
    data = mipy.read(
        netcdf(
            t=TIME,
            LATITUDE=("LATITUDE", [50.0, 50, 50], NORTH),
            LONGITUDE=("LONGITUDE", [2.0, 2, 2], EAST),
            hs=("one t two", [[[1.0], [2], [3]]], METRES),
            tp=("t", [5.0, 6, 7], {"units": "seconds", "long_name": "peak period"}),
            about={"platform_code": "A1"},
        )
    )
    assert data.to_dict("list") == {"hs": [1, 2, 3], "tp": [5, 6, 7]}
    assert data.attrs["positions"] == {"A1": [50, 2]}


@pytest.mark.parametrize("through_xarray", [None, {}, {"decode_cf": False}])
def test_packing_fill_values_and_valid_ranges(netcdf, through_xarray):
    packed = {"scale_factor": np.float32(0.001), "units": "degree", "long_name": "direction"}
    path = netcdf(
        t=TIME,
        a=(
            "t",
            [360000, -3000, -9],
            {**packed, "valid_range": np.int32([0, 360000]), "_FillValue": -9},
        ),
        b=(
            "t",
            np.int16([10, 20, 30]),
            {"scale_factor": 0.5, "add_offset": 1.0, "valid_max": 11.0},
        ),
        c=(
            "t",
            np.float32([1.5, 0.1, 1e35]),
            {"missing_value": np.float32(1e35), "valid_min": 0.1},
        ),
        d=("t", [1, 9.969209968386869e36, 3], METRES),
        e=("t", np.int8([1, -56, 3]), {"_Unsigned": "true", "units": "m"}),
        f=("t", [1.0, 2, 3], {"valid_min": -90.0, "valid_max": -90.0}),
    )
    source = path if through_xarray is None else xr.load_dataset(path, **through_xarray)
    with pytest.warns(DataWarning, match="a 1 outside the valid range; b 1 outside"):
        data = mipy.read(source)
    expected = [[360, nan, nan], [6, 11, nan], [1.5, 0.1, nan], [1, nan, 3], [1, 200, 3], [1, 2, 3]]
    np.testing.assert_allclose(data.T, expected, rtol=1e-7)


def test_directions_are_told_from_spreads_and_positions(netcdf):
    def angle(units="degree", **attrs):
        return ("t", [10, 20, 350], {"units": units, **attrs})

    data = mipy.read(
        netcdf(
            t=TIME,
            to=angle(standard_name="sea_surface_wave_to_direction"),
            unnamed=angle(long_name="sea surface wave mean direction"),
            true=angle("degrees_true"),
            turn=("t", [0.1, -3, 2], {"units": "rad", "long_name": "wind direction"}),
            spread=angle(standard_name="sea_surface_wave_directional_spread"),
            wdir_std=angle(long_name="Wind direction standard deviation"),
            tilt=("t", [1.5, 2, 3], {"units": "degree"}),
            x=angle("degrees_east"),
            gust=("t", [1.0, -1, 2], {"units": "m/s"}),
        )
    )
    assert data.attrs["kinds"] == {
        **dict.fromkeys(["to", "unnamed", "true"], "degrees"),
        "turn": "radians",
        "spread": "positive",
        "wdir_std": "positive",
        "gust": "continuous",
    }
    assert data["to"].tolist() == [10, 20, 350] and "x" not in data


def test_levels_become_columns_only_where_there_are_several(netcdf):
    fill = {"_FillValue": -1.0, "units": "m s-1"}
    path = netcdf(
        t=TIME,
        DEPH=("t DEPTH", [[-10, -2.5, 0]] * 3, {"standard_name": "depth", "units": "m"}),
        WSPD=("t DEPTH", [[5.0, 4, -1], [6, -1, -1], [7, 6, -1]], fill),
        HCSP=("t DEPTH", [[-1, -1, 0.5]] * 3, fill),
    )
    data = mipy.read(path)
    assert list(data) == ["WSPD_10m", "WSPD_2p5m", "HCSP"]
    assert_array_equal(data.T, [[5, 6, 7], [4, nan, 6], [0.5] * 3])
    assert list(mipy.read(path, variables=["HCSP", "WSPD"])) == ["HCSP", "WSPD_10m", "WSPD_2p5m"]
    assert list(mipy.read(path, variables="WSPD_10m")) == ["WSPD_10m"]


def test_several_time_axes_and_spectra(netcdf):
    path = netcdf(
        waveTime=("waveTime", [0, 1, 2], HOURS),
        sstTime=("sstTime", [0.1, 1.1], HOURS),
        hs=("waveTime", [1.0, 2, 3], {"standard_name": "sea_surface_wave_significant_height"}),
        energy=("waveTime frequency", np.ones((3, 4)), {}),
        sst=("sstTime", [14.0, 15], {}),
    )
    with pytest.warns(DataWarning, match="several time axes.*'sst'"):
        assert list(mipy.read(path)) == ["hs"]
    both = mipy.read(path, variables=["hs", "sst"], freq="auto")
    assert_array_equal(both, [[1, 14], [2, 15], [3, nan]])
    with pytest.raises(FileError, match="Spectra are not imputed"):
        mipy.read(path, variables=["energy"])
    with pytest.raises(OptionError, match="Did you mean 'sst'"):
        mipy.read(path, variables=["hs", "ssst"])


NAMES = ("site", ["A", "B"], {"cf_role": "timeseries_id"})
FLAT = {"time": ("obs", [0, 1, 0, 1], HOURS), "hs": ("obs", [1.0, 2, 3, 4], METRES)}
LAYOUTS = {
    "orthogonal": {"time": ("t", [0, 1], HOURS), "hs": ("t site", [[1.0, 3], [2, 4]], METRES)},
    "incomplete": {
        "time": ("site n", [[0, 1, -1], [-1, 0, 1]], {**HOURS, "_FillValue": -1}),
        "hs": ("site n", [[1.0, 2, 0], [0, 3, 4]], METRES),
    },
    "contiguous": {**FLAT, "size": ("site", [2, 2], {"sample_dimension": "obs"})},
    "before CF 1.6": {**FLAT, "size": ("site", [2, 2], {"CF:ragged_row_count": "obs"})},
    "indexed": {**FLAT, "owner": ("obs", [0, 0, 1, 1], {"instance_dimension": "site"})},
    "flat": {**FLAT, "name": ("obs", ["A", "A", "B", "B"], {"cf_role": "timeseries_id"})},
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_station_layout_gives_one_table(netcdf, layout):
    path = netcdf(**{"name": NAMES, **LAYOUTS[layout]})
    for source in (path, xr.load_dataset(path)):
        data = mipy.read(source)
        assert data.to_dict("list") == {"station": ["A", "B", "A", "B"], "hs": [1, 3, 2, 4]}
        assert data.index.hour.tolist() == [0, 0, 1, 1]
        assert mipy.read(source, station="B").to_dict("list") == {"hs": [3, 4]}
    with pytest.raises(OptionError, match=r"station 'C'.* 'A', 'B'"):
        mipy.read(path, station=["A", "C"])


def test_a_small_grid_has_a_column_for_each_point(netcdf):
    path = netcdf(
        t=TIME,
        lat=("lat", [1.5, -2], NORTH),
        lon=("lon", [-3.0, 4], EAST),
        hs=("lon t lat", np.arange(12.0).reshape(2, 3, 2), METRES),
    )
    data = mipy.read(path)
    assert list(data) == ["hs_3W_1p5N", "hs_3W_2S", "hs_4E_1p5N", "hs_4E_2S"]
    assert data["hs_4E_1p5N"].tolist() == [6, 8, 10]
    assert mipy.read(path, variables="hs_3W_2S").to_dict("list") == {"hs_3W_2S": [1, 3, 5]}


def test_a_large_grid_says_how_to_pick_a_point_and_that_works(netcdf):
    path = netcdf(
        t=TIME,
        lat=("lat", np.arange(7.0), NORTH),
        lon=("lon", np.arange(7.0), EAST),
        hs=("t lat lon", np.arange(147.0).reshape(3, 7, 7), METRES),
    )
    with pytest.raises(FileError, match=r"gridded.*sel\(lat=\.\.\., lon=\.\.\., method='nearest'"):
        mipy.read(path)
    point = xr.load_dataset(path).sel(lat=2, lon=3, method="nearest")
    assert mipy.read(point)["hs"].tolist() == [17, 66, 115]


def test_only_what_is_asked_for_is_loaded(netcdf, monkeypatch):
    loaded, raw = set(), Variable.raw
    monkeypatch.setattr(Variable, "raw", lambda v, *rest: loaded.add(v.name) or raw(v, *rest))
    flag = ("t", [1, 1, 1], {})
    mipy.read(netcdf(t=TIME, hs=HS, hs_qc=flag, tp=HS, tp_qc=flag), variables=["hs"])
    assert loaded == {"t", "hs", "hs_qc"}


def test_a_dataset_with_no_time_is_a_plain_table():
    frame = pd.DataFrame({"x": [1.5, nan], "n": [3, 4], "word": ["a", "b"], "ok": [True, False]})
    assert mipy.read(frame.to_xarray()).to_numpy().tolist()[0] == [1.5, 3, "a", True]
    assert mipy.read(frame.to_xarray())["n"].dtype == np.int64


@pytest.mark.parametrize("unlimited", [(), ("t",)])
@pytest.mark.parametrize(
    "form", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4"]
)
def test_a_truncated_file_is_never_read_as_zeros(netcdf, write, form, unlimited):
    path = netcdf(form=form, unlimited=unlimited, t=TIME, n=("t", np.int16([1, 2, 3]), {}), hs=HS)
    content = path.read_bytes()
    assert mipy.read(write(gzip.compress(content), "a.nc.gz")).equals(mipy.read(path))
    # The library may pad a classic file beyond its last value.
    for size in (6, 60, len(content.rstrip(b"\0")) - 1):
        with pytest.raises(FileError, match=r"cut\.nc is cut short"):
            mipy.read(write(content[:size], "cut.nc"))


def test_a_large_file_is_refused_before_it_is_loaded(netcdf, monkeypatch):
    path = netcdf(t=TIME, hs=HS)
    monkeypatch.delattr(Variable, "raw")
    with pytest.raises(FileError, match=r"6 cells, and the limit is 5.*max_cells"):
        mipy.read(path, max_cells=5)

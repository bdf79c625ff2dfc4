"""Agencies' own files, against netCDF4 and pandas used directly."""

from datetime import datetime

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import mipy

pytestmark = pytest.mark.filterwarnings("ignore::mipy.errors.MipyWarning")

CODES = {"WDIR": 999, "MWD": 999, "ATMP": 999, "WTMP": 999, "DEWP": 999, "PRES": 9999}
#: For each file: its time variable, its number of columns, and its directions.
NETCDF = {
    "NOAA_NDBC": ("time", 13, "mean_wv_dir wdir"),
    "vcaf1": ("time", 13, "wind_dir mean_wave_dir"),
    "IR_": ("TIME", 11, "VDIR WDIR HCDT"),
    "GL_": ("TIME", 8, "WDIR"),
    "AR_TS_MO_Draugen": ("TIME", 11, "HCDT WDIR"),
    "AR_TS_MO_Ekofisk": ("TIME", 17, "HCDT_10m HCDT_0m WDIR_102m WDIR_10m"),
    "028p0": ("waveTime", 6, "waveDp"),
    "IMOS_ANMN": ("TIME", 13, "WPDI"),
    "IMOS_NTP": ("TIME", 8, "WPDI SSWMD"),
    "Station": ("time", 17, "wd mwd"),
    "hs_USACE": ("time", 2, ""),
    "sgpmet": ("time", 21, "wdir_vec_mean"),
    "w0n140w": ("time", 4, "WD_410"),
}


def test_ndbc(sample_data):
    paths = sorted((sample_data / "ndbc").iterdir())
    assert paths
    for path in paths:
        table = pd.read_csv(path, sep=r"\s+", dtype=str, na_values="MM")
        table = table[table.iloc[:, 0] != "#yr"].astype(float)
        table = table.rename(columns={"WD": "WDIR", "BAR": "PRES"})
        clock = table.iloc[:, : table.columns.get_loc("WDIR")]
        times = [
            datetime(y + 1900 * (y < 100), *rest) for y, *rest in clock.astype(int).values.tolist()
        ]
        table = table.drop(columns=clock.columns).set_axis(times).sort_index()
        table = table.mask(table == pd.Series({name: CODES.get(name, 99) for name in table}))
        # Where a time is repeated, at most one of its records has values.
        assert table.groupby(level=0).nunique().max(axis=None) == 1
        table, data = table.groupby(level=0).first(), mipy.read(path, qc="none")
        assert list(data) == list(table) and list(data.index) == list(table.index)
        assert_array_equal(data, table)
        assert not (data["DPD"] == 0).any() or not (mipy.read(path)["DPD"] == 0).any()


def flagged(file, name, shape):
    """The bad and suspect values, by each provider's own documentation."""
    primary = getattr(file[name], "ancillary_variables", f"{name}_QC").split()[0]
    if primary in file.variables:
        return np.isin(file[primary][:].filled(0), [3, 4, 9]).reshape(shape)
    if f"qc_{name}" in file.variables:
        return (file[f"qc_{name}"][:] != 0).reshape(shape)
    if (epic := f"Q{name.replace('_', '_5')}") in file.variables:
        return np.isin(file[epic][:], [0, 4, 5]).reshape(shape)
    return np.zeros(shape, bool)


@pytest.mark.parametrize("qc", ["standard", "none"])
@pytest.mark.parametrize("prefix", NETCDF)
def test_netcdf(sample_data, prefix, qc):
    (path,) = (sample_data / "netcdf").glob(f"{prefix}*")
    time, width, directions = NETCDF[prefix]
    data = mipy.read(path, qc=qc)
    assert data.shape[1] == width and data.index.is_monotonic_increasing
    assert [n for n, kind in data.attrs["kinds"].items() if kind == "degrees"] == directions.split()
    if qc == "none":
        with xr.open_dataset(path) as dataset:
            assert_frame_equal(mipy.read(dataset, qc=qc), data, check_dtype=False)
    with netCDF4.Dataset(path) as file:
        if "station" in data:
            names, sizes = (("station", "rowSize"), ("station_name", "row_size"))[
                prefix != "Station"
            ]
            owners = np.repeat(netCDF4.chartostring(file[names][:]), file[sizes][:])
            data = data.sort_values("station", kind="stable")
            assert data.pop("station").tolist() == owners.tolist()
        stamps = netCDF4.num2date(file[time][:], file[time].units, only_use_cftime_datetimes=False)
        assert data.index.tolist() == pd.DatetimeIndex(stamps).round("s").tolist()
        for name in {n if n in file.variables else n.rsplit("_", 1)[0] for n in data}:
            values = np.ma.filled(file[name][:].astype(float), np.nan).reshape(len(data), -1)
            used = ~np.isnan(values).all(axis=0)
            if qc == "standard":
                values[flagged(file, name, values.shape)] = np.nan
            ours = data[[name]] if name in data else data.filter(regex=f"^{name}_")
            assert_allclose(ours, values[:, used] if used.any() else values, rtol=1e-6)
            assert data.attrs["units"][ours.columns[0]] == file[name].units


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("ozoneNA.csv", {"index_col": 0}),
        ("ozoneNA_semicolon_nowind.csv", {"index_col": 0, "sep": ";"}),
        ("ozone.txt", {"sep": " "}),
        ("adriatic_wind_waves.csv", {}),
    ],
)
def test_tables(sample_data, name, options):
    path = sample_data / "tables" / name
    assert_frame_equal(mipy.read(path), pd.read_csv(path, **options))


def test_erddap(sample_data):
    (path,) = (sample_data / "tables").glob("cwwc*")
    table, data = pd.read_csv(path, skiprows=[1], parse_dates=["time"]), mipy.read(path)
    assert data.index.tolist() == table["time"].dt.tz_convert(None).tolist()
    assert_array_equal(data, table.drop(columns=["station", "time"]))
    assert data.attrs["kinds"]["wd"] == "degrees"

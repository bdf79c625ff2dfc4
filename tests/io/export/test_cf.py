import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import mipy
from mipy.errors import FileError
from mipy.io import export_record, load_record

pytestmark = pytest.mark.filterwarnings("ignore::mipy.errors.MipyWarning")


def test_values_flags_and_attributes_survive_saving_and_export(mi, tmp_path):
    mi.save(tmp_path / "saved.nc")
    export_record(load_record(tmp_path / "saved.nc"), tmp_path / "out.nc")
    with netCDF4.Dataset(tmp_path / "out.nc") as file:
        hs, flag = file["hs"], file[file["hs"].ancillary_variables]
        assert (hs.dimensions, hs.units) == (("imputation", "time"), "m")
        assert hs.standard_name == "sea_surface_wave_significant_height"
        assert_array_equal(hs[:], [frame["hs"] for frame in mi])
        assert flag.flag_meanings.split()[1] == "imputed"
        assert_array_equal(flag[:], mi.data["hs"].isna())
        assert file["sea_state"][2].tolist() == mi[2]["sea state"].tolist()
        assert (file["wdir"].units, file["wdir"].original_units) == ("degree", "degT")
        assert (file.license, file.Conventions, file["latitude"][...]) == ("CC0", "CF-1.8", 50)
        assert "_FillValue" not in file["time"].ncattrs()
    dataset = xr.load_dataset(tmp_path / "out.nc")
    memory = mi.to_xarray()
    assert dataset.equals(memory.assign_coords(time=memory["time"].astype(dataset["time"].dtype)))
    again = mipy.read(dataset.isel(imputation=1))
    assert again[["hs", "wdir"]].equals(mi[1][["hs", "wdir"]])
    assert again.attrs["kinds"]["wdir"] == "degrees"
    with pytest.raises(FileError, match="4 completed data sets"):
        mipy.read(tmp_path / "out.nc")
    with pytest.raises(FileError, match=r"mipy\.load"):
        mipy.read(tmp_path / "saved.nc")


@pytest.mark.parametrize(("rows", "dims"), [(40, ("station", "time")), (37, ("row",))])
def test_stations(rng, tmp_path, rows, dims):
    times = pd.date_range("2020-01-01", periods=20, freq="h", name="time", unit="us").repeat(2)
    frame = pd.DataFrame({"station": ["B", "A"] * 20, "x": rng.normal(size=40)}, times)[:rows]
    frame.iloc[[2, 5], 1] = np.nan
    mi = mipy.impute(frame, "chained", m=2, seed=1, by="station")
    export_record(mi.record, tmp_path / "out.nc")
    dataset = xr.load_dataset(tmp_path / "out.nc")
    assert dataset["x"].dims == ("imputation", *dims)
    again = mipy.read(dataset.isel(imputation=1))
    assert again.to_dict("list") == mi[1].to_dict("list") and again.index.equals(frame.index)


@pytest.mark.parametrize(
    "index",
    [
        None,
        pd.Index([3, 3, 1] * 4),
        pd.Index(list("abcdefghijkl"), name="a/b"),
        pd.MultiIndex.from_product([["u", "v"], range(6)]),
        pd.date_range("2020-01-01", periods=12, tz="Europe/Oslo"),
        pd.period_range("2020-01", periods=12, freq="M"),
    ],
)
def test_any_index_any_name_and_cells_left_missing(rng, tmp_path, index):
    names = ["a/b", 7, "imputation", "row", "a_b_imputed"]
    frame = pd.DataFrame(rng.normal(size=(12, 5)), index, names)
    frame.iloc[[1, 4], :2] = np.nan
    frame["level"] = pd.Categorical([1, 2, None] * 4, ordered=True)
    frame["count"] = pd.array([1, 5, 9, None] * 3, "Int64")
    mi = mipy.impute(frame, "chained", m=2, seed=1, where={7: False})
    export_record(mi.record, tmp_path / "out.nc")
    dataset = xr.load_dataset(tmp_path / "out.nc")
    by_name = {v.attrs.get("original_name", n): v for n, v in dataset.data_vars.items()}
    for name in frame:
        assert_array_equal(by_name[str(name)][1], mi[1][name].astype(float))
    assert dataset[by_name["7"].ancillary_variables].values.tolist()[:2] == [0, 2]


def test_the_file_keeps_to_the_types_names_and_units_of_its_convention(rng, tmp_path):
    units = {"p": "mb", "P": "ms-1", "Solar.R": "0.1 degrees Celsius", "7": "FTU"}
    frame = pd.DataFrame(rng.normal(size=(12, 4)), rng.permutation(12), list(units))
    frame = frame.assign(k=range(12), big=2**60)
    frame.iloc[:2, 0] = np.nan
    names = {"p": "air_pressure", "P": "gust", "Solar.R": "height"}
    frame.attrs = {
        "units": units,
        "attributes": {n: {"standard_name": s} for n, s in names.items()},
    }
    mipy.impute(frame, "sample", m=2, seed=1).export(tmp_path / "out.nc")
    with netCDF4.Dataset(tmp_path / "out.nc") as file:
        written = [file[name] for name in ("p", "P_", "Solar_R", "column_7")]
        assert [getattr(v, "units", None) for v in written] == ["hPa", "m/s", "0.1 degC", None]
        assert [v.original_units for v in written] == list(units.values())
        assert [getattr(v, "standard_name", None) for v in written[:3]] == [
            "air_pressure",
            None,
            None,
        ]
        assert all(v.ancillary_variables in file.variables for v in written)
        assert (file["k"].dtype, file["big"][0, 0]) == (np.int32, str(2**60))
        assert file["index"].dimensions == ("row",) and list(file["index"][:]) == list(frame.index)

import datetime
import decimal
import os
import subprocess
import sys
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr
from pandas.testing import assert_frame_equal

import mipy
from mipy.errors import DataError, FileError

pytestmark = pytest.mark.filterwarnings("ignore::mipy.errors.RepairWarning")

STAMPS = pd.date_range("2020-03-28", periods=6, freq="D")
ARRAYS = {
    "float32": np.array([1.5, np.nan, 2, 3, 9.96921e36, 5], "float32"),
    "int64": np.array([2**62 + 1, -1, 0, -9223372036854775806, 4, 5]),
    "uint8": np.array([255, 0, 1, 2, 3, 4], "uint8"),
    "bool": np.array([True, False] * 3),
    "complex": np.arange(6) * (1 + 2j),
    "Int64": pd.array([2**62 + 1, None, 3, 4, 5, 6], "Int64"),
    "UInt8": pd.array([255, None, 3, 4, 0, 6], "UInt8"),
    "Float32": pd.array([0.1, None, 3, 4, 5, 6], "Float32"),
    "boolean": pd.array([True, None, False, True, True, False]),
    "text": pd.Series(["é", None, "", "é", "NA", ""]).array,
    "string": pd.array(["a", None, "b\x00c", "a", "a", "b\x00c"], "string[python]"),
    "object text": pd.Series(["a", None, "b", np.nan, "a", "b"], dtype=object),
    "objects": pd.Series(
        [(1, "a"), decimal.Decimal("1.10"), datetime.date(2020, 1, 2), b"\xff", STAMPS[0], 3.5]
    ),
    "ordered": pd.Categorical(["z", None, "a", "m", "z", "a"], ["z", "m", "unused", "a"], True),
    "binned": pd.cut([1, 2, np.nan, 4, 5, 6], 3),
    "datetime": pd.DatetimeIndex([*STAMPS[:5], None]).as_unit("s"),
    "zoned": STAMPS.tz_localize("Europe/Rome"),
    "utc": STAMPS.tz_localize("UTC"),
    "offset": STAMPS.tz_localize("+05:30"),
    "timedelta": pd.to_timedelta([1, None, 3, 4, 5, 6], "h"),
    "period": pd.period_range("2020-01", periods=6, freq="M"),
    "interval": pd.interval_range(0, 6),
    "sparse": pd.arrays.SparseArray([1, np.nan, 3, 4, 4, 7]),
    "arrow float": pd.array([1.5, None, 3, 4, 5, 6], "double[pyarrow]"),
    "arrow int": pd.array([1, None, 3, 4, 5, 6], "int16[pyarrow]"),
    "arrow bool": pd.array([True, None, False, True, True, False], "bool[pyarrow]"),
    "arrow text": pd.array(["a", None, "b", "a", "b", "b"], pd.ArrowDtype(pa.string())),
    "arrow time": pd.array([*STAMPS[:5], None], "timestamp[us][pyarrow]"),
    "arrow list": pd.array([[1], None, [], [2, 3], [4], [5]], pd.ArrowDtype(pa.list_(pa.int8()))),
}
HOLES = [1.5, 2.5, np.nan, 4.5, 3.5, 9.5]


def assert_survives(mi, path):
    mi.save(path)
    back = mipy.load(path)
    assert_frame_equal(back.data, mi.data, check_exact=True, check_index_type=True)
    for ours, theirs in zip(back, mi, strict=True):
        assert_frame_equal(ours, theirs, check_exact=True)
    assert (back.kinds, back.log, back.seed) == (mi.kinds, mi.log, mi.seed)
    assert (back.data.attrs, repr(back)) == (mi.data.attrs, repr(mi))
    assert_frame_equal(back.traces, mi.traces)
    with xr.open_dataset(path) as dataset:
        assert dataset.load().attrs["mipy_format_version"] == 1
    return back


@pytest.mark.parametrize("name", ARRAYS)
def test_any_dtype_survives_as_a_column_and_as_the_index(name, tmp_path):
    frame = pd.DataFrame({"y": HOLES, name: ARRAYS[name]})
    assert_survives(mipy.impute(frame, "chained", m=2, iterations=1, seed=1), tmp_path / "a.nc")
    if name not in ("sparse", "arrow list"):
        indexed = frame.set_index(name)
        assert_survives(
            mipy.impute(indexed, "chained", m=2, iterations=1, seed=1), tmp_path / "a.nc"
        )


@pytest.mark.parametrize(
    "labels",
    [
        pd.Index(["a/b", "a b", " a", "row", "imputation", "mipy_manifest"]),
        pd.Index(["", "é", "高さ", "x" * 400, "y", "y_imputed"], name="names"),
        pd.Index(
            [1, "1", 2.5, (1, 2), True and "t", datetime.date(2020, 1, 1)], tupleize_cols=False
        ),
        pd.MultiIndex.from_product([["a", "b"], [1, 2, 3]], names=["letter", None]),
        pd.RangeIndex(10, 22, 2, name=3),
        STAMPS,
    ],
)
def test_any_labels_survive(labels, tmp_path):
    values = np.array([np.roll(HOLES, shift) for shift in range(6)])
    frame = pd.DataFrame(values, labels, labels)
    assert_survives(mipy.impute(frame, "chained", m=2, iterations=1, seed=1), tmp_path / "a.nc")


def test_settings_survive(frame, tmp_path):
    frame.attrs = {"units": {"a": "m"}, "kinds": {"c": mipy.Circular(24)}}
    late = pd.Series(np.arange(200) > 150)
    mi = mipy.impute(frame, "pmm", m=2, donors=3, bounds={"a": (-9, None)}, ignore=late, seed=1)
    settings = assert_survives(mi, tmp_path / "a.nc").settings
    assert (settings["options"], settings["bounds"]) == ({"donors": 3}, {"a": (-9, None)})
    assert settings["ignore"].equals(late)


def test_xarray_alone_can_rebuild_a_data_set(frame, tmp_path):
    mi = mipy.impute(frame, m=3, seed=1)
    mi.save(tmp_path / "a.nc")
    with xr.open_dataset(tmp_path / "a.nc") as file:
        values = file["a"].to_numpy()
        values[file["a_row"]] = file["a_imputed"].isel(imputation=2)
    np.testing.assert_array_equal(values, mi[2]["a"])


def test_a_file_of_format_1_opens():
    folder = Path(__file__).parent / "saved"
    mi = mipy.load(folder / "format_1.nc")
    assert mi.long().to_csv(lineterminator="\n") == (folder / "format_1.csv").read_text("utf-8")
    assert (mi.m, mi.seed, mi.method, mi.kinds["wind"]) == (2, 1, "chained", "degrees")
    assert list(mi[0]["sea"].cat.categories) == ["calm", "moderate", "rough"]
    assert [entry.column for entry in mi.log.repairs if entry.event == "empty"] == ["empty"]


def test_a_file_of_format_2_opens():
    folder = Path(__file__).parent / "saved"
    mi = mipy.load(folder / "format_2.nc")
    assert mi.long().to_csv(lineterminator="\n") == (folder / "format_2.csv").read_text("utf-8")
    assert len(mi[0]) == 4 < len(mi.data) and mi[0]["high"].dtype == bool


def test_a_newer_format_is_refused(frame, tmp_path):
    mipy.impute(frame, m=2, seed=1).save(tmp_path / "a.nc")
    with netCDF4.Dataset(tmp_path / "a.nc", "a") as file:
        file.mipy_format_version = 99
    with pytest.raises(FileError, match=r"version 99.*Upgrade"):
        mipy.load(tmp_path / "a.nc")


def test_other_files_are_refused(frame, tmp_path):
    path = tmp_path / "a.nc"
    with pytest.raises(FileNotFoundError, match=r"a\.nc"):
        mipy.load(path)
    mipy.impute(frame, m=2, seed=1).save(path)
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(FileError, match="damaged"):
        mipy.load(path)
    with pytest.raises(FileError, match="not a saved imputation"):
        mipy.load(mipy.datasets.path("simulated_buoy"))


def test_a_failed_save_leaves_the_older_file(frame, tmp_path):
    path = tmp_path / "a.nc"
    path.write_text("older")
    with pytest.raises(DataError, match="Cannot save 'thing'"):
        mipy.impute(frame.assign(thing=object()), m=2, seed=1).save(path)
    assert (path.read_text(), os.listdir(tmp_path)) == ("older", ["a.nc"])


@pytest.mark.skipif(sys.platform == "win32", reason="needs a file-size limit")
def test_a_full_disk_leaves_the_older_file(tmp_path):
    path = tmp_path / "a.nc"
    path.write_text("older")
    code = (
        "import mipy, resource, sys\n"
        "mi = mipy.impute(mipy.datasets.simulated_buoy(), 'chained', m=2, iterations=1)\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (20000, 20000))\n"
        "try: mi.save(sys.argv[1])\n"
        "except mipy.MipyError as error: print(error, flush=True)"
    )
    done = subprocess.run([sys.executable, "-B", "-c", code, path], capture_output=True, text=True)
    assert "free space" in done.stdout
    assert (path.read_text(), os.listdir(tmp_path)) == ("older", ["a.nc"])

"""Small invented files, each with one habit of real providers."""

import warnings
from pathlib import Path

import pandas as pd
import pytest

import mipy

CASES = Path(__file__).parent / "cases"
pytestmark = pytest.mark.filterwarnings("error::mipy.errors.MipyWarning")


@pytest.mark.parametrize(
    ("name", "first", "rows", "passed"),
    [
        ("year_doy_hour.txt", "2020-01-01 00:00", 96, "Year DoY Hour"),
        ("knmi.txt", "2020-01-13 01:00", 96, "STN YYYYMMDD HH"),
        ("epoch.csv", "2020-01-13 00:00", 96, "Epoch Time"),
        ("seadatanet.nc", "2020-01-13 00:00", 20, ""),
        ("zone_in_header.csv", "2020-01-13 07:00", 14, "#"),
        ("usgs.rdb", "2020-01-13 05:00", 20, "agency_cd tz_cd 01_00065_cd"),
        ("toa5.dat", "2020-01-13 00:00", 20, "RECORD"),
        ("meds.csv", "2020-01-13 00:00", 96, ""),
        ("short_rows.adcp", "2020-01-13 00:00", 5, ""),
        ("flag_filled.csv", "2020-01-13 00:00", 96, "Temp Flag"),
    ],
)
def test_the_hours_are_found_and_only_measurements_are_modelled(name, first, rows, passed):
    data = mipy.read(CASES / name)
    assert list(data.index) == list(pd.date_range(first, periods=rows, freq="h"))
    assert " ".join(n for n, k in data.attrs["kinds"].items() if k == "passthrough") == passed


@pytest.mark.parametrize(
    ("name", "kind"), [("dirp.csv", "degrees"), ("tens_of_degrees.csv", "circular(36)")]
)
def test_directions(name, kind):
    data = mipy.read(CASES / name)
    assert data.attrs["kinds"][data.columns[-1]] == kind
    assert (
        data.iloc[:, -1].dropna().tolist()
        == pd.read_csv(CASES / name).iloc[:, -1].dropna().tolist()
    )


def test_a_loggers_code_gets_one_warning_and_can_be_kept():
    with warnings.catch_warnings(record=True, action="always") as caught:
        data = mipy.read(CASES / "code_7999.csv")
    assert len(caught) == 1 and "12 coded -7999" in str(caught[0].message)
    assert data["temp"].isna().sum() == 12 and data["temp"].min() > 0
    assert mipy.read(CASES / "code_7999.csv", keep_codes=True)["temp"].min() == -7999
    assert mipy.read(CASES / "code_7999.csv", na_values=-7999).equals(data)


def test_a_buoy_beside_a_model_keeps_its_hours():
    data = mipy.read([CASES / "buoy.csv", CASES / "model.csv"], wide=True)
    for name in ("buoy", "model"):
        assert (
            data[f"hs_{name}"].dropna().tolist()
            == pd.read_csv(CASES / f"{name}.csv")["hs"].tolist()
        )

"""Real files of 24 kinds of station, against the figures in their folder's index."""

import csv
import re

import pytest

import mipy

pytestmark = pytest.mark.filterwarnings("ignore::mipy.errors.DataWarning")

#: The index's wording, where it is not a column's name.
COLUMNS = {"6th column": "column_6", "Temp": "Temp, °C"}
DIRECTIONS = {
    "44029.adcp": 20,
    "spotter_download.csv": 5,
    "eccc_hourly.csv": 1,
    "mhl_syddow.csv.zip": 1,
}


def test_times_counts_means_and_directions(sample_data):
    folder = sample_data.parent / "stations"
    if not folder.is_dir():
        pytest.skip("the stations' files are not beside the sample data")
    with (folder / "index.tsv").open() as file:
        entries = list(csv.DictReader(file, delimiter="\t"))
    assert len(entries) >= 24
    for entry in entries:
        pattern = r"(.+): (\d+) valid, mean ([\d.]+); directions: ([^;]+)"
        name, count, mean, directions = re.match(pattern, entry["read_directly"]).groups()
        data = mipy.read(folder / entry["file"])
        name = name if name in data else next(n for n in data if n.startswith(COLUMNS[name]))
        if entry["file"].startswith("cr10x"):  # its first 99 records are in the file twice
            table = mipy.read(folder / entry["file"], time=False, na_values=-7999)
            assert table[name].count() == int(count)
            count, mean = table.drop_duplicates()[name].agg(["count", "mean"])
        assert data.index.dtype.kind == "M", entry["file"]
        assert data[name].count() == int(count), entry["file"]
        assert data[name].mean() == pytest.approx(float(mean), abs=1e-4), entry["file"]
        found = [n for n, kind in data.attrs["kinds"].items() if re.match("degrees|circ", kind)]
        if entry["file"] in DIRECTIONS:
            assert len(found) == DIRECTIONS[entry["file"]]
        else:
            assert ", ".join(found) == re.sub(r"^none$| \(990.*", "", directions), entry["file"]

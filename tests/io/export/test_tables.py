import csv

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import mipy
from mipy.errors import DataWarning, OptionError
from mipy.io import export_record
from mipy.table.spreadsheets import escape, unescape

pytestmark = pytest.mark.filterwarnings("ignore::mipy.errors.MipyWarning")

FORMULAS = ["=1+1", "@SUM(A1)", "-2+3", "+cmd", "'=quoted"]


@pytest.mark.parametrize("suffix", [".csv", ".csv.gz", ".tsv", ".parquet", ".xlsx"])
def test_a_long_table_comes_back(mi, tmp_path, suffix):
    export_record(mi.record, tmp_path / f"long{suffix}")
    again = mipy.MI.from_long(mipy.read(tmp_path / f"long{suffix}"))
    assert again.m == mi.m
    for ours, theirs in zip([mi.data, *mi], [again.data, *again], strict=True):
        assert_frame_equal(theirs, ours, check_freq=False, check_exact=suffix != ".xlsx")
    assert suffix != ".parquet" or again.kinds == mi.kinds


def test_the_layout_that_mice_expects(mi, tmp_path):
    export_record(mi.record, tmp_path / "long.csv")
    header, *rows = csv.reader((tmp_path / "long.csv").read_text("utf-8").splitlines())
    assert header == [".imp", ".id", "time", *mi.data.columns]
    assert [row[:2] for row in rows] == [[str(i), str(n + 1)] for i in range(5) for n in range(60)]
    assert (rows[0][3], rows[2][5], {row[6] for row in rows}) == (
        "NA",
        "NA",
        {"TRUE", "FALSE", "NA"},
    )


def test_text_stays_text_in_a_spreadsheet(rng, tmp_path):
    frame = pd.DataFrame({"=name": [*FORMULAS, None] * 4, "x": -rng.random(24)})
    mi = mipy.impute(frame, "chained", m=2, seed=1)
    for summary in (True, False):
        with pytest.warns(DataWarning, match="apostrophe"):
            export_record(mi.record, tmp_path / "out.csv", summary=summary)
        cells = {
            cell
            for row in csv.reader((tmp_path / "out.csv").read_text().splitlines())
            for cell in row
        }
        assert "'=name" in cells and not cells & {"=name", *FORMULAS[:4]}
    again = mipy.MI.from_long(mipy.read(tmp_path / "out.csv"))[1]
    assert_frame_equal(again.reset_index(drop=True), mi[1])
    export_record(mi.record, tmp_path / "out.xlsx")
    sheet = pytest.importorskip("openpyxl").load_workbook(tmp_path / "out.xlsx").active
    assert [(c.value, c.data_type) for c in sheet["C"][:6]] == [
        (t, "s") for t in ["=name", *FORMULAS]
    ]
    assert (
        mipy.MI.from_long(mipy.read(tmp_path / "out.xlsx"))[1]["=name"].tolist()
        == mi[1]["=name"].tolist()
    )


def test_harmless_labels_are_not_escaped():
    assert [escape(text) for text in ("+", "--", "-1", "a=b", "'tis")] == [
        "+",
        "--",
        "-1",
        "a=b",
        "'tis",
    ]
    assert [unescape(escape(text)) for text in FORMULAS] == FORMULAS


@pytest.mark.parametrize(("name", "summary"), [("out.json", False), ("out.nc", True)])
def test_an_unknown_suffix_writes_nothing(mi, tmp_path, name, summary):
    with pytest.raises(OptionError, match=r"\.parquet"):
        export_record(mi.record, tmp_path / name, summary=summary)
    assert not list(tmp_path.iterdir())

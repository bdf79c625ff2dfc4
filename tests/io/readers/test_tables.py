import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

import mipy
from mipy.errors import DataWarning, FileError, OptionError

pytestmark = pytest.mark.filterwarnings("error::mipy.errors.MipyWarning")

CLEAN = """time,hs,pres,n,état
2024-01-12 06:00,1.25,1013.5,3,calme
2024-01-13 18:30,,998.25,4,agitée
2024-01-14 00:00,-0.5,1001.0,5,calme
"""
EXPECTED = pd.DataFrame(
    {
        "hs": [1.25, nan, -0.5],
        "pres": [1013.5, 998.25, 1001],
        "n": [3, 4, 5],
        "état": ["calme", "agitée", "calme"],
    },
    pd.DatetimeIndex(["2024-01-12 06:00", "2024-01-13 18:30", "2024-01-14"], name="time").as_unit(
        "us"
    ),
)
HEADER, BODY = CLEAN.split("\n", 1)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
VARIANTS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-be"),
    "Windows": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old Mac": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "decimal commas": EUROPEAN,
    "thousands": EUROPEAN.replace("1013,5", "1.013,5").replace("1001", "1\xa0001"),
    "quoted thousands": CLEAN.replace("1013.5", '"1,013.5"'),
    "bars": CLEAN.replace(",", "|"),
    "blanks": CLEAN.replace(",,", ",NA,").replace(",", "   "),
    "separator line": f"sep=;\n{EUROPEAN}",
    "title": f"Buoy 7, hourly\nExported by: me\n\n{CLEAN}",
    "padded title": f"Buoy 7,,,,\n,,,,\n{CLEAN},,,,\n",
    "comments": f"# a, b, c, d, e\n# more\n{CLEAN}# end\n",
    "commented header": f"# made today\n# {CLEAN}",
    "units": f"{HEADER}\nUTC,m,hPa,,\n{BODY}",
    "blank rows": CLEAN.replace("\n", "\n\n  \n"),
    "padded cells": CLEAN.replace(",", " ,  "),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators below": f"{HEADER}\n" + BODY.replace("\n", ",\n"),
    "repeated header": CLEAN.replace("agitée\n", f"agitée\n{HEADER}\n"),
    "true minus": CLEAN.replace("-0.5", "−0.5"),
    "row names": "\n".join(f"{n or ''},{line}" for n, line in enumerate(CLEAN.splitlines())),
    **{
        f"missing as {word}": CLEAN.replace(",,", f",{word},")
        for word in ("NA", "n/a", "NaN", "null", "None", "#N/A", "#DIV/0!", ".", "-", "?", "MM")
    },
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_each_way_of_saving_gives_the_clean_table(write, variant):
    assert_frame_equal(mipy.read(write(VARIANTS[variant])), EXPECTED)


@pytest.mark.parametrize(
    "form",
    [
        "%d/%m/%Y %H:%M",
        "%m/%d/%Y %I:%M:%S %p",
        "%m/%d/%y %H:%M",
        "%d.%m.%Y %H:%M",
        "%Y/%m/%d %H:%M",
        "%d-%b-%Y %H:%M",
        "%a, %d %B %Y %H:%M GMT",
        "%b %d, %Y %H:%M",
        "%Y-%m-%dT%H:%M:%SZ",
        "%Y%m%d%H%M",
    ],
)
def test_date_spellings(write, form):
    assert_frame_equal(mipy.read(write(EXPECTED.to_csv(date_format=form))), EXPECTED)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("time,x\n2024-02-01T07:30+01:00,1\n2024-02-01T19:00-05:00,2", {}),
        ("Date,Time,x\n2024-02-01,6:30,1\n2024-02-01,24:00,2", {}),
        ("Date;x\n1 févr. 2024 6:30;1\n2 févr. 2024 0:00;2", {}),
        ("year,month,day,hour,min,x\n2024,2,1,6,30,1\n2024,2,2,0,0,2", {}),
        ("t,x\nminutes since 2024-02-01,m\n390,1\n1440,2", {}),
        ("time,x\n01/02/2024 06:30,1\n02/02/2024 00:00,2", {"dayfirst": True}),
        ("time,x\n24-02-01 06:30,1\n24-02-02 00:00,2", {"date_format": "%y-%m-%d %H:%M"}),
        ("time,x\n45323.2708333333,1\n45324,2", {"date_format": "excel"}),
        ("a,b,x\n20240201,630,1\n20240202,0,2", {"time": ["a", "b"]}),
    ],
)
def test_other_ways_to_tell_the_time(write, text, options):
    data = mipy.read(write(text), **options)
    assert data.index.tolist() == [pd.Timestamp("2024-02-01 06:30"), pd.Timestamp("2024-02-02")]
    assert data.to_dict("list") == {"x": [1, 2]}


@pytest.mark.parametrize(
    "text",
    [
        "date,x\n2020-01-05,1\n2019-03-07,2\n2021-01-01,3\n2018-01-01,4\n",
        "born,x\n1980-05-17,1\n1975-01-02,2\n1991-11-30,3\n1960-07-08,4\n",
        "date,x\n2024-01-02,1\n2024-01-02,2\n2024-01-01,3\n2024-01-01,4\n",
    ],
)
def test_dates_alone_make_no_time_series(write, text):
    data = mipy.read(write(text))
    assert (data["x"].tolist(), data.dtypes.iloc[0].kind) == ([1, 2, 3, 4], "M")
    assert "time" in mipy.read(write(CLEAN), time=False).columns


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,x\n01/02/2024,1\n02/02/2024,2\n", "'01/02/2024' in line 2.*dayfirst"),
        ("time,x\n13/02/2024,1\n02/13/2024,2\n", "day and month change places"),
        ("time,x\n24-02-01,1\n24-02-02,2\n", "year is not clear"),
        ("time,x\n2024-02-01 06:00 XYZT,1\n", "XYZT names no time zone.*timezone="),
        (CLEAN.replace("01-13", "02-31"), "'2024-02-31 18:30' in line 3"),
        ("a;b\n1,234;x\n2,500;y\n", "'1,234' in line 2.*decimal="),
        ("a;b\n1,5;x\n2.25;y\n3,5;z\n", "'2.25' in line 3"),
        (CLEAN.replace("998.25", "broken"), "'pres' holds 'broken' in line 3.*na_values"),
        (CLEAN.replace("1013.5", "broken"), "'pres' holds 'broken' in line 2"),
        (CLEAN.replace(",4,", ",four,"), "'n' holds 'four' in line 3"),
        ("wdir,x\nN,1\nNNE,2\nSW,3\nSWW,4\n", "'SWW' in line 5"),
        (CLEAN + "2024-01-15 0", "cut short: its last line, 5"),
        (CLEAN[:-12], "cut short: its last line, 4"),
        (CLEAN.replace("agitée", '"agitée'), "quote that opens in line 3"),
        (CLEAN.replace("agitée", "agitée,x"), "Line 3 .* 6 fields"),
        (HEADER, "no records"),
        (" \n\n", "is empty"),
        ("", "is empty"),
        ("<!DOCTYPE html><html>404</html>", "a web page"),
        ('{"a": [1, 2]}', "JSON"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "not a data file"),
    ],
)
def test_what_is_ambiguous_or_damaged_is_named(write, text, message):
    with pytest.raises(FileError, match=message) as caught:
        mipy.read(write(text))
    assert "table.csv" in str(caught.value)


def test_an_empty_record_is_told_from_a_blank_row(write):
    assert mipy.read(write("a,b\n1,\n,\n,2\n,\n")).count(axis=1).tolist() == [1, 0, 1, 0]
    assert mipy.read(write("id,b\n1,\n,\n2,2\n"))["id"].tolist() == [1, 2]
    assert mipy.read(write("name,b\nAnn Lee,1\nCy Wu,\n"))["name"][1] == "Cy Wu"


def test_the_remedies_work(write):
    stray = write(CLEAN.replace("998.25", "broken"))
    assert_array_equal(mipy.read(stray, na_values="broken")["pres"], [1013.5, nan, 1001])
    assert mipy.read(stray, kinds={"pres": "categorical"})["pres"].iloc[1] == "broken"
    assert list(mipy.read(stray, variables=["n", "hs"])) == ["n", "hs"]
    either = write("a;b\n1,234;x\n2,500;y\n")
    assert [mipy.read(either, decimal=mark)["a"][0] for mark in ",."] == [1.234, 1234]
    assert list(mipy.read(write("a:b\nc:d\n1:2\n"), sep=":", skiprows=1)) == ["c", "d"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.encode("cp1252"), "read as cp1252.*'état'"),
        (CLEAN + "\nSource: the harbour office\n", "line 6 .* footer"),
        (CLEAN + "Total,0.75,3012.75,12,\n", "line 5 .* footer"),
    ],
)
def test_a_guess_is_announced(write, content, message):
    with pytest.warns(DataWarning, match=message):
        assert_frame_equal(mipy.read(write(content)), EXPECTED)


@pytest.mark.parametrize(
    ("text", "message", "columns"),
    [
        ("1.5,2.5\n3.5,4.5\n", "no header", {"column_1": [1.5, 3.5], "column_2": [2.5, 4.5]}),
        ("a,a\n1,2\n", "repeats", {"a": [1], "a_2": [2]}),
        ("a,b\nYes,1\nyes,2\n", "'Yes' and 'yes'", {"a": ["Yes", "yes"], "b": [1, 2]}),
        ("date,b\n45323,1\n", "date_format='excel'", {"date": [45323], "b": [1]}),
    ],
)
def test_an_oddity_is_announced(write, text, message, columns):
    with pytest.warns(DataWarning, match=message):
        assert mipy.read(write(text)).to_dict("list") == columns


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("hs\n1,5\n2,25\n", {"hs": [1.5, 2.25]}),
        ("wave height\n1.5\n2\n", {"wave height": [1.5, 2]}),
        (
            "city\nNew York\nOslo\nRio de Janeiro\n",
            {"city": ["New York", "Oslo", "Rio de Janeiro"]},
        ),
        ("a,b\nred,x y\nblue,z w\n", {"a": ["red", "blue"], "b": ["x y", "z w"]}),
        ('a,b\n"x, ""y""\nz",1\n', {"a": ['x, "y"\nz'], "b": [1]}),
        ('n,type\n8,"a|b"\n1,"a|b"\n', {"n": [8, 1], "type": ["a|b", "a|b"]}),
        ("id,wd\n007,045\n010,090\n", {"id": ["007", "010"], "wd": [45, 90]}),
        ("pain,n\nNone,1\nMild,2\n", {"pain": ["None", "Mild"], "n": [1, 2]}),
        ("kids,n\n1,1\n3+,2\n2,3\n3+,4\n", {"kids": ["1", "3+", "2", "3+"], "n": [1, 2, 3, 4]}),
        ("region,n\nNE,1\nSW,2\n", {"region": ["NE", "SW"], "n": [1, 2]}),
        ("ok,share\nTRUE,5%\nfalse,7.5%\n", {"ok": [True, False], "share": [5, 7.5]}),
        (
            "name,2019,2020\na,1.5,2\nb,3,4\n",
            {"name": ["a", "b"], "2019": [1.5, 3], "2020": [2, 4]},
        ),
        ("colour,n\n#ff0000,1\n#00ff00,2\n", {"colour": ["#ff0000", "#00ff00"], "n": [1, 2]}),
        ("# of kids,n\n1,1\n2,2\n", {"# of kids": [1, 2], "n": [1, 2]}),
        ("group,n\na,1\nMean,2\nb,3\n", {"group": ["a", "Mean", "b"], "n": [1, 2, 3]}),
        ("v,n\n1.2.10,1\n1.3.11,2\n", {"v": ["1.2.10", "1.3.11"], "n": [1, 2]}),
    ],
)
def test_ordinary_tables_are_left_as_they_are(write, text, columns):
    assert mipy.read(write(text)).to_dict("list") == columns


@pytest.mark.parametrize("text", ['"a" "b"\n"x" 1 "u v"\n"y" 2 "w"\n', ",a,b\nx,1,u v\ny,2,w\n"])
def test_r_row_names_become_the_index(write, text):
    assert mipy.read(write(text)).to_dict() == {"a": {"x": 1, "y": 2}, "b": {"x": "u v", "y": "w"}}


def test_units_compass_points_positions_and_stations(write):
    data = mipy.read(
        write(
            "station,latitude,time,wd,wspd,mwd,swell\n"
            ",degrees_north,UTC,degrees_true,m s-1,degrees_true,\n"
            "B,44.1,2021-11-01T01:00:00Z,209,7.5,NaN,NNE\nA,41.0,2021-11-01T00:00:00Z,10,0,NaN,calm\n"
        )
    )
    assert data["station"].tolist() == ["A", "B"]
    assert_array_equal(data["swell"], [nan, 22.5])
    assert data.attrs["units"]["wspd"] == "m s-1"
    assert data.attrs["kinds"] == {
        "latitude": "passthrough",
        "wspd": "positive",
        **dict.fromkeys(["wd", "mwd", "swell"], "degrees"),
    }


def test_a_suspicious_code_gets_a_warning_and_an_option(write):
    path = write("hs,rh,wd\n1.5,99,10\n-999.0,60,999\n2.5,85,350\n")
    with pytest.warns(DataWarning, match=r"na_values={'hs': \[-999\], 'wd': \[999\]}"):
        assert mipy.read(path)["hs"][1] == -999
    for codes in ([-999, 999], {"hs": -999, "wd": [999]}):
        assert mipy.read(path, na_values=codes).isna().sum().tolist() == [1, 0, 1]
    with pytest.raises(OptionError, match="column in na_values"):
        mipy.read(path, na_values={"Hs": -999})


def save(frame, path):
    frame = frame.rename(columns={"état": "state"})
    if path.suffix == ".sav":
        pytest.importorskip("pyreadstat").write_sav(frame.reset_index(), path)
    elif path.suffix == ".dta":
        frame.to_stata(path, version=118)
    elif path.suffix == ".parquet":
        frame.to_parquet(path)
    else:
        frame.to_excel(path, startrow=2, startcol=1)
    return frame


@pytest.mark.parametrize("suffix", [".xlsx", ".parquet", ".dta", ".sav"])
def test_binary_formats_whole_cut_and_too_large(tmp_path, write, suffix):
    path = tmp_path / f"table{suffix}"
    expected = save(EXPECTED, path)
    assert_frame_equal(mipy.read(write(path.read_bytes(), "unnamed")), expected, check_dtype=False)
    with pytest.raises(FileError, match=f"cut{suffix}"):
        mipy.read(write(path.read_bytes()[:-150], f"cut{suffix}"))
    with pytest.raises(FileError, match="max_cells"):
        mipy.read(path, max_cells=10)


def test_the_sheet_with_the_data_is_found(tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"About": ["a buoy"]}).to_excel(book, sheet_name="cover", index=False)
        EXPECTED.to_excel(book, sheet_name="data")
    with pytest.warns(DataWarning, match="'data' was read"):
        assert_frame_equal(mipy.read(path), EXPECTED)
    assert list(mipy.read(path, sheet="cover")) == ["About"]


def test_archives_and_wrong_names(write):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr("table.csv", CLEAN + "\n" * 10_000)
    assert_frame_equal(mipy.read(write(archive.getvalue(), "a.zip")), EXPECTED)
    with pytest.raises(FileError, match="max_cells"):
        mipy.read(write(archive.getvalue(), "a.zip"), max_cells=500)
    with pytest.raises(FileError, match=r"a\.nc is named as netCDF"):
        mipy.read(write(CLEAN, "a.nc"))


@pytest.mark.parametrize("sep", [",", ";", "\t"])
def test_numbers_come_back_exactly(write, rng, sep):
    frame = pd.DataFrame(
        rng.standard_normal((50, 6)) * 10.0 ** np.arange(-9, 21, 5), columns=[*"abcdef"]
    )
    frame = frame.mask(rng.random(frame.shape) < 0.2)
    text = frame.to_csv(sep=sep, decimal="," if sep == ";" else ".", index=False)
    assert_frame_equal(mipy.read(write(text)), frame, check_exact=True)


@pytest.mark.parametrize("first", [1999, 2020, 1968])
@pytest.mark.parametrize("time", [None, ["yr", "mo", "day"]])
def test_a_column_of_two_digit_years_gets_its_century(write, first, time):
    days = pd.date_range(f"{first}-12-20", periods=30)
    table = pd.DataFrame({"yr": days.year % 100, "mo": days.month, "day": days.day, "x": range(30)})
    with pytest.warns(DataWarning, match=f"read as {first} to {first + 1}"):
        data = mipy.read(write(table.to_csv(index=False)), time=time)
    assert list(data.index) == list(days)
    assert_array_equal(data["x"], range(30))

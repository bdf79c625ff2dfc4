import bz2
import gzip
import lzma

import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_array_equal

import mipy
from mipy.errors import DataWarning, FileError

pytestmark = pytest.mark.filterwarnings("error::mipy.errors.MipyWarning")

OLD = "WD   WSPD GST  WVHT  DPD   APD  MWD  BAR    ATMP  WTMP  DEWP  VIS"
NEW = (
    "#YY  MM DD hh mm WDIR WSPD GST  WVHT   DPD   APD MWD   PRES  ATMP  WTMP  DEWP  VIS  TIDE\n"
    "#yr  mo dy hr mn degT m/s  m/s     m   sec   sec degT   hPa  degC  degC  degC  nmi    ft\n"
)
REAL = " 99 04.5  5.5   .80 10.00  5.00  99  999.0  11.0  12.0  -1.5  1.5"
CODED = "999 99.0 99.0 99.00 99.00 99.00 999 9999.0 999.0 999.0 999.0 99.0"
VALUES = [99, 4.5, 5.5, 0.8, 10, 5, 99, 999, 11, 12, -1.5, 1.5]
YEAR = f"{NEW}2010 03 04 05 00 {REAL} 99.00\n2010 03 04 06 00 {CODED} 99.00\n"


@pytest.mark.parametrize(
    ("header", "stamp", "tide", "first"),
    [
        (f"YY MM DD hh {OLD}\n", "93 03 04 0{}", "", "1993-03-04 05:00"),
        (f"YYYY MM DD hh {OLD}\n", "1999 03 04 0{}", "", "1999-03-04 05:00"),
        (f"YYYY MM DD hh mm {OLD} TIDE\n", "2005 03 04 0{} 20", " 99.00", "2005-03-04 05:20"),
        (NEW, "2007 03 04 0{} 50", " 99.00", "2007-03-04 05:50"),
    ],
)
def test_each_layout_and_its_codes_by_column(write, header, stamp, tide, first):
    text = f"{header}{stamp.format(5)} {REAL}{tide}\n{stamp.format(6)} {CODED}{tide}\n"
    data = mipy.read(write(text, "anything"))
    assert (data.index[0], data.index.name) == (pd.Timestamp(first), "time")
    assert data.iloc[0, :12].tolist() == VALUES
    assert data.iloc[1].isna().all()
    assert [data.attrs["kinds"][name] for name in ("WDIR", "MWD", "WVHT", "PRES", "DEWP")] == [
        *("degrees", "degrees", "positive", "continuous", "continuous")
    ]
    assert data.attrs["units"]["WSPD"] == "m/s"


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
def test_compression_is_told_from_the_content(write, packer):
    packed = packer.compress(YEAR.encode())
    assert mipy.read(write(packed, "a.txt")).equals(mipy.read(write(YEAR)))
    with pytest.raises(FileError, match=r"b\.txt is cut short"):
        mipy.read(write(packed[:-12], "b.txt"))


def test_real_time_files_run_backwards_and_write_mm(write):
    text = (
        "#YY  MM DD hh mm WDIR PTDY SwD STEEPNESS\n#yr  mo dy hr mn degT hPa - -\n"
        "2022 06 05 13 00 360 +1.6 NNE SWELL\n2022 06 05 12 50  MM   MM  MM N/A\n"
    )
    data = mipy.read(write(text, "44013.txt"))
    assert_array_equal(data.iloc[:, :3], [[nan, nan, nan], [360, 1.6, 22.5]])
    assert (data["STEEPNESS"].count(), data.attrs["kinds"]["SwD"]) == (1, "degrees")
    assert data.attrs["source"]["station"] == "44013"


@pytest.mark.parametrize("named", ["", " TIDE"])
def test_a_column_gained_in_the_middle(write, named):
    text = f"YYYY MM DD hh {OLD}{named}\n2000 07 31 23 {REAL}\n2000 08 01 00 {REAL}  1.25\n"
    data = mipy.read(write(text))
    assert_array_equal(data[["VIS", "TIDE"]], [[1.5, nan], [1.5, 1.25]])


def test_all_zero_waves_are_missing_and_calms_are_not(write):
    silent = "  0  0.0  0.0  0.00  0.00  0.00   0 1010.0  11.0  12.0  -1.5  1.5"
    flat = "360  1.0  2.0  0.00  4.00  3.00   0 1010.0  11.0  12.0  -1.5  1.5"
    path = write(f"YYYY MM DD hh {OLD}\n2003 01 01 00 {silent}\n2003 01 01 01 {flat}\n")
    with pytest.warns(DataWarning, match="WVHT 1 in all-zero wave records"):
        data = mipy.read(path)
    assert_array_equal(data[["WDIR", "WSPD", "WVHT", "MWD"]], [[0, 0, nan, nan], [360, 1, 0, 0]])
    assert mipy.read(path, qc="lenient").notna().all(axis=None)


def test_files_joined_end_to_end_or_saved_from_a_spreadsheet(write):
    joined = mipy.read(write(f"YY MM DD hh {OLD}\n98 01 01 00 {REAL}\n{YEAR}"))
    assert joined.index.year.tolist() == [1998, 2010, 2010]
    saved = "\n".join(";".join(line.split()) for line in YEAR.split("\n")).replace(".", ",")
    assert mipy.read(write(saved)).equals(mipy.read(write(YEAR)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (YEAR[:-3], "cut short"),
        (YEAR[:-7] + "\n", "Line 4 .* 17 fields"),
        (YEAR.replace("04.5", "4,5x"), "Line 3 .* '4,5x' for WSPD"),
        (YEAR.replace("03 04 06", "13 04 06"), "Line 4 .* valid date"),
        (NEW, "no records"),
        ("#YY  MM DD hh mm .0200 .0325\n2010 01 01 00 00 0.0 0.1\n", "spectra"),
    ],
)
def test_damage_is_named(write, text, message):
    with pytest.raises(FileError, match=message):
        mipy.read(write(text))

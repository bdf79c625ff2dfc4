"""The quick parser of long tables against the careful one."""

import warnings

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import mipy
from mipy.errors import MipyError
from mipy.io.readers.tables import plain, sheet
from mipy.io.readers.tables.times import dates

ROWS, LATE = 60, 50


def lines(first="time"):
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(
        {
            "time": pd.date_range("2020-01-13", periods=ROWS, freq="h"),
            "a": rng.normal(size=ROWS) * 10.0 ** rng.integers(-9, 9, ROWS),
            "b": np.where(rng.random(ROWS) < 0.2, np.nan, rng.normal(size=ROWS).round(2)),
            "n": rng.integers(0, 50, ROWS),
            "side": rng.choice(["north", "south, east", ""], ROWS),
        }
    )
    columns = ["time", "a", "b", "n", "side"] if first == "time" else ["side", "b", "n"]
    return frame[columns].to_csv(index=False).splitlines()


def changed(line, first="time", at=LATE):
    rows = lines(first)
    return "\n".join([*rows[:at], line, *rows[at:]]) + "\n"


CLEAN = "\n".join(lines()) + "\n"
STAMP = "2020-01-15 00:30:00"
QUICK = {
    "clean": CLEAN,
    "no time": "\n".join(lines("side")),
    "title and units": "Buoy\n\n" + changed(",m,m,,", at=1),
    "semicolons": CLEAN.replace(", ", " ").replace(",", ";").replace(".", ","),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "blank lines at the end": CLEAN + "\n\n",
    "gaps": changed(f"{STAMP},NA,NaN,,"),
    "a fraction": changed(f"{STAMP},1,2,3.0,x"),
    "a code": changed(f"{STAMP},1,-9999,3,x"),
    "no stamp": changed(",1,2,3,x"),
}
SURPRISES = {
    "a word": changed(f"{STAMP},1,broken,3,x"),
    "a dash": changed(f"{STAMP},1,-,3,x"),
    "truth": changed(f"{STAMP},1,2,True,x"),
    "thousands": changed(f'{STAMP},1,"1,234.5",3,x'),
    "a comma in text": changed(f'{STAMP},1,2,3,"1,5"'),
    "a long number": changed(f"{STAMP},1,2,12345678901234567,x"),
    "infinity": changed(f"{STAMP},1,inf,3,x"),
    "a short row": changed(f"{STAMP},1,2"),
    "a long row": changed(f"{STAMP},1,2,3,x,y"),
    "a blank line": changed(""),
    "a blank row": changed(",,,,"),
    "a comment": changed("# serviced"),
    "the header again": changed(lines()[0]),
    "an open quote": changed(f'{STAMP},1,2,3,"x'),
    "two lines in a cell": changed(f'{STAMP},1,2,3,"x\ny"'),
    "an offset": changed(f"{STAMP}+01:00,1,2,3,x"),
    "no such date": changed("2020-02-31 00:00:00,1,2,3,x"),
    "a total": changed("Total,1,2", "side", ROWS + 1),
    "a footer": changed("Source: the harbour,,", "side", ROWS + 1),
    "cut short": CLEAN + "2020-01-16 00:00:00,1",
}


def outcome(path):
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            data = mipy.read(path)
        except MipyError as error:
            return pd.DataFrame(), str(error)
    return data, (data.attrs, [str(warning.message) for warning in caught])


@pytest.mark.parametrize("in_parts", [False, True])
@pytest.mark.parametrize("name", [*QUICK, *SURPRISES])
def test_both_parsers_give_the_same_table_warnings_and_errors(write, monkeypatch, name, in_parts):
    text = (QUICK | SURPRISES)[name]
    if in_parts:
        monkeypatch.setattr(plain, "_PART", 300)
        text = text.replace('"south, east"', "south")
    monkeypatch.setattr(sheet, "_SAMPLE", 30)
    monkeypatch.setattr(sheet, "_TRIAL", 20)
    path, read, taken = write(text), plain.read_records, []
    monkeypatch.setattr(plain, "read_records", lambda *a: taken.append(read(*a)) or taken[-1])
    quick, said = outcome(path)
    assert (taken[0] is not None) == (name in QUICK)
    monkeypatch.setattr(plain, "read_records", lambda *_: None)
    careful, expected = outcome(path)
    assert_frame_equal(quick, careful, check_exact=True)
    assert said == expected


@pytest.mark.parametrize("form", ["%d.%m.%Y %H:%M", "%-m/%-d/%Y %-H:%M:%S", "%d %b %Y %H:%M"])
def test_a_long_record_is_dated_by_its_distinct_days_and_clocks(write, monkeypatch, form):
    times = pd.date_range("2020-01-01", periods=1100, freq="50min")
    path = write(pd.DataFrame({"time": times.strftime(form), "x": 1.5}).to_csv(index=False))
    assert list(mipy.read(path).index) == list(times)
    monkeypatch.setattr(dates, "_by_halves", lambda *_: None)
    assert list(mipy.read(path).index) == list(times)

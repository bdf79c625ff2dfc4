"""What the command line makes of a station's table, and whether its advice can be pasted."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mipy
from mipy.cli.batch import impute_each
from mipy.cli.request import Request


def station(tmp_path, times, **columns):
    frame = pd.DataFrame({"x": np.sin(np.arange(len(times))).round(2), **columns}, times)
    frame.rename_axis("time").to_csv(tmp_path / "in.csv")
    return str(tmp_path / "in.csv")


@pytest.mark.parametrize(
    ("times", "rows"),
    [
        (pd.date_range("2020-01-01", periods=50, freq="h").delete([7, 8, 30]), 50),
        (pd.date_range("2020-01-01", periods=30, freq="MS").delete([7, 8]), 30),
        (pd.bdate_range("2020-01-01", periods=40), 40),
        (pd.date_range("2020-01-01", periods=96, freq="h")[np.arange(96) % 24 > 5], 72),
    ],
)
def test_outages_become_rows_but_nights_and_weekends_do_not(run_cli, tmp_path, times, rows):
    flags = ("-o", str(tmp_path / "out.nc"), "-m", "2", "--seed", "1", "--method", "sample")
    assert run_cli("impute", station(tmp_path, times), *flags)[0] == 0
    assert len(mipy.load(tmp_path / "out.nc").data) == rows


def test_describe_shows_each_decision_and_the_advice_works_in_a_shell(run_cli, tmp_path):
    step = np.arange(120)
    columns = {
        "rain (mm)": np.where(step == 5, 99, step % 4 / 2),
        "rain Flag": np.where(step == 9, "X", ""),
        "a $(b) (deg)": step + 100,
        "Peak Direction": np.where(step < 3, -99.9, step + 100),
        "gust": np.where(step % 6, np.nan, 5.5),
    }
    path = station(tmp_path, pd.date_range("2020-01-01", periods=120, freq="10min"), **columns)
    _, out, errors = run_cli("describe", path)
    for decision in (
        "taken as UTC",
        "a direction, by its name",
        "3 coded -99.9",
        "'rain Flag'",
        "--freq 1h",
    ):
        assert decision in out
    advice = re.findall(r"\((--(?:na-value|kind|bad-flag) '[^']*[^=']')", " ".join(errors.split()))
    assert len(advice) == 3
    status, out, errors = run_cli("describe", path, *shlex.split(" ".join(advice)))
    assert status == 0 and errors.count("warning") == 1 and "1 flagged bad" in out


def test_a_batch_is_not_finished_if_an_auxiliary_record_has_changed(tmp_path, monkeypatch):
    times = pd.date_range("2020-01-01", periods=100, freq="h")
    source, other = Path(station(tmp_path, times)), pd.DataFrame({"y": np.arange(100.0)}, times)
    monkeypatch.setattr(
        Request, "impute", lambda _, frame, *a, **k: mipy.impute(frame, "sample", m=2, seed=1)
    )

    def run():
        impute_each(Request({}, None, {"auxiliary": [other]}), [source], tmp_path, False, 1)

    run()
    run()
    other.iloc[50] = -1
    with pytest.raises(mipy.errors.MipyError, match="1 of 1 files failed"):
        run()

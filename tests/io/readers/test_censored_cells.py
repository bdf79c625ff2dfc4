"""Cells such as "<0.5"."""

import numpy as np
import pandas as pd
import pytest

import mipy
from mipy.errors import DataError, DataWarning, FileError

pytestmark = pytest.mark.filterwarnings("error::mipy.MipyWarning")
NAN = np.nan


def written(folder, cells, sep=",", name="a.csv", timed=True):
    hours = pd.date_range("2024-03-01", periods=len(cells), freq="h")
    firsts = hours if timed else range(len(cells))
    lines = [
        f"{first}{sep}{cell}{sep}{row % 3}.5"
        for row, (first, cell) in enumerate(zip(firsts, cells, strict=True))
    ]
    text = "\n".join([f"{'time' if timed else 'dose'}{sep}lead{sep}flow", *lines[::-1]])
    (path := folder / name).write_text(text.replace(".", ",") if sep == ";" else text)
    return path


CELLS = ["1.25", "<0.5", "", "< 0.2", ">=40.5", "≤0.5", "3.75", "2.5"]


@pytest.mark.parametrize("sep", ",;\t")
@pytest.mark.parametrize("options", [{}, {"freq": "h"}, {"variables": ["lead"]}])
def test_limits_leave_their_cells(tmp_path, sep, options):
    data = mipy.read(written(tmp_path, CELLS, sep), censored=True, **options)
    expected = {
        "lead": [1.25, NAN, NAN, NAN, NAN, NAN, 3.75, 2.5],
        "lead_below": [NAN, 0.5, NAN, 0.2, NAN, 0.5, NAN, NAN],
        "lead_above": [NAN, NAN, NAN, NAN, 40.5, NAN, NAN, NAN],
    }
    assert data.drop(columns="flow", errors="ignore").equals(pd.DataFrame(expected, data.index))
    assert data.attrs["censored"] == {"lead": ["lead_above", "lead_below"]}


def test_impute_finds_the_limits_in_the_rows_that_are_left(tmp_path, rng):
    values = rng.lognormal(size=300)
    cells = [f"{value:.3f}" if value > 0.5 else "<0.5" for value in values]
    data = mipy.read(written(tmp_path, cells, timed=False), censored=True).iloc[::2]
    drawn = mipy.impute(data, m=1, seed=1)[0]["lead"][data["lead"].isna()]
    assert len(drawn) > 20 and drawn.between(0, 0.5).all()


def test_the_command_line_hands_the_limits_on(tmp_path, rng, run_cli):
    cells = [f"{value:.3f}" if value > 0.5 else "<0.5" for value in rng.lognormal(size=80)]
    path, saved = written(tmp_path, cells, timed=False), tmp_path / "a.nc"
    assert run_cli("impute", path, "--censored", "-m", 1, "-o", saved)[0] == 0
    frame = mipy.load(saved).resume(1)[0]
    assert (frame["lead"] <= 0.5).sum() == cells.count("<0.5")


def test_stations_side_by_side_keep_their_own_limits(tmp_path):
    files = {"a": written(tmp_path, CELLS), "b": written(tmp_path, ["1.5", "2.5"], name="b.csv")}
    data = mipy.read(files, censored=True, wide=True)
    assert data.attrs["censored"] == {"lead_a": ["lead_a_above", "lead_a_below"]}


@pytest.mark.parametrize(
    ("cells", "problem"), [(CELLS[:3] + CELLS[6:], FileError), (CELLS, DataWarning)]
)
def test_a_limit_is_never_read_as_a_level_or_a_reading(tmp_path, cells, problem):
    with pytest.raises(problem, match="censored=True"):
        mipy.read(path := written(tmp_path, cells))
    assert mipy.read(path, kinds={"lead": "passthrough"})["lead"].iloc[1] == "<0.5"


def test_bands_stay_levels(tmp_path):
    cells = ["<18", "18-64", ">64"] * 3
    assert mipy.read(written(tmp_path, cells), censored=True)["lead"].tolist() == cells


def test_limits_are_not_averaged_with_readings(tmp_path):
    with pytest.raises(DataError, match="average after imputing"):
        mipy.read(written(tmp_path, CELLS), censored=True, freq="D")


def test_a_non_detect_without_a_limit_is_pointed_out(tmp_path):
    with pytest.warns(DataWarning, match="gives no limit"):
        mipy.read(path := written(tmp_path, [*CELLS, "ND"]), censored=True)
    assert np.isnan(mipy.read(path, censored=True, na_values="ND")["lead"].iloc[-1])

import inspect
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import mipy

BUOY = mipy.datasets.path("simulated_buoy")


def test_demo_shows_each_step(run_cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mipy-demo.html").write_text("the user's own")
    days = mipy.datasets.nyc_weather().loc["2013-05-12":"2013-05-25"]
    monkeypatch.setattr(mipy.datasets, "nyc_weather", lambda: days)
    code, out, err = run_cli("demo")
    assert (code, err) == (0, "")
    for text in (
        "JFK",
        "method: timeseries",
        "m=20",
        "cos(wind_dir)",
        "HAC",
        "P>|t|",
        "intervals cover",
    ):
        assert text in out
    assert (tmp_path / "mipy-demo.html").read_text() == "the user's own"
    page = (tmp_path / "mipy-demo-2.html").read_text("utf-8")
    assert "JFK airport, 2013</h1>" in page and "pooled by Rubin" in page


def test_the_main_job_matches_the_library(run_cli, tmp_path):
    saved, formula = tmp_path / "out.nc", "wave_height ~ cos(wind_dir)"
    assert "degrees" in run_cli("describe", BUOY)[1]
    flags = ["--method", "pmm", "-m", 3, "--seed", 4, "--option", "donors=2"]
    assert run_cli("impute", BUOY, "-o", saved, *flags, "--bounds", "wave_height=:2")[0] == 0
    expected = mipy.impute(
        mipy.read(BUOY), "pmm", m=3, seed=4, donors=2, bounds={"wave_height": (None, 2)}
    )
    assert mipy.load(saved).long().equals(expected.long())
    assert str(expected.fit(formula).pool().summary()) in run_cli("fit", saved, formula)[1]


def test_an_output_is_replaced_only_on_request(run_cli, tmp_path, frame):
    source, saved = tmp_path / "in.csv", tmp_path / "out.nc"
    frame.to_csv(source, index=False)
    saved.write_text("older")
    code, _, err = run_cli("impute", source, "-o", saved)
    assert (code, saved.read_text(), "--force" in err) == (1, "older", True)
    assert "also the input" in run_cli("impute", source, "-o", source, "--force")[2]
    assert run_cli("impute", source, "-o", saved, "--force", "-m", 2)[0] == 0
    assert mipy.load(saved).m == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["describe", "absent.csv"], "no file absent.csv"),
        (["describe", "."], "folder"),
        (["describe", BUOY, "--variables", "wave_hieght"], "wave_height"),
        (["describe", BUOY, "--kind", "wave_dir=degree"], "'degrees'"),
        (["describe", BUOY, "--kind", "wave_dir"], "NAME=VALUE"),
        (["impute", BUOY, "-o", "absent/out.nc"], "create the folder"),
        (["impute", BUOY, "-o", "out.nc", "-m", "0"], "at least 1"),
        (["impute", BUOY, "-o", "out.nc", "--method", "pmmm"], "'pmm'"),
        (["impute", BUOY, "-o", "out.nc", "--option", "m=3"], "cannot set"),
        (["impute", BUOY, "-o", "out.nc", "--bounds", "wave_height=3"], "LOW:HIGH"),
        (["fit", BUOY, "a ~ b"], "not a saved imputation"),
    ],
)
def test_a_mistake_gets_one_message(run_cli, arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code, out, err = run_cli(*arguments)
    assert (code, out, err.count("\n")) == (1, "", 1)
    assert err.startswith("error: ") and message in err


def test_methods_and_version(run_cli):
    assert all(name in run_cli("methods")[1] for name in ("pmm", "projected_normal"))
    assert mipy.__version__ in run_cli("--version")[1]


@pytest.fixture
def stations(tmp_path, rng):
    """Two simulated NDBC files of 48 hours, each with a coded gap and two absent records."""
    paths = [tmp_path / "41001h2020.txt", tmp_path / "41002h2020.txt"]
    for path in paths:
        lines = [
            f"2020 01 {hour // 24 + 1} {hour % 24} 00 {rng.integers(360)} "
            f"{99 if hour == 5 else round(rng.gamma(5), 1)}\n"
            for hour in range(48)
            if hour not in (20, 21)
        ]
        path.write_text("#YY MM DD hh mm WDIR WSPD\n" + "".join(lines))
    return paths


def test_buoy_files_need_no_option(run_cli, stations, tmp_path):
    code, out, _ = run_cli("impute", *stations, "-o", tmp_path / "out.nc", "-m", 2)
    mi = mipy.load(tmp_path / "out.nc")
    assert (code, mi.settings["by"], mi[0].shape) == (0, "station", (96, 3))
    assert mi[0].notna().all(axis=None) and "4 absent records were added" in out
    flags = ["--freq", "none", "--by", "none", "--method", "chained", "-m", 2, "-f"]
    assert run_cli("impute", *stations, "-o", tmp_path / "out.nc", *flags)[0] == 0
    mi = mipy.load(tmp_path / "out.nc")
    assert mi.settings["by"] is None and mi.data.equals(mipy.read(stations))


def test_neighbours_are_not_split_up_by_default(run_cli, stations, tmp_path):
    flags = ["-m", 2, "--option", "neighbours=true"]
    code, out, _ = run_cli("impute", *stations, "-o", tmp_path / "out.nc", *flags)
    assert code == 0 and "on its own" not in out
    assert "side by side" in repr(mipy.load(tmp_path / "out.nc").log)


def test_describe_tells_of_stations_and_absent_records(run_cli, stations):
    out = run_cli("describe", *stations)[1]
    assert "'41001', '41002'" in out and "4 records are absent" in out
    assert "WSPD_41002" in run_cli("describe", *stations, "--wide")[1]
    assert "2 rows" in run_cli("describe", *stations, "--station", 41001, "--freq", "D")[1]


def test_a_plain_table_gains_no_rows(run_cli, frame, tmp_path):
    frame.index = pd.bdate_range("2020-01-01", periods=len(frame), name="date")
    frame.to_csv(tmp_path / "in.csv")
    out = run_cli("impute", tmp_path / "in.csv", "-o", tmp_path / "out.nc", "-m", 2)[1]
    assert len(mipy.load(tmp_path / "out.nc").data) == 200 and "records are absent" in out


def test_every_reading_option_has_a_flag(run_cli, monkeypatch, frame):
    given = {}
    options = set(inspect.signature(mipy.read).parameters) - {"source"}
    monkeypatch.setattr("mipy.io.read", lambda files, **options: given.update(options) or frame)
    flags = (
        "--variables a,b --kind a=count --freq h --station 1 --station 2 --qc none --wide "
        "--na-value -999 --na-value a=x --time d,t --monthfirst --date-format %Y --encoding cp850 "
        "--sep tab --decimal , --skiprows 0 --sheet s --max-cells 9 --keep-codes --censored "
        "--timezone UTC --bad-flag q=3,4 --bad-flag r="
    )
    assert run_cli("describe", "in.csv", *flags.split())[0] == 0
    assert set(given) == options
    assert given["bad_flags"] == {"q": ["3", "4"], "r": []}
    assert (given["sep"], given["dayfirst"], given["skiprows"]) == ("\t", False, 0)
    assert (given["na_values"], given["time"]) == ({None: ["-999"], "a": ["x"]}, ["d", "t"])


def test_exports(run_cli, frame, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame.fillna(-999.0).to_csv("in.csv", index=False)
    for name in ("saved.nc", "direct.csv"):
        run_cli("impute", "in.csv", "-o", name, "-m", 3, "--seed", 1, "--na-value", -999)
    for arguments in (["long.csv"], ["cf.nc"], ["cells.csv", "--summary", "--alpha", 0.5]):
        assert run_cli("export", "saved.nc", "-o", *arguments)[0] == 0
    assert Path("long.csv").read_text() == Path("direct.csv").read_text()
    again = mipy.MI.from_long(mipy.read("long.csv"))[2].reset_index(drop=True)
    assert again.equals(mipy.load("saved.nc")[2])
    assert xr.load_dataset("cf.nc").sizes == {"imputation": 3, "row": 200}
    assert len(pd.read_csv("cells.csv")) == frame.isna().sum().sum()
    assert "--force" in run_cli("export", "saved.nc", "-o", "long.csv")[2]


def test_a_file_whose_every_value_is_flagged(run_cli, tmp_path):
    times = pd.date_range("2020-01-01", periods=2)
    variables = {"hs": ("time", [1.0, 2]), "hs_qc": ("time", [4, 4])}
    xr.Dataset(variables, {"time": times}).to_netcdf(tmp_path / "in.nc")
    code, _, err = run_cli("impute", tmp_path / "in.nc", "-o", tmp_path / "out.nc")
    assert code == 1 and "All are flagged; --qc none" in err


def test_priors_and_a_panel_from_the_command_line(run_cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = [(f"u{n % 4}", n // 4, None if n < 6 else n % 4 + n % 7 / 9) for n in range(60)]
    pd.DataFrame(rows, columns=["unit", "wave", "y"]).to_csv("in.csv", index=False)
    Path("priors.csv").write_text("row, column, mean, sd\n1, y, 5, 0.001\n, y, 1, 0.001\n")
    flags = ["impute", "in.csv", "-o", "out.nc", "-m", 2, "--seed", 1, "--priors", "priors.csv"]
    assert "needs --method gaussian_em" in run_cli(*flags)[2]
    for option in ("cluster=unit", "time=wave", "trend=1", "iterations=3"):
        flags += ["--option", option]
    assert run_cli(*flags, "--method", "gaussian_em")[0] == 0
    assert mipy.load("out.nc")[0]["y"][:3].round(1).tolist() == [1, 5, 1]

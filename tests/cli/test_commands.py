import pytest

import mipy

BUOY = mipy.datasets.path("simulated_buoy")


def test_demo_shows_each_step(run_cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code, out, err = run_cli("demo")
    assert (code, err) == (0, "")
    for text in ("simulated", "missing", "m=20", "cos(wind_dir)", "P>|t|"):
        assert text in out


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

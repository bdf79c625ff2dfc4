import os
import signal
import subprocess
import sys
import time

import pytest

import mipy

pytestmark = pytest.mark.xdist_group("cluster")


@pytest.fixture(params=["one machine", "cluster"])
def flags(request):
    if request.param == "one machine":
        return ["-m", 2, "--seed", 1]
    address = request.getfixturevalue("client").scheduler.address
    return ["-m", 2, "--seed", 1, "--scheduler", address]


@pytest.fixture
def inputs(frame, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame.to_csv("a.csv", index=False)
    frame[:120].assign(k=None).to_csv("b.csv.gz", index=False)
    return ["a.csv", "b.csv.gz"]


def test_a_bad_file_costs_no_others_and_a_rerun_skips_them(run_cli, inputs, flags, tmp_path, frame):
    (tmp_path / "bad.csv").write_bytes(b"")
    code, out, err = run_cli("impute", "bad.csv", *inputs, "-o", "out", *flags)
    assert (code, sorted(os.listdir("out"))) == (1, ["a.mi.nc", "b.mi.nc"])
    assert "failed: bad.csv" in err and "is empty" in err and "2 saved, 0 skipped, 1 failed" in out
    assert "k: has no observed value" in out
    assert (
        mipy.load("out/a.mi.nc").long().equals(mipy.impute(mipy.read("a.csv"), m=2, seed=1).long())
    )

    written = os.stat("out/a.mi.nc").st_mtime_ns
    frame.to_csv("bad.csv", index=False)
    code, out, _ = run_cli("impute", "bad.csv", *inputs, "-o", "out", *flags)
    assert (code, os.stat("out/a.mi.nc").st_mtime_ns) == (0, written)
    assert "1 saved, 2 skipped, 0 failed" in out


def test_one_file_goes_through_either_way(run_cli, inputs, flags):
    assert run_cli("impute", "a.csv", "-o", "a.nc", *flags)[0] == 0
    assert run_cli("impute", "a.csv", "-o", "out/", *flags)[0] == 0
    assert mipy.load("a.nc").long().equals(mipy.load("out/a.mi.nc").long())


def test_an_output_of_other_options_or_data_is_neither_skipped_nor_replaced(run_cli, inputs, frame):
    assert run_cli("impute", *inputs, "-o", ".", "-m", 2)[0] == 0
    assert "0 skipped, 2 failed" in run_cli("impute", *inputs, "-o", ".", "-m", 3)[1]
    frame[1:].to_csv("a.csv", index=False)
    code, out, err = run_cli("impute", "*", "-o", ".", "-m", 2)
    assert (code, "0 saved, 1 skipped, 1 failed" in out, "--force" in err) == (1, True, True)
    assert run_cli("impute", *inputs, "-o", ".", "-m", 3, "--force")[0] == 0
    assert mipy.load("a.mi.nc").m == 3


def test_mistakes_stop_the_run_before_it_starts(run_cli, inputs):
    assert "both be saved as a.mi.nc" in run_cli("impute", "a.csv", "a.txt", "-o", "out")[2]
    assert "Cannot reach" in run_cli("impute", "a.csv", "-o", "out/", "--scheduler", "no://x")[2]
    assert not os.path.exists("out")


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_stops_a_run_and_leaves_no_partial_file(inputs, frame):
    frame.dropna().to_csv("complete.csv", index=False)
    endless = ["--option", "iterations=100000000", "--workers", "2"]
    command = [sys.executable, "-m", "mipy", "impute", "complete.csv", "a.csv", "-o", "out"]
    with subprocess.Popen(
        [*command, *endless],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            assert process.stdout.readline().startswith("saved: complete.csv")
            time.sleep(0.5)
            process.send_signal(signal.SIGINT)
            errors = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert (process.returncode, errors) == (130, "interrupted\n")
    assert os.listdir("out") == ["complete.mi.nc"]

"""Time chained equations beside pystatistics and R mice, on simulated tables.

Run on an idle machine. A peer that is not installed is skipped; for pystatistics in another
environment, name its interpreter with --peer-python. Each figure comes from a fresh process, with
imports and reading outside the clock: the median of --repeats runs for mipy, and one for a peer
that takes over ten seconds.
"""

import argparse
import json
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

M, ITERATIONS = 5, 10
R_MICE = f"""
suppressMessages(library(mice))
arguments <- commandArgs(TRUE)
data <- as.data.frame(matrix(readBin(arguments[1], "double", 1e8), as.integer(arguments[2])))
data[is.na(data)] <- NA  # factor() would make a level of NaN
if (ncol(data) == 15) data[11:15] <- lapply(data[11:15], factor)
took <- system.time(mice(data, m = {M}, maxit = {ITERATIONS}, seed = 1, printFlag = FALSE))
cat(took[["elapsed"]])
"""


def simulate(rows, mixed=False):
    """Columns with correlation 0.6^|i-j|; 20% of each but the first is missing, given the first."""
    rng, count = np.random.default_rng(0), 15 if mixed else 20
    table = np.empty((rows, count), order="F")
    table[:, 0] = rng.standard_normal(rows)
    for place in range(1, count):
        table[:, place] = 0.6 * table[:, place - 1] + 0.8 * rng.standard_normal(rows)
    if mixed:
        table[:, 10:13] = table[:, 10:13] > 0
        table[:, 13:] = np.digitize(table[:, 13:], [-0.67, 0, 0.67])
    chance = 1 / (1 + np.exp(1.65 - table[:, 0]))
    for place in range(1, count):
        table[rng.random(rows) < chance, place] = np.nan
    return table


def child(tool, path, rows, repeats):
    table = np.fromfile(path).reshape(-1, rows).T
    if tool == "mipy":
        import pandas as pd

        import mipy

        impute, frame = mipy.impute, pd.DataFrame(table, copy=False)
        if frame.shape[1] == 15:
            frame = frame.astype(dict.fromkeys(range(10, 15), "category"))

        def job():
            impute(frame, "chained", m=M, iterations=ITERATIONS, seed=1, progress=False)
    else:
        from pystatistics.mice import mice

        def job():
            mice(table, seed=1, n_imputations=M, max_iter=ITERATIONS, method="pmm")

    seconds = []
    while len(seconds) < repeats and sum(seconds) < 10:
        start = time.perf_counter()
        job()
        seconds.append(time.perf_counter() - start)
    # VmHWM starts afresh in a new program, which ru_maxrss does not.
    status = Path("/proc/self/status")
    peak = status.read_text().split("VmHWM:")[1].split()[0] if status.exists() else "nan"
    print(json.dumps([statistics.median(seconds), seconds[0], float(peak) * 1024 / 1e9]))


def measure(name, table, peers, arguments):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table")
        table.T.tofile(path)

        def python(interpreter, tool):
            command = [interpreter, __file__, "--child", tool, path, str(len(table))]
            done = subprocess.run(
                [*command, "--repeats", str(arguments.repeats)], capture_output=True
            )
            return json.loads(done.stdout) if done.returncode == 0 else None

        ours, first, peak = python(sys.executable, "mipy")
        print(
            f"{name}: mipy {ours:.3f} s (first call {first:.3f} s), peak {peak:.2f} GB", flush=True
        )
        for peer in peers:
            if peer == "pystatistics":
                theirs = (python(arguments.peer_python, peer) or [None])[0]
            elif shutil.which("Rscript"):
                Path(folder, "job.R").write_text(R_MICE)
                command = ["Rscript", Path(folder, "job.R"), path, str(len(table))]
                theirs = float(subprocess.run(command, capture_output=True).stdout or 0)
            else:
                theirs = None
            result = f"{theirs:.2f} s, {theirs / ours:.1f} times mipy's" if theirs else "skipped"
            print(f"    {peer}: {result}", flush=True)
    return ours


def start_up():
    timed = "import time, pandas; t = time.perf_counter(); {}; print(time.perf_counter() - t)"
    for name, code in {
        "import mipy, after pandas": "import mipy",
        "and load mipy.impute": "import mipy; mipy.impute",
        "and impute 50 x 3, m=5": "import mipy, numpy as np; x = np.random.rand(50, 3); "
        "x[x < 0.1] = np.nan; mipy.impute(x, m=5)",
    }.items():
        runs = [
            subprocess.check_output([sys.executable, "-c", timed.format(code)]) for _ in range(5)
        ]
        print(f"{name}: {statistics.median(map(float, runs)):.3f} s")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer-python", default=sys.executable)
    parser.add_argument("--peers", nargs="*", default=["pystatistics", "mice"])
    parser.add_argument("--rows", type=int, nargs="*", default=[10_000, 100_000, 1_000_000])
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--child", nargs=3, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.child:
        tool, path, rows = arguments.child
        return child(tool, path, int(rows), arguments.repeats)
    start_up()
    peers, before = arguments.peers, None
    for rows in arguments.rows:
        seconds = measure(f"{rows:,} x 20", simulate(rows), peers if rows < 1e6 else [], arguments)
        if before:
            print(f"    {seconds / before:.1f} times as long as the size before")
        before = seconds
    measure("10,000 mixed", simulate(10_000, True), [p for p in peers if p == "mice"], arguments)


if __name__ == "__main__":
    main()

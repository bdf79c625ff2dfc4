"""Time gaussian_em beside R's Amelia, and spmm, on simulated tables of 100,000 rows."""

import resource
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import mipy

ROWS = 100_000
AMELIA = """
suppressMessages(library(Amelia))
x <- as.data.frame(matrix(readBin(commandArgs(TRUE)[1], "double", 2e6), ncol = 20, byrow = TRUE))
x[is.na(x)] <- NA
began <- proc.time()
fit <- amelia(x, m = 5, p2s = 0, parallel = "multicore", ncpus = 2)
elapsed <- (proc.time() - began)[["elapsed"]]
stopifnot(fit$code == 1)
Sys.sleep(1)  # A worker's CPU time is counted only once it has exited.
cat(elapsed, sum((proc.time() - began)[-3]))
"""


def timed(data, method, **options):
    wall, cpu = time.perf_counter(), time.process_time()
    mi = mipy.impute(data, method, seed=1, workers=2, **options)
    return time.perf_counter() - wall, time.process_time() - cpu, mi


def skewed(rng):
    """The MGH design of Di Zio and Guarnera: sums of Gamma variables, 20% missing in four."""
    values = rng.gamma(1, size=(ROWS, 1)) + rng.gamma([0.2, 0.2, 0.3, 0.4, 0.5], size=(ROWS, 5))
    values[:, :4][rng.random((ROWS, 4)) < 0.2] = np.nan
    return pd.DataFrame(values)


def main():
    rng = np.random.default_rng(1)
    data = skewed(rng)
    for options in ({"m": 5}, {"draw": "plug_in"}):
        wall, cpu, mi = timed(data, "spmm", **options)
        print(f"spmm {options}, 100,000 × 5: {wall:.1f} s ({cpu:.1f} s of CPU); {mi.log[-1]}")
    print(f"peak memory so far: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")

    values = (rng.standard_normal((ROWS, 1)) + rng.standard_normal((ROWS, 20))) / np.sqrt(2)
    values[rng.random(values.shape) < 0.2] = np.nan
    patterns = len(np.unique(np.isnan(values), axis=0))
    wall, cpu, _ = timed(pd.DataFrame(values), "gaussian_em", m=5)
    print(
        f"gaussian_em, 100,000 × 20, {patterns:,} patterns, m=5: {wall:.2f} s ({cpu:.2f} s of CPU)"
    )
    if not shutil.which("Rscript"):
        print("Amelia was not timed: Rscript is not installed.")
        return
    with tempfile.TemporaryDirectory() as folder:
        script, table = Path(folder, "amelia.R"), Path(folder, "table.bin")
        script.write_text(AMELIA)
        values.tofile(table)
        done = subprocess.run(
            ["Rscript", script, table], capture_output=True, text=True, check=True
        )
    peer_wall, peer_cpu = map(float, done.stdout.split())
    print(f"Amelia on two cores: {peer_wall:.1f} s ({peer_cpu:.1f} s of CPU)")
    print(f"gaussian_em is {peer_wall / wall:.1f} times as fast ({peer_cpu / cpu:.0f} by CPU time)")


if __name__ == "__main__":
    main()

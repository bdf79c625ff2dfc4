"""Time lasso, famd, priors and panels beside their R peers, in CPU seconds on simulated tables.

    python tests/benchmarks/wide_mixed_panel.py [lasso] [famd] [amelia]

Imports are outside the clock on both sides, and each side has one thread and makes 5 imputations.
"""

import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import mipy

sys.path.insert(0, str(Path(__file__).parents[1] / "studies"))
import mixed_tables
import priors_and_panels
import wide_tables


def own(frame, method, **options):
    """The best of two runs, so that the first can load the modules."""
    seconds = []
    for _ in range(2):
        began = time.process_time()
        list(mipy.impute(frame, method, m=5, seed=1, workers=1, **options))
        seconds.append(time.process_time() - began)
    return min(seconds)


def peer(package, call, frame, priors=None):
    """The CPU seconds of an R call, which sees ``data`` and ``priors``."""
    with tempfile.TemporaryDirectory() as folder:
        frame.to_csv(Path(folder, "data.csv"), index=False)
        (frame if priors is None else priors).to_csv(Path(folder, "priors.csv"), index=False)
        script = f"""
            for (name in c({package})) suppressMessages(library(name, character.only = TRUE))
            data <- read.csv("data.csv")
            priors <- as.matrix(read.csv("priors.csv"))
            set.seed(1)
            cat(sum(system.time({{ {call} }})[1:2]))"""
        Path(folder, "peer.R").write_text(script)
        done = subprocess.run(["Rscript", "peer.R"], cwd=folder, check=True, stdout=subprocess.PIPE)
    return float(done.stdout.split()[-1])


def report(job, seconds, other):
    print(f"| {job} | {seconds:.2f} s | {other:.2f} s | {other / seconds:.1f} |", flush=True)


def lasso(rng):
    for kind, family in (("numeric", "norm"), ("binary", "logreg")):
        whole = wide_tables.simulate("numeric", rng)[0]
        if kind == "binary":
            whole[:, :4] = whole[:, :4] > 0
        whole[:, :4][rng.random((len(whole), 4)) < 0.2] = np.nan
        frame = pd.DataFrame(whole).add_prefix("v")
        kinds = dict.fromkeys(frame.columns[:4], "binary") if kind == "binary" else None
        seconds = own(frame, "lasso", iterations=3, kinds=kinds)
        prepare = "data[1:4] <- lapply(data[1:4], factor);" if kinds else ""
        for method in (f"lasso.{family}", f"lasso.select.{family}"):
            # eps = 0 stops mice from dropping predictors until they are fewer than the rows.
            call = f"mice(data, m = 5, maxit = 3, method = '{method}', eps = 0, printFlag = FALSE)"
            report(method, seconds, peer("'mice', 'glmnet'", prepare + call, frame))


def famd(rng):
    for rows, count, ranks in ((300, 8, (None, 2)), (5000, 20, (2,))):
        whole, chances, levels = mixed_tables.items(rng, rows, count)
        table = np.where(rng.random(whole.shape) < chances, np.nan, whole)
        frame, kinds = pd.DataFrame(table), dict.fromkeys(levels, "categorical")
        for rank in ranks:
            for draw, m in (("proper", 5), ("mean", 0)):
                seconds = own(frame, "famd", kinds=kinds, rank=rank, draw=draw)
                other = mixed_tables.by_peer([table], levels, m, rank or 0)[1]
                report(f"famd, {rows} × {count + 1}, rank={rank}, draw={draw}", seconds, other)


def amelia(rng):
    call = "stopifnot(amelia(data, m = 5, p2s = 0, {})$code == 1)"
    for rows, width, count in ((500, 5, 50), (10_000, 10, 2000), (50_000, 20, 20_000)):
        values = rng.standard_normal((rows, 1)) + rng.standard_normal((rows, width))
        holes = rng.random(values.shape) < 0.15
        row, column = rng.permutation(np.argwhere(holes))[:count].T
        means = rng.normal(values[row, column], 0.5)
        priors = pd.DataFrame({"row": row, "column": column, "mean": means, "sd": 0.5})
        frame = pd.DataFrame(np.where(holes, np.nan, values))
        other = peer("'Amelia'", call.format("priors = priors"), frame, priors.add([1, 1, 0, 0]))
        job = f"{count} priors, {rows} × {width}"
        report(job, own(frame, "gaussian_em", priors=priors), other)
    for units in (20, 30):
        _, frame, options, *_ = priors_and_panels.panel(rng, units, 20, 2)
        settings = "cs = 'unit', ts = 'year', polytime = 2, intercs = TRUE"
        other = peer("'Amelia'", call.format(settings), frame)
        report(f"{units} units × 20 years", own(frame, "gaussian_em", **options), other)


if __name__ == "__main__":
    warnings.simplefilter("ignore", mipy.MipyWarning)
    print("| Job | mipy | R | Ratio |")
    for name in sys.argv[1:] or ("lasso", "famd", "amelia"):
        {"lasso": lasso, "famd": famd, "amelia": amelia}[name](np.random.default_rng(1))

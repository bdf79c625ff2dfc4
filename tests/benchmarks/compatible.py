"""Time survival and multilevel imputation beside R's smcfcs, mice and jomo, on simulated tables.

Figures are CPU seconds for m imputations of ten iterations, with loading outside the clock; jomo
has its own defaults of 1,000 iterations before and between them. With R's popmis.csv in the folder
that MIPY_R_DATA names, ``--popmis M`` compares the variance of that table's slopes with 2l.pan's.
"""

import argparse
import os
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
from compatible_coverage import patients, pupils

COX, MIXED = "Surv(time, event) ~ x + z", "y ~ x + w + (x | g)"
R = """
suppressMessages({{library({package}); library(survival); library(lme4)}})
d <- read.csv("{path}"); m <- {m}; set.seed(1)
two_level <- function(name, method, slope, iterations = 10) {{
  roles <- make.predictorMatrix(d)
  roles[name, c(names(d)[1], slope)] <- c(-2, 2)
  mice(d, m, ifelse(names(d) == name, method, ""), roles, maxit = iterations, printFlag = FALSE)
}}
took <- system.time(capture.output(found <- suppressMessages({call})))
cat(took[["user.self"]] + took[["sys.self"]], if (is.numeric(found)) found)
"""
SMCFCS = 'smcfcs(d, "coxph", "' + COX + '", c("", "", "{}", ""), m = m)'
JOMO = "jomo.{}(" + MIXED + ", d, level = c(1, 1, 1, 2), nimp = m, output = 0)"
BINARY = "{d$y <- factor(d$y); " + JOMO.format("glmer") + "}"
ORDINAL = "jomo(data.frame(y = factor(d$y)), X = cbind(1, d[3:4]), Z = cbind(1, d[3]), clus = d[1], nimp = m, output = 0)"  # noqa: E501
POPMIS = """sapply(complete(two_level("popular", "2l.pan", "sex", 1), "all"), function(each)
  VarCorr(lmer(popular ~ sex + texp + (sex | school), each))$school[2, 2])"""


def in_r(data, package, call, m):
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(path := Path(folder, "data.csv"), index=False)
        script = R.format(package=package, path=path.as_posix(), m=m, call=call)
        Path(folder, "run.R").write_text(script)
        done = subprocess.run(["Rscript", f"{folder}/run.R"], capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return [float(word) for word in done.stdout.split()]


def in_mipy(data, options, m):
    seconds = []
    for _ in range(3):
        start = time.process_time()
        mipy.impute(data, m=m, iterations=10, seed=1, workers=1, **options)
        seconds.append(time.process_time() - start)
    return float(np.median(seconds))


def cases(rng):
    def schools(holes, kind="linear"):
        return pupils(rng, holes, kind, schools=100, size=20)[1]

    cox, mixed = {"analysis": COX}, {"analysis": MIXED}
    for kind, method in [("normal", "norm"), ("binary", "logreg")]:
        yield f"Cox, {kind} x", patients(rng, kind, 2000)[1], cox, "smcfcs", SMCFCS.format(method)
    yield "Slopes, y", schools("y"), mixed, "mice", 'two_level("y", "2l.pan", "x")'
    yield "Slopes, binary y", schools("y", "binary"), mixed, "mice", 'two_level("y", "2l.bin", "x")'
    ordinal = {"predictors": {"y": MIXED}, "kinds": {"y": "ordinal"}}
    yield "Slopes, ordinal y", schools("y", "ordinal"), ordinal, "jomo", ORDINAL
    yield "Slopes, x", schools("x"), mixed, "jomo", JOMO.format("lmer")
    yield "Slopes, cluster-level w", schools("w"), mixed, "jomo", JOMO.format("lmer")
    yield "Logistic, x", schools("x", "binary"), mixed, "jomo", BINARY


def popmis(m):
    data = pd.read_csv(Path(os.environ["MIPY_R_DATA"], "popmis.csv"))
    data, formula = (
        data[["school", "popular", "sex", "texp"]],
        "popular ~ sex + texp + (sex | school)",
    )
    fits = mipy.impute(data, m=m, seed=1, iterations=1, analysis=formula).fit(formula, workers=1)
    found = {"mipy": [fit.cov_re.iloc[1, 1] for fit in fits]}
    found["2l.pan"] = in_r(data, "mice", POPMIS, m)[1:]
    for name, variances in found.items():
        print(f"{name}: {np.mean(variances):.3f} ± {np.std(variances, ddof=1) / m**0.5:.3f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-m", type=int, default=5)
    parser.add_argument("--only", nargs="*", default=[""], help="cases whose name has one of these")
    parser.add_argument("--popmis", type=int, metavar="M")
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    if given.popmis:
        return popmis(given.popmis)
    for name, data, options, package, call in cases(np.random.default_rng(0)):
        if any(text in name for text in given.only):
            ours, theirs = in_mipy(data, options, given.m), in_r(data, package, call, given.m)[0]
            print(
                f"| {name} | {ours:.2f} | {package} {theirs:.1f} | {theirs / ours:.0f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()

"""Coverage of pooled 95% intervals after chained equations, on simulated data missing at random.

In each design a covariate x is missing more often where a complete z is high, and so is the
outcome; or, in the designs marked "by y", x alone is missing, more often where y is high.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
import statsmodels.api as sm
from joblib import Parallel, delayed
from scipy.special import expit

import mipy

TRUTH = np.array([0.3, 0.6, -0.5])


def simulate(analysis, by_outcome, rng):
    rows = 480 if analysis == "mixed" else 400
    school = np.arange(rows) // 12
    z = rng.standard_normal(rows)
    x = 0.5 * z + rng.standard_normal(rows)
    if analysis == "mixed":
        x += rng.normal(0, 0.5, 40)[school]
    mean = TRUTH[0] + TRUTH[1] * x + TRUTH[2] * z
    if analysis == "logistic":
        y = (rng.random(rows) < expit(mean)).astype(float)
    else:
        y = mean + rng.standard_normal(rows)
    if analysis == "mixed":
        y += rng.normal(0, 0.8, 40)[school]
    frame = pd.DataFrame({"y": y, "x": x, "z": z})
    if by_outcome:
        frame.loc[rng.random(rows) < expit((y - y.mean()) / y.std() - 0.8), "x"] = np.nan
    else:
        frame[["y", "x"]] = frame[["y", "x"]].mask(rng.random((rows, 2)) < expit(z - 1)[:, None])
    return frame.assign(school=school) if analysis == "mixed" else frame


def analyse(analysis, frame):
    y, matrix = (
        frame["y"].to_numpy(),
        np.column_stack([np.ones(len(frame)), frame["x"], frame["z"]]),
    )
    if analysis == "mixed":
        return sm.MixedLM(y, matrix, frame["school"].to_numpy()).fit()
    return sm.Logit(y, matrix).fit(disp=0) if analysis == "logistic" else sm.OLS(y, matrix).fit()


# The analysis, the method, and whether the outcome drives the missingness.
DESIGNS = [
    ("linear", "norm", False),
    ("linear", "norm", True),
    ("linear", "norm_boot", False),
    ("logistic", "norm", False),
    ("logistic", "norm", True),
    ("mixed", "two_level_norm", False),
]


def replicate(analysis, method, by_outcome, number, m):
    frame = simulate(analysis, by_outcome, np.random.default_rng([7, number]))
    options = {"cluster": "school"} if analysis == "mixed" else {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        iterations = 1 if by_outcome else 5
        mi = mipy.impute(frame, method, m=m, seed=number, iterations=iterations, **options)
        table = mipy.pool([analyse(analysis, each) for each in mi]).table[:3]
    return table["estimate"] - TRUTH, (table["conf_low"] <= TRUTH) & (table["conf_high"] >= TRUTH)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=1000)
    parser.add_argument("-m", type=int, default=5)
    parser.add_argument("--workers", type=int, default=-1)
    parser.add_argument("--method", help="run only the designs with this method")
    given = parser.parse_args()
    print("analysis, method: bias and coverage of the intercept, x and z")
    for design in DESIGNS:
        if given.method not in (None, design[1]):
            continue
        tasks = (delayed(replicate)(*design, n, given.m) for n in range(given.replicates))
        bias, coverage = np.mean(Parallel(given.workers)(tasks), axis=0)
        name = f"{design[0]}, {design[1]}{', by y' if design[2] else ''}"
        print(f"{name:28} {bias.round(3)} {(100 * coverage).round(1)}", flush=True)


if __name__ == "__main__":
    main()

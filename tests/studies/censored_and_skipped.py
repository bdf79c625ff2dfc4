"""Bias and coverage with censored values and skip patterns, on simulated tables.

Each design gives a complete table, the table as it is seen, and the options that go with it.
"""

import argparse
import time
import warnings

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import expit, stdtrit

import mipy
from mipy.analysis.pooling.rubin import combine


def slope(y, *predictors):
    """The first predictor's coefficient and its HC1 variance, in the rows that have all values."""
    table = np.column_stack([*predictors, np.ones(len(y)), y]).astype(float)
    table = table[~np.isnan(table).any(axis=1)]
    matrix, y = table[:, :-1], table[:, -1]
    inverse = np.linalg.inv(matrix.T @ matrix)
    terms = matrix @ inverse[0] * (y - matrix @ (inverse @ (y @ matrix)))
    return inverse[0] @ (y @ matrix), terms @ terms * len(y) / (len(y) - len(inverse))


def mean(values, batches=None):
    values = pd.Series(values).dropna().to_numpy(float)
    values = values if batches is None else values.reshape(batches, -1).mean(axis=1)
    return values.mean(), values.var(ddof=1) / len(values)


def related(rng, rows):
    z = rng.normal(size=rows)
    return z, 0.7 * z + 0.7 * rng.normal(size=rows)


def below(full, limit, **options):
    data = full.assign(v=full["v"].mask(full["v"] < limit))
    return full, data, {"censored": {"v": (None, limit)}, "iterations": 1} | options


def normal(rng, rows=300):
    z, v = related(rng, rows)
    return below(pd.DataFrame({"z": z, "v": 3 + v}), 2.5)


def lognormal(rng, rows=300):
    z, v = related(rng, rows)
    return below(pd.DataFrame({"z": z, "v": np.exp(v)}), 0.8)


def gamma(rng, rows=300):
    z = rng.normal(size=rows)
    return below(pd.DataFrame({"z": z, "v": rng.gamma(2, np.exp(0.4 * z))}), 1.0)


def covariate(rng, rows=300):
    z, v = related(rng, rows)
    full = pd.DataFrame({"z": z, "v": v, "y": 0.5 * v - 0.4 * z + rng.normal(size=rows)})
    full, data, options = below(full, -0.5, iterations=5)
    return full, data.assign(z=data["z"].mask(rng.random(rows) < expit(full["y"] - 1.5))), options


def saturated(rng, rows=300):
    z, v = related(rng, rows)
    full, lost = pd.DataFrame({"z": z, "v": np.exp(v / 2)}), rng.random(rows) < expit(z - 2)
    top = np.where((full["v"] > 1.6) & ~lost, 1.6, np.nan)
    data = full.assign(v=full["v"].mask(lost | (top > 0)))
    return full, data, {"censored": {"v": (top, None)}, "iterations": 1}


def brackets(rng, rows=300):
    z, v = related(rng, rows)
    full, cuts = pd.DataFrame({"z": z, "v": 30 * np.exp(v / 2)}), np.r_[0, 15, 25, 40, 60, np.nan]
    at = cuts[1:-1].searchsorted(full["v"])
    return (
        full,
        full.assign(v=np.nan),
        {"censored": {"v": (cuts[at], cuts[at + 1])}, "iterations": 1},
    )


def series(rng, rows=600):
    v = lfilter([0.6], [1, -0.8], rng.normal(size=rows + 50))[50:]
    full = pd.DataFrame({"v": np.exp(v)}, pd.date_range("2024", periods=rows, freq="h", unit="s"))
    return below(full, 0.6, iterations=None, method="timeseries")


def smokers(rng, rows):
    age = rng.uniform(20, 70, rows)
    smoker = rng.random(rows) < expit((40 - age) / 20)
    cigs = np.where(smoker, rng.normal(10 + age / 5, 4), np.nan)
    quit = np.where(cigs > 18, rng.random(rows) < expit((cigs - 22) / 3), np.nan)
    lung = 5 - age / 50 - np.nan_to_num(cigs) / 15 + rng.normal(0, 0.5, rows)
    return pd.DataFrame(
        {"age": age, "smoker": 1.0 * smoker, "cigs": cigs, "quit": quit, "lung": lung}
    )


SKIPS = {"conditions": {"cigs": "smoker == 1", "quit": "cigs > 18"}}


def skipped_together(rng, rows=500):
    """Whoever skips a question is not asked the next."""
    full = smokers(rng, rows)
    data, names = full.copy(), ["smoker", "cigs", "quit"]
    for first in range(3):
        data.loc[rng.random(rows) < expit(-1.8 - (full["lung"] - 3.6) / 2), names[first:]] = np.nan
    return full, data, SKIPS


def skipped_apart(rng, rows=500):
    """Each answer is lost on its own."""
    full = smokers(rng, rows)
    lost = (rng.random(full.shape) < 0.25) & full.columns.isin(["smoker", "cigs", "quit"])
    return full, full.mask(lost), SKIPS


ON_Z = {"slope on z": lambda d: slope(d["v"], d["z"])}
LOG_ON_Z = {"slope of log v": lambda d: slope(np.log(d["v"]), d["z"])}
MEAN = {"mean": lambda d: mean(d["v"])}
SMOKING = {
    "share of smokers": lambda d: mean(d["smoker"]),
    "lung on cigs": lambda d: slope(d["lung"], d["cigs"], d["age"]),
    "share who quit": lambda d: mean(d["quit"]),
}
DESIGNS = {
    normal: ON_Z | MEAN,
    lognormal: LOG_ON_Z | MEAN,
    gamma: ON_Z | MEAN,
    covariate: {"slope on v": lambda d: slope(d["y"], d["v"], d["z"])},
    saturated: ON_Z | MEAN,
    brackets: ON_Z | MEAN,
    series: {
        "mean square of its change": lambda d: mean(np.r_[0, np.diff(np.log(d["v"]))] ** 2, 15),
        "mean square of log v": lambda d: mean(np.log(d["v"]) ** 2, 15),
    },
    skipped_together: SMOKING,
    skipped_apart: SMOKING,
}


def sample(design, truth, number):
    full, data, options = design(np.random.default_rng([1, number]))
    with warnings.catch_warnings(record=True, action="always") as caught:
        mi = mipy.impute(data, m=5, seed=number, workers=1, **options)
    fits, whole = (
        np.array([[f(d) for f in DESIGNS[design].values()] for d in sets]) for sets in (mi, [full])
    )
    df = 14 if design is series else len(full) // 3
    pooled = combine(fits[..., 0], fits[..., 1], df)
    return [
        pooled.estimate / truth - 1,
        np.abs(pooled.estimate - truth) <= stdtrit(pooled.df, 0.975) * pooled.total**0.5,
        np.abs(whole[0, :, 0] - truth) <= stdtrit(df, 0.975) * whole[0, :, 1] ** 0.5,
        np.full(len(truth), bool(caught)),
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=500)
    parser.add_argument("--only", nargs="*", default=[each.__name__ for each in DESIGNS])
    given = parser.parse_args()
    print("| Design | Estimate | Bias | Covered | Full | Warned |")
    for design in (each for each in DESIGNS if each.__name__ in given.only):
        start, population = time.process_time(), design(np.random.default_rng(0), 1_500_000)[0]
        truth = np.array([estimate(population)[0] for estimate in DESIGNS[design].values()])
        results = 100 * np.mean([sample(design, truth, n) for n in range(given.samples)], axis=0)
        for name, (bias, *shares) in zip(DESIGNS[design], results.T, strict=True):
            figures = [design.__name__, name, f"{bias:+.1f}", *(f"{each:.1f}" for each in shares)]
            print("|", " | ".join(figures), f"| {time.process_time() - start:.0f} s", flush=True)


if __name__ == "__main__":
    main()

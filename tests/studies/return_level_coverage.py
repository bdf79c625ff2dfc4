"""Coverage of the 50-year level's 95% interval, with and without long outages.

python tests/studies/return_level_coverage.py [records]

Each record is 25 simulated years of daily wave heights, with seasons, storms that last for days and
rough and quiet years. A fifth of it is lost in outages of one to twelve months, and imputed 10
times by the default method. The truth comes from 100,000 simulated years.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy import signal, special

import mipy

DAYS = pd.date_range("1996", "2020-12-31", name="time")
METHODS = ("annual_maxima", "peaks")


def heights(rng, days):
    """Weibull values of shape 1.6, whose scale is nearly twice as large in winter as in summer."""

    def red(memory):
        noise = rng.standard_normal(days + 2000)
        return signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise)[2000:]

    normal = np.sqrt(0.97) * red(0.55) + np.sqrt(0.03) * red(0.99)
    scale = 1.4 + 0.4 * np.cos(2 * np.pi * (np.arange(days) - 15) / 365.2425)
    return 0.3 + scale * (-special.log_ndtr(-normal)) ** (1 / 1.6)


def truth(rng):
    """The level that 2% of years pass, and the level that a storm passes once in 50 years."""
    maxima, peaks = [], []
    starts = np.rint(np.arange(10_000) * 365.2425).astype(int)
    for _ in range(10):
        values = heights(rng, 3_652_425)
        maxima.append(np.maximum.reduceat(values, starts))
        over = np.flatnonzero(values > 6)
        peaks.append(
            np.maximum.reduceat(values[over], np.flatnonzero(np.diff(over, prepend=-9) > 2))
        )
    levels = np.quantile(np.concatenate(maxima), 0.98), np.sort(np.concatenate(peaks))[-2000]
    return dict(zip(METHODS, levels, strict=True))


def outages(rng):
    lost = np.zeros(len(DAYS), bool)
    while lost.mean() < 0.2:
        start, left = rng.integers(len(DAYS)), round(0.2 * len(DAYS)) + 1 - lost.sum()
        lost[start : start + min(rng.integers(30, 366), left)] = True
    return lost


def trial(seed, levels):
    rng = np.random.default_rng(seed)
    complete = pd.DataFrame({"hs": heights(rng, len(DAYS))}, DAYS)
    gappy = complete.assign(hs=complete["hs"].mask(outages(rng)))
    mi = mipy.impute(gappy, m=10, seed=seed, workers=1, kinds={"hs": "positive"})
    for method, level in levels.items():
        for name, data in (("complete", complete), ("imputed", mi)):
            row = mipy.climate.return_levels(data, "hs", 50, method=method).table.iloc[0]
            yield {
                "seed": seed,
                "method": method,
                "data": name,
                "covered": 100.0 * (row["conf_low"] <= level <= row["conf_high"]),
                "too low": 100.0 * (row["conf_high"] < level),
                "error": row["estimate"] - level,
                "width": row["conf_high"] - row["conf_low"],
            }


if __name__ == "__main__":
    warnings.simplefilter("ignore", mipy.MipyWarning)
    count, levels = int(sys.argv[1]) if sys.argv[1:] else 400, truth(np.random.default_rng(10**6))
    found = pd.DataFrame([row for seed in range(count) for row in trial(seed, levels)])
    figures = {"covered": "mean", "too low": "mean", "error": "median", "width": "median"}
    print(f"{count} records; true levels", *(f"{level:.2f}" for level in levels.values()))
    print(found.groupby(["method", "data"]).agg(figures).round(2).to_string())
    paired = found.pivot(index=["method", "seed"], columns="data", values="covered")
    change = (paired["imputed"] - paired["complete"]).groupby("method").agg(["mean", "sem"])
    print("change in coverage, with its Monte Carlo error", change.round(1).to_string(), sep="\n")

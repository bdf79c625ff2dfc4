"""Coverage of pooled 95% intervals with HAC errors, over simulated autocorrelated series.

Each replication is analysed complete and again after imputation, so the two coverages share their
luck. The difference is printed with its Monte Carlo standard error. "between" is the variance
that Rubin's rules add, over the variance that the gaps really added: 1 for proper imputations.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy.signal import lfilter

import mipy

SLOPE = 0.5
#: Rows, the lag-one correlation, and whether y is skewed.
SCENARIOS = {
    "outages": (800, 0.8, False),
    "scattered": (400, 0.8, False),
    "missing when x is high": (400, 0.8, False),
    "skewed, outages": (800, 0.8, True),
    "short record": (100, 0.5, False),
}


def autoregression(rows, memory, rng):
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.standard_normal(rows + 100))[100:]


def outages(rows, share, rng):
    holes = np.zeros(rows, bool)
    while holes.mean() < share:
        start = rng.integers(rows)
        holes[start : start + rng.choice([1, 3, rows // 50, rows // 12])] = True
    return holes


def simulate(scenario, rng):
    """A complete table in which y has mean 0 and slope SLOPE on x, and the same with gaps."""
    rows, memory, skewed = SCENARIOS[scenario]
    x, noise = autoregression(rows, memory, rng), autoregression(rows, memory, rng)
    if skewed:
        noise = np.exp(0.6 * noise) - np.exp(0.18)
    hours = pd.date_range("2020-01-01", periods=rows, freq="h")
    complete = pd.DataFrame({"x": x, "y": SLOPE * x + noise}, hours)
    if scenario == "scattered":
        holes = rng.random((rows, 2)) < 0.35
    elif scenario == "missing when x is high":
        holes = np.column_stack([np.zeros(rows, bool), x + 0.5 * rng.standard_normal(rows) > 0.5])
    else:
        holes = np.column_stack([outages(rows, 0.15, rng), outages(rows, 0.3, rng)])
    return complete, complete.mask(holes)


def analyse(frame, estimand):
    """The fit whose last coefficient is the estimand."""
    design = np.column_stack([np.ones(len(frame)), frame["x"]])[:, : 1 + (estimand == "slope")]
    lags = {"maxlags": int(1.3 * len(frame) ** 0.5)}
    return sm.OLS(frame["y"].to_numpy(), design).fit(cov_type="HAC", cov_kwds=lags)


def replicate(scenario, seed):
    complete, holed = simulate(scenario, np.random.default_rng([seed, len(scenario)]))
    frames = list(mipy.impute(holed, "timeseries", m=8, seed=seed))
    for estimand, truth in (("mean", 0), ("slope", SLOPE)):
        full = analyse(complete, estimand)
        fits = [analyse(frame, estimand) for frame in frames]
        pooled = mipy.pool(fits)
        (low, high), (full_low, full_high) = (np.array(f.conf_int())[-1] for f in (pooled, full))
        yield {
            "scenario": scenario,
            "estimand": estimand,
            "complete": 100 * (full_low <= truth <= full_high),
            "pooled": 100 * (low <= truth <= high),
            "bias": np.array(pooled.params)[-1] - full.params[-1],
            "between": np.var([fit.params[-1] for fit in fits], ddof=1) * (1 + 1 / len(fits)),
        }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=200)
    replications = parser.parse_args().replications
    warnings.simplefilter("ignore", mipy.errors.MipyWarning)
    runs = pd.DataFrame(
        row for name in SCENARIOS for seed in range(replications) for row in replicate(name, seed)
    )
    runs["difference"] = runs["pooled"] - runs["complete"]
    groups = runs.groupby(["scenario", "estimand"], sort=False)
    table = groups.mean().assign(error=groups["difference"].sem())
    table["between"] /= groups["bias"].var()
    print(table.round({**dict.fromkeys(table, 1), "bias": 3, "between": 2}).to_string())


if __name__ == "__main__":
    main()

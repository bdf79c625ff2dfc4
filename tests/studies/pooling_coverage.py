"""Coverage of the pooled intervals that R has no counterpart for, on simulated data.

Run: python tests/studies/pooling_coverage.py
"""

import numpy as np
import pandas as pd
from scipy import stats

import mipy
from mipy import statistics
from mipy.bootstrap import bootstrap_then_impute

ROWS = 200
NORM = {"method": "norm", "iterations": 1}


def holds(table, truth):
    return table["conf_low"].iloc[-1] <= truth <= table["conf_high"].iloc[-1]


def holds_direction(low, high, truth):
    return (truth - low) % 360 <= high - low


def statistics_trial(rng):
    """y is missing at random, more often where x is large."""
    x = rng.normal(size=ROWS)
    y = 0.6 * x + 0.8 * rng.normal(size=ROWS)
    data = pd.DataFrame({"x": x, "y": np.where(rng.random(ROWS) < 0.1 + 0.4 * (x > 0), np.nan, y)})
    mi = mipy.impute(data, **NORM, m=10, seed=rng)
    high = statistics.proportion("high")
    cases = {
        "mean": (statistics.mean("y"), 0),
        "0.9 quantile": (statistics.quantile("y", 0.9), stats.norm.ppf(0.9)),
        "correlation": (statistics.correlation("x", "y"), 0.6),
        "proportion of 0.05": (lambda d: high(d.assign(high=d["y"] > stats.norm.ppf(0.95))), 0.05),
    }
    return {name: holds(mi.fit(each).pool().table, truth) for name, (each, truth) in cases.items()}


def direction_trial(rng):
    """Directions about north, 30% of them missing, and a wave in another that peaks at north."""
    x, angle = rng.normal(size=ROWS), rng.uniform(0, 360, ROWS)
    wind = np.degrees(np.arctan2(x + rng.normal(size=ROWS), 1.5 + rng.normal(size=ROWS))) % 360
    gaps = rng.random(ROWS) < 0.3
    data = pd.DataFrame({"x": x, "wind": np.where(gaps, np.nan, wind)})
    mi = mipy.impute(data, m=10, iterations=1, seed=rng, kinds={"wind": "degrees"})
    mean = mi.fit(statistics.circular_mean("wind")).pool().table.iloc[0]
    y = 0.5 * np.cos(np.radians(angle)) + x
    data = pd.DataFrame({"angle": angle, "y": np.where(gaps, np.nan, y)})
    mi = mipy.impute(data, **NORM, m=10, seed=rng, kinds={"angle": "degrees"})
    wave = mi.fit("y ~ cos(angle) + sin(angle)").pool().harmonics().iloc[0]
    return {
        "circular mean at north": holds_direction(mean.conf_low, mean.conf_high, 0),
        "amplitude": wave.amplitude_low <= 0.5 <= wave.amplitude_high,
        "peak at north": holds_direction(wave.peak_low, wave.peak_high, 0),
    }


def mismatch_trial(rng):
    """The imputer assumes one variance, but y varies most where x is far from 0."""
    x = rng.normal(size=ROWS)
    y = x + x**2 * rng.normal(size=ROWS)
    data = pd.DataFrame({"x": x, "y": np.where(rng.random(ROWS) < 0.6, np.nan, y)})

    def slope(frame):
        return stats.linregress(frame["x"], frame["y"]).slope

    rubin = mipy.impute(data, **NORM, m=10, seed=rng).fit("y ~ x", cov_type="HC3").pool()
    resampled = bootstrap_then_impute(data, slope, impute=NORM, resamples=50, seed=rng, workers=1)
    return {
        "mismatch, Rubin's rules with HC3": holds(rubin.table, 1),
        "mismatch, bootstrap then impute": holds(resampled.table, 1),
    }


if __name__ == "__main__":
    for trial, repeats in [(statistics_trial, 500), (direction_trial, 400), (mismatch_trial, 200)]:
        rng = np.random.default_rng(1)
        for name, share in pd.DataFrame([trial(rng) for _ in range(repeats)]).mean().items():
            error = np.sqrt(share * (1 - share) / repeats)
            print(f"{name:35} {share:6.1%} ± {error:.1%} of {repeats}", flush=True)

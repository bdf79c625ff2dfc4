"""Coverage of 95% intervals after the joint imputers, on simulated tables missing at random.

    python tests/studies/joint_coverage.py [replicates [method ...]]

Each table has 200 rows and is imputed 10 times. The estimands are the mean of the first column
and its slope on the second. Both columns lose about 30% of their cells, more often where the last
column, which is complete, is high; the others lose 10% at random.
"""

import sys
import time
import warnings

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import expit

import mipy

ROWS, M = 200, 10


def normal(rng):
    cov = 0.6 ** np.abs(np.subtract.outer([0, 1, 2, -1], [0, 1, 2, -1]))
    return rng.multivariate_normal(np.zeros(4), cov, ROWS), (0, 0.6)


def low_rank(rng):
    """Eight columns in different units: two components, and 30% noise in each."""
    angles = np.array([0.0, 0.6, 1.2, 1.6, 2.0, 2.4, 2.8, 0.3])
    loadings = np.sqrt(0.7) * np.array([np.cos(angles), np.sin(angles)])
    values = rng.standard_normal((ROWS, 2)) @ loadings + np.sqrt(0.3) * rng.normal(size=(ROWS, 8))
    return values * [1, 1, 10, 100, 0.1, 5, 2, 1], (0, 0.7 * np.cos(0.6))


def clusters(rng):
    """Two normal clusters, three standard deviations apart in every column."""
    values = normal(rng)[0] + 3 * (rng.random((ROWS, 1)) < 0.5) - 1.5
    return values, (0, (0.6 + 2.25) / (1 + 2.25))


CASES = [
    ("gaussian_em", {}, normal),
    ("gaussian_gibbs", {}, normal),
    ("pca", {}, low_rank),
    ("pca", {"sampler": "bootstrap"}, low_rank),
    ("gaussian_mixture", {}, clusters),
    ("spmm", {}, clusters),
    ("nnd", {}, clusters),
    ("gaussian_em", {"draw": "plug_in"}, normal),
]


def punch(values, rng):
    rates = np.full(values.shape, 0.1)
    rates[:, :2] = expit(stats.zscore(values[:, -1:]) - 1)
    rates[:, -1] = 0
    return pd.DataFrame(np.where(rng.random(values.shape) < rates, np.nan, values))


def pooled(mi):
    """Rubin's rules with Barnard and Rubin's df, written out so that only the imputer is tried."""
    y, x = np.array([frame.to_numpy()[:, :2] for frame in mi]).transpose(2, 0, 1)
    dx, dy = x - x.mean(axis=1, keepdims=True), y - y.mean(axis=1, keepdims=True)
    slopes = (dx * dy).sum(axis=1) / (dx**2).sum(axis=1)
    residual = ((dy - slopes[:, None] * dx) ** 2).sum(axis=1) / (ROWS - 2)
    estimates = np.array([y.mean(axis=1), slopes])
    within = np.mean([y.var(axis=1, ddof=1) / ROWS, residual / (dx**2).sum(axis=1)], axis=1)
    between = (1 + 1 / M) * estimates.var(axis=1, ddof=1)
    share, complete = between / (within + between), ROWS - np.array([1, 2])
    df = 1 / (share**2 / (M - 1) + (complete + 3) / ((complete + 1) * complete * (1 - share)))
    return estimates.mean(axis=1), stats.t.ppf(0.975, df) * np.sqrt(within + between)


def main(replicates="1000", *methods):
    warnings.simplefilter("ignore", mipy.MipyWarning)
    print("| Method | Data | Mean: bias | coverage | Slope: bias | coverage | CPU |")
    for method, options, design in CASES:
        if methods and method not in methods:
            continue
        errors, covered, began = [], [], time.process_time()
        for replicate in range(int(replicates)):
            rng = np.random.default_rng([1, replicate])
            values, truth = design(rng)
            mi = mipy.impute(punch(values, rng), method, m=M, seed=replicate, **options)
            estimate, margin = pooled(mi)
            errors.append(estimate - truth)
            covered.append(np.abs(errors[-1]) <= margin)
        figures = zip(np.mean(errors, axis=0), np.mean(covered, axis=0), strict=True)
        cells = " | ".join(f"{bias:+.3f} | {rate:.1%}" for bias, rate in figures)
        spent = time.process_time() - began
        print(
            f"| {method} {options or ''} | {design.__name__} | {cells} | {spent:.0f} s |",
            flush=True,
        )


if __name__ == "__main__":
    main(*sys.argv[1:])

"""The LN, MGL and MGH simulations of Di Zio and Guarnera (2006), beside their printed figures.

    python examples/spmm_study.py [--quick]

Each method fills a simulated sample once. Dm sums, over the five variables, the mean squared
relative error of the mean; DS does the same over variances and covariances. This departs from the
paper's text in three places:

- The square roots in its formulas are left out, because its printed Dm is the sum without them.
- DS skips pairs of independent variables, whose relative errors divide by nearly zero.
- It prints one entry too few for LN's second mean and for MGH's θ. The values here are guesses.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

import mipy

METHODS = {
    "SPMM": ("spmm", "plug_in"),
    "NND": ("nnd", "plug_in"),
    "MCM": ("gaussian_mixture", "mean"),
    "MRD": ("gaussian_mixture", "plug_in"),
}
# Tables 1 to 3 of the paper: Dm and DS for each method, in the order above.
PRINTED = {
    ("LN", 500): [(0.0002, 0.0037), (0.0003, 0.0045), (0.0001, 0.0049), (0.0002, 0.0028)],
    ("LN", 1000): [(0.0001, 0.0018), (0.0001, 0.0023), (0.0000, 0.0045), (0.0001, 0.0011)],
    ("MGL", 500): [(0.0008, 0.0813), (0.0007, 0.0871), (0.0004, 0.0573), (0.0006, 0.0499)],
    ("MGL", 1000): [(0.0004, 0.0348), (0.0004, 0.0434), (0.0002, 0.0422), (0.0003, 0.0190)],
    ("MGH", 500): [(0.0014, 0.0881), (0.0013, 0.0715), (0.0006, 0.0545), (0.0009, 0.0434)],
    ("MGH", 1000): [(0.0007, 0.0332), (0.0007, 0.0319), (0.0003, 0.0659), (0.0005, 0.0250)],
}
LN_MEAN = [2.5, 2.6, 2.5, 2.6, 2.5]
LN_COV = block_diag([[3.1, 2.7], [2.7, 2.8]], [[3, 2.4, 2.4], [2.4, 3, 2.1], [2.4, 2.1, 3]])
# Each variable is a sum of Gamma variables: the shared ones that are marked, and one of its own.
GAMMAS = {
    "MGL": ([1, 2, 0.2, 0.2, 0.4, 0.2, 0.1], [[1, 1, 1, 0, 0], [0, 0, 1, 1, 1]]),
    "MGH": ([1, 0.2, 0.2, 0.3, 0.4, 0.5], [[1, 1, 1, 1, 1]]),
}


def simulate(design, rows, rng):
    """A complete sample, and which pairs of its variables are correlated."""
    if design == "LN":
        return np.exp(0.2 * rng.multivariate_normal(LN_MEAN, LN_COV, rows)), LN_COV != 0
    shapes, shared = GAMMAS[design]
    sums = np.vstack([shared, np.eye(5)])
    return rng.gamma(shapes, size=(rows, len(shapes))) @ sums, sums.T @ sums != 0


def punch(values, rng):
    """Remove 10%, 20% or 30% of the first four variables, by the quartile of the fifth."""
    last = values[:, -1]
    rates = 0.1 * (1 + np.digitize(last, np.quantile(last, [0.25, 0.75])))
    return np.where(rng.random(values.shape) < rates[:, None] * [1, 1, 1, 1, 0], np.nan, values)


def errors(truth, filled, correlated):
    means = (filled.mean(axis=0) / truth.mean(axis=0) - 1) ** 2
    covariances = (np.cov(filled.T) / np.cov(truth.T) - 1) ** 2
    return means.sum(), covariances[np.triu(correlated)].sum()


def study(design, rows, replicates):
    found = {name: [] for name in METHODS}
    for replicate in range(replicates):
        rng = np.random.default_rng([rows, replicate])
        truth, correlated = simulate(design, rows, rng)
        data = punch(truth, rng)
        for name, (method, draw) in METHODS.items():
            # With one seed, the three mixture methods fit the same mixture.
            options = {} if method == "nnd" else {"starts": 1}
            mi = mipy.impute(data, method, m=1, seed=replicate, draw=draw, **options)
            found[name].append(errors(truth, mi[0].to_numpy(), correlated))
    for (name, each), printed in zip(found.items(), PRINTED[design, rows], strict=True):
        dm, ds = np.mean(each, axis=0)
        yield design, rows, name, dm, printed[0], ds, printed[1]


def main(quick):
    warnings.simplefilter("ignore", mipy.MipyWarning)
    settings, replicates = ([("LN", 500), ("MGL", 500)], 1) if quick else (PRINTED, 100)
    lines = [line for design, rows in settings for line in study(design, rows, replicates)]
    columns = ["design", "rows", "method", "Dm", "printed Dm", "DS", "printed DS"]
    print(f"Simulated data; replicates: {replicates}")
    print(pd.DataFrame(lines, columns=columns).to_string(index=False, float_format="%.4f"))


if __name__ == "__main__":
    main("--quick" in sys.argv[1:])

"""Coverage and warnings of the defaults, across what real tables hold.

Each cell's results are saved as it ends, and a later run skips the cells that are there. Four real
populations are R's data sets, as CSV files in the folder that MIPY_R_DATA names. For speed the
models are fitted here with numpy; mipy imputes, checks the analysis's formula, and pools.
"""

import argparse
import json
import time
import warnings
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
from cells import cells
from populations import hidden, numbers, population
from scipy.special import expit, stdtrit

import mipy
from mipy.analysis.estimates.estimate import Details
from mipy.analysis.fitting.analyses import Formula
from mipy.analysis.pooling.rubin import combine

MODELS = {"linear": "ols", "logistic": "logit", "Cox": "phreg"}


def design(cell, frame):
    """The predictors, with the scored one first."""
    z = frame["z"].to_numpy(float)
    if cell.term == "z":
        return z[:, None]
    x = numbers(frame["x"])
    first = {"x": [], "x:z": [(x - x.mean()) * z], "I(x**2)": [x**2]}[cell.term]
    nominal = isinstance(frame["x"].dtype, pd.CategoricalDtype) and not frame["x"].cat.ordered
    return np.column_stack([*first, x, z, *([frame["x"].cat.codes == 2] if nominal else [])])


def fit(cell, frame):
    """The estimate, its variance and its df. A model that is only an approximation gets HC3."""
    matrix, y = design(cell, frame), frame["y"].to_numpy(float)
    matrix, df = matrix - matrix.mean(axis=0), len(y) - matrix.shape[1] - 1
    if cell.analysis == "Cox":
        return cox(matrix, frame["time"].to_numpy(), y)
    if cell.group:
        within = pd.DataFrame(np.column_stack([matrix, y]))
        within -= within.groupby(np.asarray(frame[cell.group])).transform("mean")
        matrix, y = within.to_numpy()[:, :-1], within.to_numpy()[:, -1]
        df -= frame[cell.group].nunique() - 1
    matrix = np.column_stack([matrix, np.ones(len(y))])
    point, weights, mean = np.zeros(matrix.shape[1]), np.ones(len(y)), 0
    for _ in range(1 if cell.analysis == "linear" else 8):
        if cell.analysis == "logistic":
            mean = expit(matrix @ point)
            weights = mean * (1 - mean)
        cov = np.linalg.pinv((matrix.T * weights) @ matrix)
        point += cov @ matrix.T @ (y - mean)
    residuals = y - (matrix @ point if cell.analysis == "linear" else expit(matrix @ point))
    if cell.truth is None:
        leverage = ((matrix @ cov) * matrix).sum(axis=1) * weights
        return point[0], ((matrix @ cov[0] * residuals / (1 - leverage)) ** 2).sum(), df
    scale = residuals @ residuals / df if cell.analysis == "linear" else 1
    return point[0], cov[0, 0] * scale, df


def cox(matrix, times, events):
    order = np.argsort(-times, kind="stable")
    matrix, dead = matrix[order], events[order] == 1
    last = np.searchsorted(-times[order], -times[order][dead], "right") - 1
    point, squares = np.zeros(matrix.shape[1]), matrix[:, :, None] * matrix[:, None, :]
    for _ in range(30):
        risk = np.exp(matrix @ point)
        total = risk.cumsum()[last, None]
        means = (risk[:, None] * matrix).cumsum(axis=0)[last] / total
        second = (risk[:, None, None] * squares).cumsum(axis=0)[last] / total[:, :, None]
        cov = np.linalg.pinv(second.sum(axis=0) - means.T @ means)
        step = cov @ (matrix[dead] - means).sum(axis=0)
        point += step / max(np.abs(step * matrix.std(axis=0)).max() / 0.5, 1)
        if np.abs(step).max() < 1e-6:
            break
    return point[0], cov[0, 0], dead.sum() - len(point)


def sample(cell, truth, number, m):
    rng = np.random.default_rng([zlib.crc32(cell.key.encode()), number])
    full = cell.draw(cell.rows, rng)
    data = hidden(full, cell.holes, cell.share, cell.at_random, rng)
    options = {"status": "y"} if cell.analysis == "Cox" else {}
    model = "mixedlm" if cell.group == "id" else MODELS[cell.analysis]
    options |= {"groups": "id"} if cell.group == "id" else {}
    # A lone incomplete column's iterations are independent draws, so one gives what ten would.
    lone = len(sum(cell.holes, ())) == 1 and "analysis" not in cell.options
    chained = cell.options.get("method") not in ("pca", "mixture")
    settings = cell.options | ({"iterations": 1} if lone and chained else {})
    with warnings.catch_warnings(record=True, action="always") as caught:
        mi = mipy.impute(data, m=m, seed=number, workers=1, **settings)
        fits = np.array([fit(cell, frame) for frame in mi])
        first = mipy.Estimate({"x": fits[0, 0]}, [fits[0, 1]], details=Details(terms={"x": ["x"]}))
        notes = Formula.of(mi.record, cell.formula, model, options).omissions(0, first)
    pooled, whole = combine(fits[:, :1], fits[:, 1:2], fits[0, 2]), fit(cell, full)
    error = pooled.estimate[0] - truth
    return (
        error / abs(truth),
        abs(error) <= stdtrit(pooled.df[0], 0.975) * pooled.total[0] ** 0.5,
        abs(whole[0] - truth) <= stdtrit(whole[2], 0.975) * whole[1] ** 0.5,
        bool(notes) or any(issubclass(each.category, mipy.MipyWarning) for each in caught),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=200)
    parser.add_argument("-m", type=int, default=5)
    parser.add_argument(
        "--only", nargs="*", default=[""], help="the cells whose key has any of these"
    )
    parser.add_argument("--output", type=Path, default=Path("validity.json"))
    given = parser.parse_args()
    saved = json.loads(given.output.read_text()) if given.output.exists() else {}
    print("| Part | Column | Analysis | Rows | Missing | Bias | Covered | Complete | Warned |")
    for cell in cells():
        real = getattr(cell.draw, "population", None)
        if not any(text in cell.key for text in given.only) or (real and population(real) is None):
            continue
        results, start = saved.setdefault(cell.key, []), time.process_time()
        if len(results) < given.samples:
            truth = cell.truth
            if truth is None:
                whole = population(real) if real else cell.draw(10**6, np.random.default_rng(0))
                truth = fit(cell, whole)[0]
            for number in range(len(results), given.samples):
                results.append([float(each) for each in sample(cell, truth, number, given.m)])
            given.output.write_text(json.dumps(saved))
        bias, *shares = 100 * np.mean(results, axis=0)
        figures = [*cell.key.split("|"), f"{bias:+.0f}", *(f"{each:.1f}" for each in shares)]
        print("|", " | ".join(figures), f"| {time.process_time() - start:.0f} s", flush=True)


if __name__ == "__main__":
    main()

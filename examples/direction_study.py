"""Rerun the simulation study in Stockton (2023), "Multiple imputation with angular covariates".

An angle θ is drawn from one of six processes, and Y = 3 + cos θ + 0.5 sin θ + N(0, 0.5²). Angles go
missing at random, mostly where Y is high. Each method imputes them, Y is regressed on cos θ and
sin θ, and the bias, coverage and width of the 95% intervals go to a table and a figure.

The whole study takes hours. --quick takes seconds, and the other flags choose a part of it.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm
from joblib import Parallel, delayed
from matplotlib.figure import Figure
from scipy.special import log_expit, logit

import mipy

FORMULA = "y ~ cos(theta) + sin(theta)"
TRUTH = pd.Series({"intercept": 3, "cos": 1, "sin": 0.5})
# The talk varies the rows with half of the angles missing, and the share missing with 100 rows.
DESIGNS = ["50:0.5", "100:0.5", "500:0.5", "1000:0.5", "100:0.1", "100:0.9"]


def projected(mean, cov=((1, 0), (0, 1))):
    def draw(x, rng):
        latent = rng.multivariate_normal([0, 0], cov, len(x)) + (
            mean(x) if callable(mean) else mean
        )
        return np.arctan2(latent[:, 1], latent[:, 0])

    return draw


PROCESSES = {
    "high_concentration": projected([10, 0]),
    "low_concentration": projected([1, 0]),
    "skewed": projected([4, 0], [[5, -2], [-2, 1]]),
    "bimodal": projected([0.5, 0], [[1, -2], [-2, 10]]),
    "regression": projected(lambda x: x @ [[1, -3], [-0.5, 1]]),
    "von_mises": lambda x, rng: rng.vonmises(2 * np.arctan(x @ [-3, 3]), 15),
}
# With one incomplete column, only a method that carries a sampler's state needs to iterate.
METHODS = {
    "complete_data": None,
    "complete_cases": None,
    "projected_normal": {"method": "projected_normal", "iterations": 3},
    "general_projected_normal": {"method": "general_projected_normal", "iterations": 2},
    "von_mises": {"method": "von_mises"},
    "circular_pmm": {"method": "circular_pmm"},
    "direct_norm_raw": {"method": "circular_direct", "raw": True},
    "direct_pmm_raw": {"method": "circular_direct", "using": "pmm", "raw": True},
    "direct_pmm_columns": {"method": "pmm", "iterations": 5},
    "direct_norm": {"method": "circular_direct"},
    "direct_pmm": {"method": "circular_direct", "using": "pmm"},
    "passive_norm": {"method": "circular_passive"},
    "passive_pmm": {"method": "circular_passive", "using": "pmm"},
    "analysis": {"method": "chained", "analysis": FORMULA, "iterations": 10},
}


def simulate(process, rows, share, rng):
    """A complete simulated table, and the same with ⌊share · rows⌋ angles removed."""
    x = rng.multivariate_normal([0, 2], [[1, -2], [-2, 10]], rows)
    theta = PROCESSES[process](x, rng) % (2 * np.pi)
    y = 3 + np.cos(theta) + 0.5 * np.sin(theta) + rng.normal(0, 0.5, rows)
    full = pd.DataFrame({"y": y, "x1": x[:, 0], "x2": x[:, 1], "theta": theta})
    full.attrs["kinds"] = {"theta": "radians"}
    score = 2 * x[:, 0] + x[:, 1] + 5 * y
    # The largest log weights plus Gumbel noise are a weighted sample without replacement.
    keys = log_expit(score - score.mean() + logit(share)) + rng.gumbel(size=rows)
    gone = keys.argsort().argsort() >= rows - int(share * rows)
    return full, full.assign(theta=full["theta"].mask(gone))


def as_pair(frame):
    """The table with two ordinary columns, the cosine and the sine, in place of the angle."""
    return frame.assign(cos=np.cos(frame["theta"]), sin=np.sin(frame["theta"])).drop(
        columns="theta"
    )


def regress(frame):
    if "theta" in frame:
        pair = np.cos(frame["theta"].to_numpy()), np.sin(frame["theta"].to_numpy())
    else:
        pair = frame["cos"], frame["sin"]
    return sm.OLS(frame["y"].to_numpy(), np.column_stack([np.ones(len(frame)), *pair])).fit()


def analyse(incomplete, name, m, seed):
    if name == "complete_cases":
        return regress(incomplete.dropna())
    options = {"iterations": 1, **METHODS[name]}
    data = as_pair(incomplete) if name.endswith("columns") else incomplete
    mi = mipy.impute(data, m=m, seed=seed, progress=False, **options)
    # Only a formula sees the raw pair; otherwise arrays give the same fit sooner.
    return mi.fit(FORMULA if "raw" in options else regress, workers=1).pool()


def replicate(process, design, number, methods, m):
    rows, share = int(design.split(":")[0]), float(design.split(":")[1])
    rng = np.random.default_rng([list(PROCESSES).index(process), rows, round(100 * share), number])
    full, incomplete = simulate(process, rows, share, rng)
    results = []
    for name in methods:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", mipy.MipyWarning)
            fit = regress(full) if name == "complete_data" else analyse(incomplete, name, m, number)
        for term, estimate, limits in zip(
            TRUTH.index, fit.params, np.array(fit.conf_int()), strict=True
        ):
            covered = limits[0] <= TRUTH[term] <= limits[1]
            results.append((process, design, name, term, estimate, covered, limits[1] - limits[0]))
    return results


def summarise(results):
    keys = ["process", "design", "method", "term"]
    frame = pd.DataFrame(results, columns=[*keys, "estimate", "coverage", "width"])
    groups = frame.groupby(keys, sort=False)
    table = groups.mean().assign(mc_error=groups["estimate"].sem()).reset_index()
    table.insert(5, "bias", table["estimate"] - table["term"].map(TRUTH))
    return table


def draw(table, path):
    """A row of panels for each process: the cosine coefficient, with a mark for each design."""
    table = table[table["term"] == "cos"]
    processes, methods = table["process"].unique(), list(table["method"].unique())
    size = (11, len(processes) * (0.8 + 0.17 * len(methods)) + 0.8)
    figure = Figure(figsize=size, layout="constrained")
    grid = figure.subplots(len(processes), 3, sharey=True, squeeze=False)
    for axes, process in zip(grid, processes, strict=True):
        for panel, (measure, goal) in zip(
            axes, [("bias", 0), ("coverage", 0.95), ("width", 0)], strict=True
        ):
            panel.axvline(goal, color="0.6", linewidth=1)
            for design, part in table[table["process"] == process].groupby("design", sort=False):
                rows, share = design.split(":")
                label = f"N = {rows}, {float(share):.0%} missing"
                panel.plot(part[measure], part["method"], "o", markersize=4, label=label)
            panel.set_title(f"{process.replace('_', ' ')}: {measure}", fontsize=9, loc="left")
            panel.tick_params(labelsize=8)
            panel.grid(axis="y", color="0.92")
    grid[0, 0].invert_yaxis()
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    figure.suptitle("The coefficient of cos θ in simulated data")
    figure.savefig(path, dpi=90)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--processes", nargs="+", choices=PROCESSES, default=list(PROCESSES))
    parser.add_argument("--designs", nargs="+", metavar="ROWS:SHARE", default=DESIGNS)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--replicates", type=int, default=1000)
    parser.add_argument("-m", type=int, default=10)
    parser.add_argument("--workers", type=int, default=-1)
    parser.add_argument("--output", type=Path, default=Path("direction_study"), help="a file stem")
    parser.add_argument("--quick", action="store_true", help="two processes, one design, m=2")
    given = parser.parse_args()
    if given.quick:
        given.designs, given.replicates, given.m, given.workers = ["100:0.5"], 2, 2, 1
        given.processes = given.processes[:2]
    batches = Parallel(given.workers)(
        delayed(replicate)(process, design, number, given.methods, given.m)
        for process in given.processes
        for design in given.designs
        for number in range(given.replicates)
    )
    table = summarise([row for batch in batches for row in batch])
    table.to_csv(given.output.with_suffix(".csv"), index=False)
    draw(table, given.output.with_suffix(".png"))
    wide = table.set_index(["process", "design", "method", "term"])[
        ["estimate", "coverage", "width"]
    ]
    print(f"Simulated data, {given.replicates} replicates, m={given.m}; the truth is 3, 1, 0.5")
    print(wide.unstack(sort=False).round(3).to_string())
    print(f"Wrote {given.output}.csv and {given.output}.png")


if __name__ == "__main__":
    main()

"""Simulate from Table 2 of Lagona and Picone (2009, 2011), and recover their tables.

For each paper, one simulated record is fitted and printed beside the paper's Tables 2 and 3. Then
many records show whether the standard errors match the spread of the estimates.
"""

import argparse
import runpy

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

import mipy
from mipy import circular
from mipy.models import fit_latent_class

SOURCE = runpy.run_path(str(mipy.datasets.path("simulated_buoy").with_name("simulate_buoy.py")))
PAPERS, draw = SOURCE["PAPERS"], SOURCE["draw"]


def printed(paper, table):
    """Parameters × classes of the paper's estimates or standard errors."""
    columns = dict(paper[table])
    rows = {("", "weight"): columns.pop("weight")}
    rows |= {(name, key): row for name, own in columns.items() for key, row in own.items()}
    return pd.DataFrame(rows).T


def recovered(paper, fit):
    """The fit's deviations from the paper and its standard errors, in the paper's class order."""
    truth, scale = printed(paper, "estimate"), printed(paper, "std_error").to_numpy()
    estimates, errors = (
        fit.estimates[name].unstack("component").loc[truth.index].to_numpy()
        for name in ("estimate", "std_error")
    )
    gaps = estimates[:, None, :] - truth.to_numpy()[:, :, None]
    directions = truth.index.get_level_values(1) == "mean"
    gaps[directions] = circular.difference(gaps[directions], 0, "radians")
    theirs, ours = linear_sum_assignment(np.abs(gaps / scale[:, :, None]).sum(axis=0))
    return gaps[:, theirs, ours], errors[:, ours]


def table_2(paper, fit):
    truth, scale = printed(paper, "estimate"), printed(paper, "std_error")
    gaps, errors = recovered(paper, fit)

    def cells(estimates, errors):
        return estimates.map("{:.3f}".format) + pd.DataFrame(errors, truth.index).map(
            " ({:.3f})".format
        )

    both = {"printed": cells(truth, scale), "recovered": cells(truth + gaps, errors)}
    rows = [(*key, source) for key in truth.index for source in both]
    table = pd.concat(both).reorder_levels([1, 2, 0]).loc[rows]
    return table.rename(columns=lambda number: number + 1)


def table_3(paper, fit, hours, rng):
    """``Table 2 implies`` is measured on a long simulation, without any fit."""
    found, long = fit.correlations(), draw(paper, hours, rng)
    rows = {}
    for (first, second), own in found.iterrows():
        stated = paper["correlations"]
        observed, expected = stated.get(first, {}).get(second) or stated[second][first]
        x, y = (long[name] for name in sorted([first, second], key=lambda n: n.endswith("dir")))
        measure = {"Mardia": circular.mardia, "Fisher-Lee": circular.fisher_lee}.get(
            own.measure, pd.Series.corr
        )
        rows[first, second, own.measure] = {
            ("printed", "observed"): observed,
            ("printed", "expected"): expected,
            ("Table 2", "implies"): measure(x, y) ** 2,
            ("recovered", "observed"): own.observed,
            ("recovered", "expected"): own.expected,
        }
    return pd.DataFrame(rows).T.round(3)


def study(paper, replicates, rng):
    classes = len(paper["estimate"]["weight"])
    outcomes = [
        recovered(paper, fit_latent_class(draw(paper, paper["hours"], rng), classes, seed=rng))
        for _ in range(replicates)
    ]
    gaps, errors = np.array(outcomes).swapaxes(0, 1)
    scores, typical = np.abs(gaps / errors), np.sqrt(np.mean(errors**2, axis=0))
    print(f"{replicates} simulated records, {gaps[0].size} parameters:")
    print(f"  within 1 standard error {np.mean(scores < 1):.1%}, 1.96 {np.mean(scores < 1.96):.1%}")
    print(f"  records with an estimate beyond 6: {(~(scores < 6).all(axis=(1, 2))).sum()}")
    for title, ratios in {
        "standard error / spread of estimates": typical / gaps.std(axis=0, ddof=1),
        "standard error / printed one": typical / printed(paper, "std_error").to_numpy(),
        "|bias| / standard error": np.abs(gaps.mean(axis=0)) / typical,
    }.items():
        print(
            f"  {title}: median {np.median(ratios):.2f}, {ratios.min():.2f} to {ratios.max():.2f}"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="few replicates, and no BIC search")
    quick = parser.parse_args().quick
    for year, paper in PAPERS.items():
        rng, classes = np.random.default_rng(int(year)), len(paper["estimate"]["weight"])
        data = draw(paper, paper["hours"], rng)
        fit = fit_latent_class(data, classes if quick else range(1, 11), seed=rng)
        print(f"\n{year}: {paper['hours']} simulated hours, {fit.components} classes fitted")
        if fit.components != classes:
            fit = fit_latent_class(data, classes, seed=rng)
        print("\nTable 2: estimates (standard errors)", table_2(paper, fit).to_string(), sep="\n")
        squares = table_3(paper, fit, 20_000 if quick else 1_000_000, rng)
        print("\nTable 3: squared correlations", squares.to_string(), "", sep="\n")
        study(paper, 2 if quick else 200, rng)

"""The rank check on two real records, and how well each model fills gaps cut into them.

Takes the folder of sample data as its argument, or from MIPY_SAMPLE_DATA.
"""

import os
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import mipy
from mipy import circular
from mipy.models import fit_hmm, fit_latent_class


def records(folder):
    """Each record, its wave height, and the options that place its rows in time."""
    buoy = mipy.read(folder / "ndbc" / "44014h1999.txt.gz")[["WVHT", "MWD", "WSPD", "WDIR"]]
    buoy["WSPD"] = buoy["WSPD"].rolling("8h").mean()
    buoy["WDIR"] = circular.moving_average(buoy["WDIR"], "8h")
    yield "NDBC 44014, 1999", buoy, "WVHT", {}
    kinds = {
        "Wave.Hs": "positive",
        "Wave.Dir": "radians",
        "Wind.Vv": "positive",
        "Wind.Dir": "radians",
    }
    adriatic = pd.read_csv(folder / "tables" / "adriatic_wind_waves.csv", index_col="row")[[*kinds]]
    adriatic.attrs["kinds"] = kinds
    yield "Adriatic", adriatic, "Wave.Hs", {"time": "row"}


def score_gaps(data, height, method, hours, options):
    """Hide both wave columns in every sixth stretch, and score the heights that come back."""
    hidden = np.arange(len(data)) // hours % 6 == 3
    cut = data.copy()
    cut.iloc[hidden, :2] = np.nan
    hidden &= data[height].notna().to_numpy()
    mi = mipy.impute(cut, method, m=19, seed=1, workers=1, **options)
    filled, truth = np.array([frame[height] for frame in mi]), data[height].to_numpy()
    draws, pairs = filled[:, hidden], hidden[1:] & hidden[:-1]
    # The range of 19 draws holds a twentieth with probability 0.9.
    covered = (draws.min(axis=0) <= truth[hidden]) & (truth[hidden] <= draws.max(axis=0))
    print(
        f"  {hours:2}-hour gaps, {method:10} RMSE "
        f"{np.sqrt(np.mean((draws.mean(axis=0) - truth[hidden]) ** 2)):.2f} m, "
        f"90% coverage {covered.mean():.0%}, hourly change "
        f"{np.abs(np.diff(filled))[:, pairs].mean():.2f} m "
        f"(true {np.abs(np.diff(truth))[pairs].mean():.2f})"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", mipy.errors.DataWarning)
    if not (folder := sys.argv[1] if sys.argv[1:] else os.environ.get("MIPY_SAMPLE_DATA")):
        sys.exit(__doc__)
    for name, data, height, timing in records(Path(folder)):
        for function, options in ((fit_latent_class, {}), (fit_hmm, timing)):
            fit = function(data, range(1, 11), seed=1, **options)
            print(f"\n{name}, {function.__name__}: components={fit.components}, BIC {fit.bic:,.0f}")
            ranks = fit.rank_check(seed=1)
            for alpha in (0.05, 0.01):
                ends = fit.intervals(alpha)
                low, high = ends["low"], ends["high"]
                inside = ((low <= data) & (data <= high)) | (low > high) & (
                    (low <= data) | (data <= high)
                )
                ranks[f"in {1 - alpha:.0%}"] = inside.sum() / data.count()
            print(ranks.round(3).to_string())
            print(fit.correlations().round(3).to_string())
        for hours in (6, 48):
            score_gaps(data, height, "mixture", hours, {})
            score_gaps(data, height, "hmm", hours, timing)

"""Time the BIC search and 20 imputations on a buoy year of six columns.

The year is NDBC 44014 in 1999 if MIPY_SAMPLE_DATA is set, and is otherwise simulated.
"""

import os
import time
import warnings
from pathlib import Path

import numpy as np

import mipy
from mipy.models import fit_hmm, fit_latent_class

SIZES = range(1, 11)


def buoy_year():
    if folder := os.environ.get("MIPY_SAMPLE_DATA"):
        data = mipy.read(Path(folder) / "ndbc" / "44014h1999.txt.gz")
        return "NDBC 44014, 1999", data[["WDIR", "WSPD", "GST", "WVHT", "DPD", "MWD"]]
    data = fit_latent_class(mipy.datasets.simulated_buoy(), 7, seed=1).simulate(8760, seed=1)
    return "simulated", data.mask(np.random.default_rng(1).random(data.shape) < 0.1)


def timed(function, *arguments, **options):
    wall, cpu = time.perf_counter(), time.process_time()
    result = function(*arguments, **options)
    return result, np.array([time.perf_counter() - wall, time.process_time() - cpu])


def show(title, seconds):
    print(f"  {title:44}{seconds[0]:6.1f} s wall {seconds[1]:6.1f} s CPU")


if __name__ == "__main__":
    warnings.simplefilter("ignore", mipy.errors.DataWarning)
    name, data = buoy_year()
    print(f"{name}: {len(data):,} rows")
    fit_hmm(data, 1)  # Compiles the recursions, or loads them.
    for method, function in {"mixture": fit_latent_class, "hmm": fit_hmm}.items():
        fit, seconds = timed(function, data, SIZES, seed=1)
        print(f"{method}: components={fit.components}, BIC {fit.bic:,.0f}")
        show(f"{function.__name__}, BIC over 1-10", seconds)
        show("standard errors", timed(fit.summary)[1])
        options = {"seed": 1, "components": SIZES, "workers": 2}
        search = timed(mipy.impute, data, method, m=1, draw="plug_in", **options)[1]
        whole = timed(mipy.impute, data, method, m=20, **options)[1]
        show("impute, m=20, with its own search", whole)
        show("of which the 20 refits and draws", whole - search)

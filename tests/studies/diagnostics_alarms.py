"""How often overimputation flags right and wrong models, and how often Little's test rejects.

python tests/studies/diagnostics_alarms.py

The data are simulated. With MIPY_SAMPLE_DATA set, real files are checked as well.
"""

import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import mipy
from mipy import diagnostics


def table(outcome):
    def make(rng):
        x = rng.standard_normal(600)
        y = outcome(x, rng.standard_normal(600))
        return pd.DataFrame({"x": x, "y": np.where(rng.random(600) < 0.2, np.nan, y)})

    return make


def series(rng):
    """A first-order autoregression, with gaps of a day."""
    y = lfilter([1], [1, -0.9], rng.standard_normal(1600))[100:]
    y[(rng.choice(1476, 6)[:, None] + np.arange(24)).ravel()] = np.nan
    return pd.DataFrame({"y": y}, pd.date_range("2020", periods=1500, freq="h"))


LINE, ONCE = table(lambda x, e: x + e), {"iterations": 1}
CASES = {
    "right: norm, linear data": (200, LINE, "norm", ONCE),
    "right: timeseries, autoregression": (40, series, "timeseries", {}),
    "too narrow: pmm with one donor": (40, LINE, "pmm", {**ONCE, "donors": 1}),
    "shifted by half an s.d.": (40, LINE, "norm", {**ONCE, "delta": {"y": 0.5}}),
    "predictor ignored: sample": (40, LINE, "sample", ONCE),
    "time ignored: sample, autoregression": (40, series, "sample", ONCE),
    "norm, quadratic data": (40, table(lambda x, e: x**2 + 0.5 * e), "norm", ONCE),
    "norm, lognormal errors": (40, table(lambda x, e: x + np.exp(e)), "norm", ONCE),
}


def alarms():
    for name, (repeats, make, method, options) in CASES.items():
        found = []
        for seed in range(repeats):
            mi = mipy.impute(make(np.random.default_rng(seed)), method, m=1, seed=seed, **options)
            check = diagnostics.overimpute(mi, workers=1)
            found.append((bool(check.flagged) or check.verdict != "no fault found", check.coverage))
        flagged, coverage = np.mean(found, axis=0)
        print(f"{name:36} {repeats:4} data sets  flagged {flagged:6.1%}  coverage {coverage:.1%}")


def little(repeats=500):
    for mechanism in ("mcar", "mar"):
        rejected = 0
        for seed in range(repeats):
            rng = np.random.default_rng(seed)
            data = pd.DataFrame(rng.standard_normal((200, 1)) + rng.standard_normal((200, 4)))
            holed = mipy.ampute(data, mechanism, share=0.2, seed=rng)
            rejected += diagnostics.mcar_test(holed)["p_value"] < 0.05
        print(f"Little's test at 5%, {mechanism}: rejects {rejected / repeats:.1%} of {repeats}")


def real(folder):
    """The ozone table's holes have known values, against which the check itself can be held."""
    holed = mipy.read(folder / "tables" / "ozoneNA.csv")
    truth = pd.read_csv(folder / "tables" / "ozone.txt", sep=r"\s+")
    for method in ("chained", "gaussian_em"):
        mi = mipy.impute(holed, method, m=19, seed=1)
        cells = mi.cell_summary(alpha=0.1)
        true = [
            truth[name].iloc[row - 1]
            for name, row in zip(cells["variable"], cells["row"], strict=True)
        ]
        inside = ((cells["low"] <= true) & (true <= cells["high"])).mean()
        check = diagnostics.overimpute(mi)
        hidden = check.cells.eval("low <= observed <= high").mean()
        print(
            f"ozone, {method}: coverage {check.coverage:.1%} ({check.verdict}); with the ends "
            f"included {hidden:.1%}, and in the {len(cells)} real holes {inside:.1%}"
        )
    buoy = mipy.read(folder / "ndbc" / "44014h1999.txt.gz")
    print(
        mipy.compare_methods(buoy, ["timeseries", "chained", "sample"], rounds=1, seed=1, workers=1)
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", mipy.MipyWarning)
    alarms()
    little()
    if folder := os.environ.get("MIPY_SAMPLE_DATA"):
        real(Path(folder))

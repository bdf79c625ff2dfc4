"""Hide stretches of real records, fill them, and score the draws beside two simple rivals.

The records are the bundled airport weather, and the hourly NDBC years in the folder ndbc/ of
MIPY_SAMPLE_DATA if that is set. For each variable and gap length the script prints the CRPS of
linear interpolation, chained equations and the time-series imputer (arc distance for directions),
the coverage of the latter's 90% intervals, and its hourly changes over the true ones.
"""

import argparse
import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import mipy

BUOY_YEARS = ["44014h1993", "44014h1996", "44014h1999", "44014h2005", "44014h2015", "46026h2008"]
BUOY_SENSORS = [["WVHT", "MWD", "DPD", "APD"], ["WSPD", "WDIR"]]
AIRPORT_SENSORS = [["temp", "dewp"], ["wind_speed", "wind_dir"], ["pressure"]]
#: Hours, and how many such gaps each sensor gets.
GAPS = {120: 5, 24: 14, 3: 60}
#: The range of 19 draws is a 90% interval.
DRAWS = 19


def hide(data, sensors, rng):
    """For each cell, the length of the gap that hides it, or 0."""
    lengths, free = pd.DataFrame(0, data.index, data.columns), np.ones(len(data), bool)
    for hours, count in GAPS.items():
        for sensor in sensors * count:
            start = rng.integers(2, len(data) - hours - 2)
            while not free[start - 2 : start + hours + 2].all():
                start = rng.integers(2, len(data) - hours - 2)
            free[start : start + hours] = False
            lengths.iloc[start : start + hours, data.columns.get_indexer(sensor)] = hours
    return lengths.where(data.notna(), 0)


def distance(first, second, circular):
    return np.abs((first - second + 180) % 360 - 180 if circular else first - second)


def crps(draws, truth, circular):
    pairs = max(len(draws) * (len(draws) - 1), 1)
    spread = distance(draws[:, None], draws, circular).sum(axis=(0, 1)) / pairs
    return (distance(draws, truth, circular).mean(axis=0) - spread / 2).mean()


def coverage(draws, truth, circular):
    """How often the truth is not among the two most outlying of itself and the draws."""
    if not circular:
        return ((draws.min(axis=0) <= truth) & (truth <= draws.max(axis=0))).mean()
    every = np.vstack([truth, draws])
    remoteness = distance(every[:, None], every, True).sum(axis=1)
    return ((remoteness[1:] > remoteness[0]).sum(axis=0) >= 2).mean()


def interpolate(series, circular):
    seen = np.flatnonzero(series.notna())
    values = series.to_numpy()[seen]
    return np.interp(
        np.arange(len(series)), seen, np.unwrap(values, period=360) if circular else values
    )


def score(data, sensors, rng):
    lengths = hide(data, sensors, rng)
    holed = data.mask(lengths > 0)
    filled = {
        method: list(mipy.impute(holed, method, m=count, seed=rng))
        for method, count in (("chained", 5), ("timeseries", DRAWS))
    }
    for name in [name for sensor in sensors for name in sensor[:2]]:
        circular, truth = data.attrs["kinds"].get(name) == "degrees", data[name].to_numpy()
        draws = {"line": interpolate(holed[name], circular)[None]}
        draws |= {key: np.array([each[name] for each in frames]) for key, frames in filled.items()}
        ours = draws["timeseries"]
        for hours in GAPS:
            hidden = (lengths[name] == hours).to_numpy()
            steps = np.flatnonzero((hidden[1:] | hidden[:-1]) & ~np.isnan(np.diff(truth)))
            yield {
                "variable": name,
                "hours": hours,
                **{key: crps(x[:, hidden], truth[hidden], circular) for key, x in draws.items()},
                "coverage": coverage(ours[:, hidden], truth[hidden], circular),
                "changes": distance(ours[:, steps + 1], ours[:, steps], circular).mean()
                / distance(truth[steps + 1], truth[steps], circular).mean(),
            }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=2024)
    rng = np.random.default_rng(parser.parse_args().seed)
    warnings.simplefilter("ignore", mipy.errors.MipyWarning)
    airports = mipy.datasets.nyc_weather().groupby("station")
    records = [(frame.asfreq("h"), AIRPORT_SENSORS) for _, frame in airports]
    if folder := os.environ.get("MIPY_SAMPLE_DATA"):
        paths = [Path(folder) / "ndbc" / f"{name}.txt.gz" for name in BUOY_YEARS]
        records = [(mipy.read(path, freq="h"), BUOY_SENSORS) for path in paths] + records
    rows = []
    for data, sensors in records:
        rows += score(data[[name for sensor in sensors for name in sensor]], sensors, rng)
    table = pd.DataFrame(rows).groupby(["variable", "hours"], sort=False).mean()
    print(table.round(2).to_string())


if __name__ == "__main__":
    main()

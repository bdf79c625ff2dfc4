"""CPU time of mipy.read on simulated files, beside the library that a user would otherwise call."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import mipy

ROWS, COLUMNS = 100_000, 10


def seconds(task):
    times = []
    for _ in range(4):
        start = time.process_time()
        task()
        times.append(time.process_time() - start)
    return min(times)


def cases(folder):
    rng = np.random.default_rng(1)
    values = rng.gamma(4, 2, (ROWS, COLUMNS))
    values[rng.random(values.shape) < 0.1] = np.nan
    index = pd.date_range("2010-01-01", periods=ROWS, freq="10min", name="time")
    frame = pd.DataFrame(values, index).add_prefix("x")
    path = folder / "data"

    frame.round(2).to_csv(path, index=False)
    yield "CSV, numbers alone", path, lambda: pd.read_csv(path)
    frame.to_csv(path, index=False)
    yield "CSV, numbers of 17 digits alone", path, lambda: pd.read_csv(path)
    labels = rng.choice(["north", "south, east", "west"], ROWS)
    frame.round(2).assign(side=labels).to_csv(path, index=False)
    yield "CSV, numbers and text", path, lambda: pd.read_csv(path)
    frame.round(2).to_csv(path)
    yield "CSV, two decimals", path, lambda: pd.read_csv(path, parse_dates=["time"])
    frame.to_csv(path)
    yield "CSV, 17 digits", path, lambda: pd.read_csv(path, parse_dates=["time"])
    form = "%d.%m.%Y %H:%M"
    frame.round(2).to_csv(path, sep=";", decimal=",", date_format=form)
    european = {"sep": ";", "decimal": ",", "parse_dates": ["time"], "date_format": form}
    yield "CSV, decimal commas, day first", path, lambda: pd.read_csv(path, **european)
    frame.to_xarray().to_netcdf(path)
    yield "netCDF", path, lambda: xr.load_dataset(path, engine="netcdf4").to_dataframe()


if __name__ == "__main__":
    print(f"{ROWS:,} rows of {COLUMNS} variables; CPU seconds for mipy, then pandas or xarray")
    with tempfile.TemporaryDirectory() as folder:
        for name, path, peer in cases(Path(folder)):
            ours, theirs = seconds(lambda path=path: mipy.read(path)), seconds(peer)
            print(f"{name:32} {ours:6.2f} {theirs:6.2f} {ours / theirs:5.1f} times")

"""Write simulated_buoy.nc from the seven-class model in Lagona and Picone (2011, Table 2)."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

PAPERS = tomllib.loads(Path(__file__).with_name("lagona_picone.toml").read_text("utf-8"))
# The standard name, the unit, and what it stands for.
VARIABLES = {
    "wave_height": ("sea_surface_wave_significant_height", "m", "wave height"),
    "wave_dir": ("sea_surface_wave_from_direction", "degree", "wave direction"),
    "wind_speed": ("wind_speed", "m s-1", "wind speed at the near gauge"),
    "wind_dir": ("wind_from_direction", "degree", "wind direction at the near gauge"),
    "far_wind_speed": ("wind_speed", "m s-1", "wind speed at the far gauge"),
    "far_wind_dir": ("wind_from_direction", "degree", "wind direction at the far gauge"),
}


def draw(paper, hours, rng):
    """Independent hours from a paper's Table 2, with gaps at the rates of its Table 1."""
    model = dict(paper["estimate"])
    weights = np.array(model.pop("weight"))
    classes = rng.choice(len(weights), hours, p=weights / weights.sum())
    values = {}
    for name, parameters in model.items():
        sampler = rng.vonmises if name.endswith("dir") else rng.gamma
        values[name] = sampler(*np.array(list(parameters.values()))[:, classes])
    waves = rng.permutation(hours)
    for name in VARIABLES:
        order = waves if name.startswith("wave") else rng.permutation(hours)
        values[name][order[: round(paper["missing"][name] * hours)]] = np.nan
    frame = pd.DataFrame(values)
    frame.attrs["kinds"] = {
        name: "radians" if name.endswith("dir") else "positive" for name in frame
    }
    return frame


def simulate(rng):
    hours = PAPERS["2011"]["hours"]
    frame, variables = draw(PAPERS["2011"], hours, rng), {}
    for name, (standard_name, units, meaning) in VARIABLES.items():
        values = frame[name].to_numpy()
        values = np.round(np.degrees(values)) % 360 if units == "degree" else np.round(values, 2)
        attrs = {
            "standard_name": standard_name,
            "units": units,
            "long_name": f"simulated {meaning}",
        }
        variables[name] = ("time", values, attrs)
    attrs = {
        "title": "Simulated buoy record: not observations",
        "source": "Simulated from Table 2 of Lagona and Picone (2011); the hours are independent",
        "Conventions": "CF-1.8",
        "license": "BSD-3-Clause",
    }
    time = ("time", pd.date_range("2002-11-18", periods=hours, freq="h"), {"standard_name": "time"})
    return xr.Dataset(variables, {"time": time}, attrs)


if __name__ == "__main__":
    dataset = simulate(np.random.default_rng(2011))
    encoding = {name: {"zlib": True, "_FillValue": -999.0} for name in VARIABLES}
    dataset.to_netcdf(Path(__file__).with_name("simulated_buoy.nc"), encoding=encoding)

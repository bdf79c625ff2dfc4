"""Write simulated_buoy.nc from the seven-class model in Lagona and Picone (2011, Table 2)."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

WEIGHTS = np.array([0.053, 0.166, 0.250, 0.087, 0.060, 0.135, 0.249])
# For each class: the von Mises mean in radians, and the concentration.
DIRECTIONS = {
    "wave_dir": (
        [1.935, 2.102, 5.927, 0.820, 5.097, 0.821, 2.409],
        [99.278, 16.778, 1.215, 9.377, 6.951, 6.269, 0.898],
    ),
    "wind_dir": (
        [2.339, 2.864, 4.632, 1.195, 4.534, 5.701, 3.411],
        [30.995, 3.122, 11.111, 3.181, 7.057, 1.240, 1.656],
    ),
    "far_wind_dir": (
        [2.305, 2.697, 5.103, 1.065, 5.322, 5.942, 5.319],
        [33.105, 0.632, 24.259, 24.716, 13.778, 2.467, 1.064],
    ),
}
# For each class: the Gamma shape and scale.
MAGNITUDES = {
    "wave_height": (
        [99.226, 5.782, 12.556, 35.778, 26.081, 10.147, 3.031],
        [0.029, 0.174, 0.078, 0.055, 0.014, 0.179, 0.146],
    ),
    "wind_speed": (
        [10.372, 5.140, 11.779, 9.358, 9.768, 7.685, 2.276],
        [0.517, 0.628, 0.420, 0.386, 0.192, 0.771, 0.896],
    ),
    "far_wind_speed": (
        [22.656, 4.497, 10.517, 12.732, 13.004, 4.159, 6.232],
        [0.223, 0.626, 0.296, 0.448, 0.083, 0.969, 0.210],
    ),
}
# The standard name, the unit, what it stands for, and the share missing in the paper's Table 1.
VARIABLES = {
    "wave_height": ("sea_surface_wave_significant_height", "m", "wave height", 0.163),
    "wave_dir": ("sea_surface_wave_from_direction", "degree", "wave direction", 0.163),
    "wind_speed": ("wind_speed", "m s-1", "wind speed at the near gauge", 0.011),
    "wind_dir": ("wind_from_direction", "degree", "wind direction at the near gauge", 0.022),
    "far_wind_speed": ("wind_speed", "m s-1", "wind speed at the far gauge", 0.104),
    "far_wind_dir": ("wind_from_direction", "degree", "wind direction at the far gauge", 0.023),
}
HOURS = 1440


def simulate(rng):
    classes = rng.choice(len(WEIGHTS), HOURS, p=WEIGHTS / WEIGHTS.sum())
    values = {}
    for name, parameters in DIRECTIONS.items():
        angles = rng.vonmises(*np.array(parameters)[:, classes])
        values[name] = np.round(np.degrees(angles)) % 360
    for name, parameters in MAGNITUDES.items():
        values[name] = np.round(rng.gamma(*np.array(parameters)[:, classes]), 2)
    waves = rng.permutation(HOURS)
    variables = {}
    for name, (standard_name, units, meaning, share) in VARIABLES.items():
        order = waves if name.startswith("wave") else rng.permutation(HOURS)
        values[name][order[: round(share * HOURS)]] = np.nan
        attrs = {
            "standard_name": standard_name,
            "units": units,
            "long_name": f"simulated {meaning}",
        }
        variables[name] = ("time", values[name], attrs)
    attrs = {
        "title": "Simulated buoy record: not observations",
        "source": "Simulated from Table 2 of Lagona and Picone (2011); the hours are independent",
        "Conventions": "CF-1.8",
        "license": "BSD-3-Clause",
    }
    time = ("time", pd.date_range("2002-11-18", periods=HOURS, freq="h"), {"standard_name": "time"})
    return xr.Dataset(variables, {"time": time}, attrs)


if __name__ == "__main__":
    dataset = simulate(np.random.default_rng(2011))
    encoding = {name: {"zlib": True, "_FillValue": -999.0} for name in VARIABLES}
    dataset.to_netcdf(Path(__file__).with_name("simulated_buoy.nc"), encoding=encoding)

"""Write simulated_sea.nc: two simulated years at a buoy, with seasons, storms and outages."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

HOURS, SPIN_UP = 2 * 8760, 2000
# The standard name, the unit, and the resolution.
VARIABLES = {
    "wave_height": ("sea_surface_wave_significant_height", "m", 0.01),
    "wave_dir": ("sea_surface_wave_from_direction", "degree", 1),
    "wind_speed": ("wind_speed", "m s-1", 0.1),
    "wind_dir": ("wind_from_direction", "degree", 1),
    "pressure": ("air_pressure_at_mean_sea_level", "hPa", 0.1),
    "water_temp": ("sea_water_temperature", "degC", 0.1),
}
WAVES, WIND = ["wave_height", "wave_dir"], ["wind_speed", "wind_dir"]
# The sensors that are out, the first day, and for how many days.
OUTAGES = [(WAVES, 45, 5), (list(VARIABLES), 290, 12), (WAVES, 385, 35), (WIND, 560, 9)]


def weather(rng):
    """Storms lower the pressure and turn the wind as they pass, and the wind raises the waves."""
    hours = np.arange(-SPIN_UP, HOURS)
    winter = np.cos(2 * np.pi * (hours / 24 - 20) / 365)

    def wander(memory):
        keep = np.exp(-1 / memory)
        return lfilter([np.sqrt(1 - keep**2)], [1, -keep], rng.standard_normal(len(hours)))

    depth, gale = np.zeros(len(hours)), np.zeros(len(hours), complex)
    for peak in hours[rng.random(len(hours)) < (1 + 0.7 * winter) / 220]:
        age, size = (hours - peak) / rng.uniform(8, 20), rng.gamma(4, 0.25)
        shape = size * np.exp(-(age**2) / 2)
        depth += shape
        gale += shape * np.exp(1j * (rng.vonmises(4.2, 3) + 0.9 * np.tanh(age)))
    breeze = lfilter([0.4], [1, -0.6], wander(30) + 1j * wander(30))
    wind = 2.5 * np.exp(4.4j) + (3.6 + 0.7 * winter) * breeze + 8 * gale
    wind += 0.35 * (wander(1) + 1j * wander(1))
    sea = lfilter([0.14], [1, -0.86], wind * np.abs(wind)) / 70
    swell = np.exp(0.25 * winter + 0.3 * wander(70))
    mixing = lfilter([0.004], [1, -0.996], np.abs(wind) - np.abs(wind).mean())
    summer = np.cos(2 * np.pi * (hours / 24 - 230) / 365)
    columns = {
        "wave_height": np.hypot(np.abs(sea), 0.8 * swell) * np.exp(0.05 * wander(1)),
        "wave_dir": np.angle(sea + 0.4 * swell * np.exp(4.7j), deg=True) + 8 * wander(1),
        "wind_speed": np.abs(wind),
        "wind_dir": np.angle(wind, deg=True),
        "pressure": 1018 + (5 + 2 * winter) * lfilter([0.1], [1, -0.9], wander(70)) - 13 * depth,
        "water_temp": 14 + 5 * summer + 0.6 * wander(400) - 0.4 * mixing,
    }
    columns["water_temp"] += 0.12 * (1 - winter) * np.cos(2 * np.pi * (hours - 15) / 24)
    times = pd.date_range("2021-01-01", periods=HOURS, freq="h", name="time")
    return pd.DataFrame({name: values[SPIN_UP:] for name, values in columns.items()}, times)


def with_gaps(frame, rng):
    """The outages, and dropouts of a few hours. None depends on the weather."""
    frame = frame.copy()
    for names, day, days in OUTAGES:
        frame.loc[frame.index[24 * day : 24 * (day + days)], names] = np.nan
    for names in (WAVES, WIND, list(VARIABLES)):
        for start in rng.integers(HOURS, size=80):
            frame.loc[frame.index[start : start + rng.geometric(0.3)], names] = np.nan
    return frame


if __name__ == "__main__":
    rng = np.random.default_rng(1)
    dataset, encoding = with_gaps(weather(rng), rng).to_xarray(), {}
    for name, (standard_name, units, step) in VARIABLES.items():
        if units == "degree":
            dataset[name] = dataset[name].round() % 360
        long_name = f"simulated {standard_name.replace('_', ' ')}"
        dataset[name].attrs = {
            "standard_name": standard_name,
            "units": units,
            "long_name": long_name,
        }
        encoding[name] = {
            "zlib": True,
            "dtype": "int16",
            "scale_factor": float(step),
            "_FillValue": -999,
        }
    dataset["time"].attrs = {"standard_name": "time"}
    dataset.attrs = {
        "title": "Simulated buoy record: not observations",
        "source": "Simulated by datasets/simulate_sea.py in mipy",
        "Conventions": "CF-1.8",
        "license": "BSD-3-Clause",
    }
    encoding["time"] = {"zlib": True, "dtype": "int32"}
    dataset.to_netcdf(Path(__file__).with_name("simulated_sea.nc"), encoding=encoding)

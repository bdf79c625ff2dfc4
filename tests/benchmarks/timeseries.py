"""Time the time-series imputer on a simulated buoy year and on ten, beside chained equations."""

import time
import warnings

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import mipy

KINDS = dict.fromkeys(["wind", "height", "peak", "period"], "positive")
KINDS |= dict.fromkeys(["wind_dir", "wave_dir"], "degrees")


def simulate(years):
    """Hourly wind and waves. Each loses a tenth of its hours, in gaps of one hour to five days."""
    rng, rows = np.random.default_rng(0), 8760 * years

    def wander(memory):
        return lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.standard_normal(rows))

    wind = 2 + 5 * wander(0.96) + 5j * wander(0.96)
    sea = lfilter([0.15], [1, -0.85], wind * np.abs(wind) / 60) + 0.3 * wander(0.99)
    height = (0.4 + np.abs(sea)) * np.exp(0.08 * wander(0.3))
    columns = {
        "wind": np.abs(wind),
        "wind_dir": np.angle(wind, deg=True) % 360,
        "height": height,
        "peak": 7 * height**0.3 * np.exp(0.2 * wander(0.7)),
        "period": 5 * height**0.3 * np.exp(0.1 * wander(0.9)),
        "wave_dir": (np.angle(sea, deg=True) + 15 * wander(0.3)) % 360,
    }
    frame = pd.DataFrame(columns, pd.date_range("2000-01-01", periods=rows, freq="h")).round(2)
    for sensor in (slice(0, 2), slice(2, 6)):
        for hours, count in {120: 3, 24: 14, 3: 60, 1: 60}.items():
            for start in rng.integers(rows, size=count * years):
                frame.iloc[start : start + hours, sensor] = np.nan
    return frame


def clock(frame, method, workers):
    wall, cpu = time.perf_counter(), time.process_time()
    mipy.impute(frame, method, m=20, seed=1, kinds=KINDS, workers=workers)
    return time.perf_counter() - wall, time.process_time() - cpu


def main():
    warnings.simplefilter("ignore", mipy.errors.MipyWarning)
    year, decade = simulate(1), simulate(10)
    for label, frame, method, workers in [
        ("one year, first call", year, "timeseries", None),
        ("one year", year, "timeseries", None),
        ("one year, one thread", year, "timeseries", 1),
        ("ten years", decade, "timeseries", None),
        ("one year, chained equations", year, "chained", None),
    ]:
        wall, cpu = clock(frame, method, workers)
        print(f"{label:28} {wall:5.1f} s  ({cpu:.1f} s of CPU)", flush=True)


if __name__ == "__main__":
    main()

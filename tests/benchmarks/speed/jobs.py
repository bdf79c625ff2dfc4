"""The jobs of the speed benchmark. Each prepares its input, and returns what is to be timed.

Those that the first release runs too use only what it has. Tables are simulated.
"""

import glob
import os
from functools import partial
from pathlib import Path

import numpy as np

M, ITERATIONS = 5, 10
CHAINED = {"m": M, "iterations": ITERATIONS, "seed": 1, "progress": False}
BUOY_KINDS = dict.fromkeys(["wind", "height", "peak", "period"], "positive")
BUOY_KINDS |= dict.fromkeys(["wind_dir", "wave_dir"], "degrees")


def numbers(rows, columns, cuts=None, gaps=True):
    """Columns with correlation 0.6^|i-j|; 20% of each but the first is missing, given the first."""
    rng, table = np.random.default_rng(0), np.empty((rows, columns), order="F")
    table[:, 0] = rng.standard_normal(rows)
    for place in range(1, columns):
        table[:, place] = 0.6 * table[:, place - 1] + 0.8 * rng.standard_normal(rows)
    chance = 1 / (1 + np.exp(1.65 - table[:, 0]))
    if cuts:
        table[:] = np.digitize(table, cuts)
    for place in range(1, columns if gaps else 0):
        table[rng.random(rows) < chance, place] = np.nan
    return table


def chained(table, method="chained", **options):
    import pandas as pd

    import mipy

    return partial(mipy.impute, pd.DataFrame(table, copy=False), method, **CHAINED | options)


def survey():
    return chained(
        numbers(5000, 30, [-1.2, -0.4, 0.4, 1.2]), kinds=dict.fromkeys(range(30), "ordinal")
    )


def category():
    rng, table = np.random.default_rng(1), numbers(10_000, 10)
    scores = np.nan_to_num(table[:, :3]) @ rng.normal(0, 0.5, (3, 30))
    levels = (scores + rng.gumbel(size=scores.shape)).argmax(axis=1)
    table[:, -1] = np.where(np.isnan(table[:, -1]), np.nan, levels)
    return chained(table, kinds={9: "categorical"})


def buoy(years):
    """The middle ones of the yearly files that MIPY_BUOY_FILES matches, or a simulated record.

    The simulated sensors each lose a tenth of their hours, in gaps of one hour to five days.
    """
    import pandas as pd
    from scipy.signal import lfilter

    import mipy

    if pattern := os.environ.get("MIPY_BUOY_FILES"):
        files = sorted(glob.glob(pattern))
        return mipy.read(files[max(len(files) - years, 0) // 2 :][:years], freq="h")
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
    frame.attrs["kinds"] = BUOY_KINDS
    return frame


def series(years, m):
    import mipy

    return partial(mipy.impute, buoy(years), "timeseries", m=m, seed=1, progress=False)


def report():
    return partial(series(1, 20)().report, "report.html")


def long_csv():
    return partial(chained(numbers(100_000, 20), m=20, iterations=1)().export, "long.csv")


def plain_csv(tool):
    import pandas as pd

    import mipy

    if not Path("plain.csv").exists():
        table = pd.DataFrame(numbers(300_000, 10)).add_prefix("x")
        table.round(3).to_csv("plain.csv", index=False)
    return partial(pd.read_csv if tool == "pandas" else mipy.read, "plain.csv")


def matching(rows, tool):
    if tool == "mipy":
        return chained(numbers(rows, 20))
    from pystatistics.mice import mice

    table = numbers(rows, 20)
    return partial(mice, table, seed=1, n_imputations=M, max_iter=ITERATIONS, method="pmm")


def non_detects():
    """The last three of ten columns are lognormal, and missing where they are below 0.6."""
    table = numbers(20_000, 10)
    table[:, 7:] = np.exp(numbers(20_000, 10, gaps=False)[:, 7:])
    table[:, 7:][table[:, 7:] < 0.6] = np.nan
    return table


def skipped():
    """The last three of ten columns apply where the one before them is 1."""
    table = numbers(20_000, 10)
    table[:, 6] = np.heaviside(table[:, 6], 0)
    table[table[:, 6] != 1, 7:] = np.nan
    return table


def groups(count):
    table = np.column_stack([numbers(20 * count, 2), np.arange(20 * count) // 20])
    return chained(table, "norm", by=2, m=1, iterations=1)


def first_call():
    """Here the clock runs from before the import."""
    import pandas  # noqa: F401

    def job():
        import mipy

        mipy.impute(numbers(50, 3), m=M, seed=1)

    return job


JOBS = {
    "survey": survey,
    "category": category,
    "wide": lambda: chained(numbers(2000, 200)),
    "year": partial(series, 1, 20),
    "decades": partial(series, 20, 19),
    "report": report,
    "long_csv": long_csv,
    "plain_csv": partial(plain_csv, "mipy"),
    "plain_csv pandas": partial(plain_csv, "pandas"),
    "pmm": partial(matching, 10_000, "mipy"),
    "pmm pystatistics": partial(matching, 10_000, "pystatistics"),
    "long_pmm": partial(matching, 100_000, "mipy"),
    "long_pmm pystatistics": partial(matching, 100_000, "pystatistics"),
    "cart": lambda: chained(numbers(2000, 10), "cart"),
    "rf": lambda: chained(numbers(2000, 10), "rf"),
    "censored": lambda: chained(non_detects(), censored=dict.fromkeys([7, 8, 9], (None, 0.6))),
    "skips": lambda: chained(skipped(), conditions=dict.fromkeys([7, 8, 9], "Q(6) == 1")),
    "first_call": first_call,
    "groups": partial(groups, 10_000),
    "groups a tenth as many": partial(groups, 1000),
}
#: The tables that mice is given.
TABLES = {"pmm": partial(numbers, 10_000, 20), "censored": non_detects, "skips": skipped}
#: By job: a run that loads what it needs. The report's own input does that.
SHORT_RUNS = {
    name: lambda name=name: JOBS[name]()(m=1, iterations=2)
    for name in ("wide", "pmm", "long_pmm", "cart", "rf")
} | dict.fromkeys(["year", "decades"], lambda: series(1, 1)())

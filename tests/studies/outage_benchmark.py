"""Hide long outages in real buoy records, and score what users publish from the fill.

Usage: python tests/studies/outage_benchmark.py FOLDER [year|record] [STATION ...]

FOLDER holds NDBC's yearly files of 44014 (1991-2010) and 46026 (1993-2012).

year    Each nearly complete year on its own. Every sensor, and once the whole buoy, loses 30 days.
record  Twenty years at once. The whole buoy loses 120 days in even years and 30 in odd ones.

For each outage and variable, the true mean, maximum and standard deviation are set against those
of 19 draws, whose range is a 90% interval. "rank" is the share of draws below the truth, and is 0.5
without bias. "CRPS / other years" compares the draws with the same dates of the record's other
years, so that wide intervals alone cannot win. Lower is better.
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

DRAWS = 19
SENSORS = [
    ["WDIR", "WSPD", "GST"],
    ["WVHT", "DPD", "APD", "MWD"],
    ["ATMP", "DEWP"],
    ["WTMP"],
    ["PRES"],
]
SCORED = ["WSPD", "WVHT", "ATMP", "WTMP", "PRES"]
STATISTICS = {"mean": np.nanmean, "max": np.nanmax, "sd": np.nanstd}
ORDERS = [("WSPD", "GST"), ("DEWP", "ATMP")]


def year_jobs(record):
    """Yield each table to impute, with its outages as (case, columns, first hour, hours)."""
    for year, data in record.groupby(record.index.year):
        if data[SCORED].count().min() > 0.93 * 8760:
            data = data.loc[:, data.count() > 4000]
            starts = data.index[24 + 780 * np.random.RandomState(year).permutation(11)[:6]]
            outages = [
                ("sensor", sensor, start, 720)
                for sensor, start in zip(SENSORS, starts, strict=False)
            ]
            yield data, [*outages, ("buoy", list(data), starts[5], 720)]


def record_jobs(record):
    outages = []
    for year in sorted(set(record.index.year)):
        hours = 720 if year % 2 else 2880
        offset = 24 * np.random.RandomState(year).randint(10, 355 - hours // 24)
        start = pd.Timestamp(year, 1, 1) + pd.Timedelta(hours=offset)
        outages.append(("buoy", list(record), start, hours))
    yield record.loc[:, record.count() > 0.2 * len(record)], outages


def stretch(series, start, hours):
    return series.reindex(pd.date_range(start, periods=hours, freq="h")).to_numpy(float)


def crps(draws, truth):
    spread = np.abs(draws[:, None] - draws).sum() / (2 * len(draws) * (len(draws) - 1))
    return np.abs(draws - truth).mean() - spread


def score(record, completed, outages):
    for case, columns, start, hours in outages:
        for name in (name for name in SCORED if name in columns):
            truth = stretch(record[name], start, hours)
            seen = ~np.isnan(truth)
            if seen.mean() < 0.8:
                continue
            draws = np.array([stretch(frame[name], start, hours)[seen] for frame in completed])
            shifts = [years for years in range(-20, 21) if years]
            others = [stretch(record[name], start + pd.DateOffset(years=k), hours) for k in shifts]
            others = np.array([other[seen] for other in others if np.isnan(other).mean() < 0.2])
            for statistic, function in STATISTICS.items():
                true, ours = function(truth), function(draws, axis=1)
                yield {
                    "case": case,
                    "statistic": statistic,
                    "variable": name,
                    "coverage": float(ours.min() <= true <= ours.max()),
                    "rank": (ours < true).mean(),
                    "ours": crps(ours, true),
                    "others": crps(function(others, axis=1), true),
                }


def run(stations, parts=("year", "record")):
    """``stations`` holds a list of NDBC files for each. Return the table and impossible share."""
    import mipy

    warnings.simplefilter("ignore", mipy.MipyWarning)
    rows, impossible = [], {order: [0, 0] for order in ORDERS}
    for paths in stations:
        record = mipy.read(sorted(paths), freq="h")
        for part in parts:
            began = time.perf_counter()
            for data, outages in {"year": year_jobs, "record": record_jobs}[part](record):
                holed = data.copy()
                for _, columns, start, hours in outages:
                    end = start + pd.Timedelta(hours=hours - 1)
                    holed.loc[start:end, [name for name in columns if name in holed]] = np.nan
                completed = list(mipy.impute(holed, m=DRAWS, seed=1))
                rows += [{"part": part, **row} for row in score(record, completed, outages)]
                for low, high in (order for order in ORDERS if set(order) <= set(data)):
                    drawn = holed[low].isna() | holed[high].isna()
                    for frame in completed:
                        impossible[low, high][0] += (frame[low] > frame[high] + 1e-9)[drawn].sum()
                        impossible[low, high][1] += drawn.sum()
            print(f"{Path(paths[0]).name[:5]} {part}: {time.perf_counter() - began:.0f} s")
    rows, keys = pd.DataFrame(rows), ["part", "case", "statistic"]
    sums = rows.groupby([*keys, "variable"])[["ours", "others"]].sum()
    table = rows.groupby(keys).agg(
        n=("rank", "size"), coverage=("coverage", "mean"), rank=("rank", "mean")
    )
    table["lowest"] = rows.groupby([*keys, "variable"])["coverage"].mean().groupby(keys).min()
    table["CRPS / other years"] = np.exp(np.log(sums.ours / sums.others).groupby(keys).mean())
    print(table.round(2).to_string())
    print(rows.pivot_table("coverage", "statistic", "variable").round(2).to_string())
    shares = {
        f"{low} > {high}": bad / max(all_, 1) for (low, high), (bad, all_) in impossible.items()
    }
    print("impossible draws:", ", ".join(f"{name} {share:.2%}" for name, share in shares.items()))
    return table, max(shares.values())


if __name__ == "__main__":
    chosen = [word for word in sys.argv[2:] if word in ("year", "record")] or ["year", "record"]
    names = [word for word in sys.argv[2:] if word not in chosen] or ["44014", "46026"]
    run([list(Path(sys.argv[1]).glob(f"{name}h*")) for name in names], chosen)

"""Hide stretches of real buoy years, impute them with mipy, and score the draws.

Usage: python tests/studies/gap_benchmark.py FOLDER [METHOD]

FOLDER holds NDBC's files 44014h2016, 42040h2007 and 46026h2007. gap_peers.json has R's scores.

The score is the fair ensemble CRPS (arc distance for directions) per variable and gap
length, divided by what R's Amelia reached on the same hidden cells. Lower is better.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).parent
SENTINELS = {"WDIR": 999, "WSPD": 99, "WVHT": 99, "DPD": 99, "APD": 99, "MWD": 999}
KINDS = {name: "degrees" if code == 999 else "positive" for name, code in SENTINELS.items()}
WAVES, WIND = ["WVHT", "DPD", "APD", "MWD"], ["WDIR", "WSPD"]
GAPS = {120: 5, 24: 14, 3: 60}  # hours: how many, for each of the two sensors
DRAWS = 19  # the range of 19 draws is a 90% interval


def load(path):
    raw = pd.read_csv(path, sep=r"\s+", skiprows=[1])
    stamp = pd.to_datetime({"year": raw["#YY"], "month": raw.MM, "day": raw.DD, "hour": raw.hh})
    data = raw[list(SENTINELS)].astype(float).set_axis(stamp)
    data = data.mask(data == pd.Series(SENTINELS))
    data.loc[data.WVHT == 0, WAVES] = np.nan
    return data[~data.index.duplicated()].asfreq("h").rename_axis("time")


def gap_lengths(data, seed=0):
    """For each cell, the length of the gap that hides it, or 0."""
    rng = np.random.RandomState(seed)
    lengths = pd.DataFrame(0, data.index, data.columns)
    taken = np.zeros(len(data), bool)
    for hours, count in GAPS.items():
        for sensor in (WAVES, WIND):
            placed = 0
            while placed < count:
                start = rng.randint(4, len(data) - hours - 4)
                if not taken[start - 4 : start + hours + 4].any():
                    taken[start : start + hours] = True
                    lengths.loc[data.index[start : start + hours], sensor] = hours
                    placed += 1
    return lengths.where(data.notna(), 0)


def distance(a, b, name):
    return np.abs((a - b + 180) % 360 - 180) if KINDS[name] == "degrees" else np.abs(a - b)


def score(data, lengths, completed):
    """CRPS for each variable and gap length, and the 90% intervals' coverage."""
    crps, coverage = {}, {}
    for name in ("WVHT", "MWD", "WSPD", "WDIR"):
        for hours in GAPS:
            hidden = (lengths[name] == hours).to_numpy()
            draws = np.array([frame[name].to_numpy(float)[hidden] for frame in completed])
            truth, m = data[name].to_numpy()[hidden], len(draws)
            spread = distance(draws[:, None], draws[None], name).sum((0, 1)) / (2 * m * (m - 1))
            crps[f"{name} {hours}h"] = (distance(draws, truth, name).mean(0) - spread).mean()
            inside = (draws.min(0) <= truth) & (truth <= draws.max(0))
            if KINDS[name] == "degrees":
                # A direction is covered unless it is one of the two most outlying of all twenty.
                both = np.vstack([truth, draws])
                apart = distance(both[:, None], both[None], name).sum(1)
                inside = (apart[1:] > apart[0]).sum(0) >= 2
            coverage[f"{name} {hours}h"] = inside.mean()
    return pd.Series(crps), pd.Series(coverage)


def run(paths, peers, method="auto"):
    """Print the table; return the CRPS ratios and coverages by variable and gap length."""
    import mipy

    ratios, coverages = {}, {}
    for path in paths:
        data, name = load(path), path.name.split(".")[0]
        lengths = gap_lengths(data)
        start = time.perf_counter()
        mi = mipy.impute(data.mask(lengths > 0), method, m=DRAWS, seed=1, kinds=KINDS)
        print(f"{name}: {time.perf_counter() - start:.1f} s")
        crps, coverages[name] = score(data, lengths, list(mi))
        ratios[name] = crps / pd.Series(peers[name]["amelia"])
    ratio = np.exp(np.log(pd.DataFrame(ratios)).mean(axis=1, skipna=False))
    coverage = pd.DataFrame(coverages).mean(axis=1)
    print(pd.DataFrame({"CRPS / Amelia": ratio, "90% coverage": coverage}).round(2))
    print(
        f"CRPS / Amelia {np.exp(np.log(ratio.to_numpy()).mean()):.3f}, worst {ratio.max():.2f}; "
        f"coverage {coverage.min():.2f} to {coverage.max():.2f}"
    )
    return ratio, coverage


if __name__ == "__main__":
    figures = json.loads((HERE / "gap_peers.json").read_text())["crps"]
    run([Path(sys.argv[1]) / f"{name}.txt.gz" for name in figures], figures, *sys.argv[2:])

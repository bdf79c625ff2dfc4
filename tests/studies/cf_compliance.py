"""Export several kinds of table, and run the IOOS compliance checker on each.

    python tests/studies/cf_compliance.py [FILE ...]

The command ``compliance-checker`` must be on the path. Each file is read, imputed and checked too.
"""

import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import mipy


def tables():
    rng = np.random.default_rng(0)
    hours = pd.date_range("2020-01-01", periods=30, freq="h", name="time")
    names = ["p", "P", "Solar.R", "7", "état (°C)"]
    frame = pd.DataFrame(rng.normal(size=(30, 5)), columns=names).mask(rng.random((30, 5)) < 0.1)
    frame = frame.assign(k=rng.integers(0, 99, 30), ok=rng.random(30) < 0.5, big=2**60)
    frame["level"] = pd.Categorical(rng.choice(["a", "b", None], 30), ordered=True)
    frame.attrs["units"] = dict(zip(names, ["mb", "ms-1", "FTU", "0.1 m/s", "°C"], strict=True))
    yield "numbered rows", frame
    yield "shuffled labels", frame.set_axis(rng.permutation(30))
    yield "text labels", frame.set_axis([f"r{n}" for n in range(30)])
    yield "hours", frame.set_axis(hours)
    stacked = frame.set_axis(hours[:15].repeat(2)).assign(station=["B", "A"] * 15)
    stacked.attrs["positions"] = {"A": [50.0, 2.0], "B": [51.0, 3.0]}
    yield "stations", stacked
    yield "ragged stations", stacked[:27]
    for path in sys.argv[1:]:
        yield Path(path).name, mipy.read(path, qc="none").iloc[:200, :40]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        paths = []
        for name, table in tables():
            paths.append(Path(folder, f"{name.replace(' ', '_')}.nc"))
            mipy.impute(table, "sample", m=2, seed=1, workers=1).export(paths[-1])
        check = subprocess.run(["compliance-checker", "-t", "cf:1.8", *paths], check=False)
    sys.exit(check.returncode)

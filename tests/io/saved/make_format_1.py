"""How format_1.nc was made. Never run this again: the file must stay as a release wrote it."""

from pathlib import Path

import numpy as np
import pandas as pd

import mipy

frame = pd.DataFrame(
    {
        "height é": [1.5, np.nan, 2.5, 0.5, 3.0, 1.0],
        "wind": [350.0, 10.0, np.nan, 5.0, 20.0, 340.0],
        "ships": pd.array([1, 2, 0, None, 4, 2], "Int64"),
        "sea": pd.Categorical.from_codes([0, 1, 2, 0, -1, 1], ["calm", "moderate", "rough"], True),
        "site": pd.array(["a", "b", "a", "b", "a", None], "string[python]"),
        "empty": np.nan,
    },
    pd.date_range("2020-01-01", periods=6, freq="h", tz="UTC", name="time"),
)
mi = mipy.impute(frame, "chained", m=2, seed=1, kinds={"wind": "degrees"}, iterations=2)
mi.save(Path(__file__).with_name("format_1.nc"))
mi.long().to_csv(Path(__file__).with_name("format_1.csv"), lineterminator="\n")

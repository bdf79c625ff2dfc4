import numpy as np
import pandas as pd
import pytest

import mipy


@pytest.fixture(scope="module")
def mi():
    """Simulated hours with a number, a direction about north, a category and a truth value."""
    rng = np.random.default_rng(4)
    frame = pd.DataFrame(
        {
            "hs": rng.gamma(4, 0.4, 60),
            "wdir": np.degrees(rng.vonmises(0, 8, 60)) % 360,
            "sea state": rng.choice(["calm", "rough", "très forte"], 60),
            "ice": pd.array(rng.random(60) < 0.5, "boolean"),
            "n": rng.integers(0, 9, 60),
        },
        pd.date_range("2020-01-01", periods=60, freq="h", name="time", unit="us"),
    )
    for place in range(4):
        frame.iloc[place::9, place] = None
    frame.attrs = {
        "kinds": {"hs": "positive", "wdir": "degrees"},
        "units": {"hs": "m", "wdir": "degT"},
        "attributes": {"hs": {"standard_name": "sea_surface_wave_significant_height"}},
        "source": {"format": "netCDF", "license": "CC0"},
        "positions": {"A": [50.0, 2.0]},
    }
    return mipy.impute(frame, "chained", m=4, seed=1, iterations=2)

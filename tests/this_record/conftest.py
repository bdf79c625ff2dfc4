import numpy as np
import pandas as pd
import pytest

import mipy


@pytest.fixture(scope="package")
def mi():
    """Two simulated years, six-hourly, with March 2001 and scattered values lost; m = 5."""
    rng, times = np.random.default_rng(1), pd.date_range("2001", "2002-12-31 18:00", freq="6h")

    def draw():
        hs = np.exp(0.2 * np.convolve(rng.normal(size=len(times)), np.ones(6), "same"))
        columns = {"hs": hs, "tp": 4 * np.sqrt(hs), "dir": rng.normal(0, 30, len(times)) % 360}
        return pd.DataFrame(columns, times.rename("time"))

    lost = (times.year == 2001) & ((times.month == 3) | (rng.random(len(times)) < 0.05))
    data = draw().mask(pd.Series(lost, times), axis=0)
    sets = [data, *(data.fillna(draw()) for _ in range(5))]
    long = pd.concat([frame.assign(**{".imp": n}) for n, frame in enumerate(sets)])
    return mipy.MI.from_long(long, {"dir": "degrees", "hs": "positive"})

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mipy

REFERENCE = Path(__file__).parent / "reference"


@pytest.fixture(scope="session")
def from_r():
    """The figures that reference/make_reference.R wrote."""
    return json.loads((REFERENCE / "reference.json").read_text())


@pytest.fixture(scope="session")
def mi():
    """Six imputations, by R's mice, of 120 simulated rows."""
    return mipy.MI.from_long(pd.read_csv(REFERENCE / "imputations.csv"))


@pytest.fixture(scope="session")
def stacked():
    """An MI of the given completed data sets: the cells in which they differ count as imputed."""

    def make(*frames, kinds=None):
        long = pd.concat([frame.assign(**{".imp": n}) for n, frame in enumerate(frames, 1)])
        if not any(dtype.kind in "ib" for dtype in frames[0].dtypes if isinstance(dtype, np.dtype)):
            return mipy.MI.from_long(long, kinds)
        varies = np.any([(frame != frames[0]) & frame.notna() for frame in frames], axis=0)
        original = frames[0].mask(varies).assign(**{".imp": 0})
        return mipy.MI.from_long(pd.concat([original, long]), kinds)

    return make


@pytest.fixture(scope="session")
def by_hand():
    """Rubin's estimate and standard error, written out."""

    def rules(estimates, errors):
        estimates, errors, m = np.array(estimates), np.array(errors), len(estimates)
        total = (errors**2).mean(axis=0) + (1 + 1 / m) * estimates.var(axis=0, ddof=1)
        return np.column_stack([estimates.mean(axis=0), np.sqrt(total)])

    return rules

"""The contract over random tables: any mix of dtypes, sizes and gaps."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from pandas.testing import assert_frame_equal

import mipy

pytestmark = pytest.mark.filterwarnings("ignore::mipy.errors.RepairWarning")

MAKERS = {
    "continuous": lambda z: z,
    "huge": lambda z: 1e9 + 1e-2 * z,
    "tiny": lambda z: (1e-12 * z).astype("float32"),
    "ties": lambda z: z.round() / 2,
    "positive": lambda z: np.maximum(z, 0) ** 3,
    "count": lambda z: pd.array(np.minimum(np.exp(2 * z), 255).astype(int), "UInt8"),
    "binary": lambda z: pd.array(z > 1, "boolean"),
    "categorical": lambda z: pd.array(np.array(list("dbca"))[np.digitize(z, [-1, 0, 2])]),
    "ordinal": lambda z: pd.cut(z, [-99, -2, 0, 1, 99]),
    "degrees": lambda z: (40 * z).round() % 360,
    "radians": lambda z: np.arctan2(z, z[::-1]),
}
DECLARED = ("positive", "degrees", "radians", "categorical", "ordinal")
METHODS = [name for name, method in mipy.methods().items() if method.scope == "column"]


@st.composite
def tables(draw):
    rows = draw(st.integers(1, 40))
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    common, noise = rng.standard_normal(rows), draw(st.sampled_from([0, 0.01, 1]))
    names = draw(st.lists(st.sampled_from(list(MAKERS)), min_size=1, max_size=6, unique=True))
    frame = pd.DataFrame({n: MAKERS[n](common + noise * rng.standard_normal(rows)) for n in names})
    frame = frame.mask(rng.random(frame.shape) < draw(st.sampled_from([0.05, 0.3, 0.8])))
    frame.attrs["kinds"] = {name: name for name in names if name in DECLARED}
    return frame.set_axis(rng.integers(20, size=rows))


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=12, deadline=None, derandomize=True, database=None)
@given(frame=tables())
def test_contract(method, frame):
    before = frame.copy()
    completed = mipy.impute(frame, method, m=1, seed=1, iterations=2)[0]
    assert_frame_equal(frame, before)
    assert_frame_equal(completed.mask(frame.isna().to_numpy()), before, check_exact=True)
    assert (completed.notna().all() == frame.notna().any()).all()
    ranges = {"positive": (0, np.inf), "degrees": (0, 360), "radians": (-np.pi, 2 * np.pi)}
    for name, cells in completed.items():
        if name in ranges:
            assert cells.dropna().between(*ranges[name]).all()
        if name in ("binary", "categorical", "ordinal"):
            assert set(cells.dropna()) == set(frame[name].dropna())

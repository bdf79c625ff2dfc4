import datetime

import numpy as np
import pandas as pd
import pytest

import mipy

COUNT = 40
COLUMNS = {
    "x": [None, float("nan"), *np.linspace(0, 1, COUNT - 2).tolist()],
    "n": [1, 4, None, 2] * 10,
    "yes": [True, None, False, True, False] * 8,
    "word": ["a", "b", "c", "a", "b", None, "c", "a"] * 5,
    "size": ["low", "mid", "high", "low", None] * 8,
    "day": [datetime.date(2020, 1, 1)] * COUNT,
}
LEVELS = ["low", "mid", "high"]


def arrow():
    pa = pytest.importorskip("pyarrow")
    size = pa.array(pd.Categorical(COLUMNS["size"], LEVELS, ordered=True))
    return pa.table({**COLUMNS, "size": size})


def polars():
    pl = pytest.importorskip("polars")
    return pl.DataFrame(COLUMNS, schema_overrides={"size": pl.Enum(LEVELS)})


@pytest.mark.filterwarnings("ignore::mipy.errors.RepairWarning")
@pytest.mark.parametrize("make", [arrow, polars, lambda: polars().lazy()])
def test_other_tables_keep_their_types(make):
    mi = mipy.impute(make(), "sample", m=2, seed=1, iterations=1, workers=1)
    assert mi.data.isna().sum().tolist() == [2, 10, 8, 5, 8, 0]
    done = mi[0]
    assert done.notna().all().all() and done["day"].dtype.kind == "M"
    assert (done["n"].dtype, done["yes"].dtype) == ("Int64", "boolean")
    assert list(done["size"].cat.categories) == LEVELS and mi.kinds["size"] == "ordinal"

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import mipy
from mipy.errors import DataError


@pytest.fixture
def mi(frame):
    frame["sea"] = pd.cut(frame["a"], 3)
    return mipy.impute(frame.set_axis(frame.index // 2), "norm", m=3, seed=1, iterations=2)


@pytest.mark.parametrize("original", [True, False])
def test_the_long_layout_round_trips(mi, original):
    long = mi.long(original=original)
    assert list(long.columns[:2]) == [".imp", ".id"] and len(long) == (3 + original) * 200
    for ours, theirs in zip(mipy.MI.from_long(long), mi, strict=True):
        assert_frame_equal(ours, theirs)


def test_rows_are_matched_by_id_in_any_order(mi):
    shuffled = mi.long().reset_index(drop=True).sample(frac=1, random_state=1)
    back = mipy.MI.from_long(shuffled)[2].sort_index()
    assert_frame_equal(back.reset_index(drop=True), mi[2].reset_index(drop=True))


def test_inconsistent_tables_are_refused(mi):
    long = mi.long().reset_index(drop=True)
    with pytest.raises(DataError, match=r"each \.id exactly once"):
        mipy.MI.from_long(long[:-1])
    with pytest.raises(DataError, match=r"'\.imp'"):
        mipy.MI.from_long(mi[0])
    long.loc[450, "c"] += 1
    with pytest.raises(DataError, match="Imputation 2 changes the observed 'c'"):
        mipy.MI.from_long(long)

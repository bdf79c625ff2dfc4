import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mipy
from mipy.errors import OptionError
from mipy.io import cell_summary
from mipy.table import Cells, Record


def record(draws, kind):
    """One column with an observed cell, then a missing cell for each column of draws."""
    draws = np.asarray(draws)
    m, cells = draws.shape
    data = pd.DataFrame({"x": [draws[0, 0], *[None] * cells]})
    drawn = Cells(np.arange(1, cells + 1), pd.Series(draws.ravel()).array)
    return Record(data, m, {0: drawn}, {"x": kind}, "given")


def test_numbers_get_their_mean_and_order_statistics():
    table = cell_summary(record(np.arange(1.0, 40)[:, None] ** 2, "continuous"), alpha=0.1)
    assert table.iloc[0].tolist()[:2] == [2, "x"]
    assert_allclose(table.iloc[0, 2:].astype(float), [40 * 79 / 6, 2**2, 38**2, 0.9])


def test_directions_are_summed_up_across_north():
    table = cell_summary(record([[340.0], [355], [10]], "degrees"))
    assert_allclose(table.iloc[0, 2:].astype(float), [355, 340, 10, 0.5])


def test_categories_get_their_commonest_level():
    table = cell_summary(record([["a", "b"], ["c", "b"], ["c", "b"]], "categorical"))
    assert table[["level", "share"]].to_numpy().tolist() == [["c", 2 / 3], ["b", 1]]


@pytest.mark.parametrize("m", [5, 20, 39, 100])
def test_one_more_draw_falls_inside_as_often_as_stated(rng, m):
    table = cell_summary(record(rng.standard_normal((m, 4000)), "continuous"))
    truth, stated = rng.standard_normal(4000), table["coverage"][0]
    inside = ((table["low"] < truth) & (truth < table["high"])).mean()
    assert abs(inside - stated) < 4 * np.sqrt(stated * (1 - stated) / 4000)


def test_each_row_names_its_cell(mi):
    table = cell_summary(mi.record)
    assert len(table) == mi.data.isna().sum().sum()
    own = table[table["variable"] == "hs"]
    assert own["time"].tolist() == mi.data.index[mi.data["hs"].isna()].tolist()
    assert_allclose(own["centre"], (sum(frame["hs"] for frame in mi) / mi.m)[own["time"]])
    with pytest.raises(OptionError, match="alpha"):
        cell_summary(mi.record, alpha=95)


def test_complete_data_have_an_empty_summary(frame):
    table = cell_summary(mipy.impute(frame.dropna(), m=2, seed=1).record)
    assert table.empty and "centre" in table

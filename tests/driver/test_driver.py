import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import mipy
from mipy.errors import DataError, OptionError, RepairWarning


@pytest.fixture
def stations(frame):
    other = frame * 3 + 100
    return pd.concat([frame.assign(station="x"), other.assign(station="y")]).sort_index(
        kind="stable"
    )


def test_each_group_is_imputed_on_its_own(stations):
    together = mipy.impute(stations, m=2, seed=1, by="station")[1]
    for name, part in stations.groupby("station"):
        alone = mipy.impute(part, m=2, seed=1, by="station")[1]
        assert_frame_equal(together[together["station"] == name], alone)
    indexed = mipy.impute(stations.set_index("station"), m=2, seed=1, by="station")[1]
    assert_frame_equal(indexed, together.set_index("station"))


def test_a_column_that_one_group_lacks_stays_empty_there(stations):
    stations.loc[stations["station"] == "y", "a"] = np.nan
    with pytest.warns(RepairWarning, match="a: has no observed value"):
        mi = mipy.impute(stations, m=1, by="station", seed=1)
    assert mi[0]["a"].isna().equals(stations["station"] == "y")
    assert [(entry.group, entry.column) for entry in mi.log.repairs] == [("y", "a")]
    assert "left missing: 200 cells" in repr(mi)


@pytest.mark.unseeded
def test_a_made_seed_repeats_the_run_and_more_imputations_extend_it(frame):
    # Left to themselves, all m chains decide together how long they run.
    first = mipy.impute(frame, m=2, iterations=3)
    assert mipy.impute(frame, m=5, iterations=3, seed=first.seed)[1].equals(first[1])
    assert mipy.impute(frame, m=2, seed=1).seed != first.seed


def test_a_large_job_is_the_same_on_any_number_of_workers(rng):
    values = rng.standard_normal((6000, 1)) + rng.standard_normal((6000, 5))
    values[rng.random(values.shape) < 0.2] = np.nan
    one, three = (mipy.impute(values, m=3, seed=1, iterations=2, workers=w) for w in (1, 3))
    assert one.long().equals(three.long())


def test_where_picks_cells(frame):
    where = frame.isna() & (frame.index < 100)[:, None]
    for mask in (where, where.to_numpy()):
        assert_frame_equal(
            mipy.impute(frame, m=1, where=mask, seed=1)[0].isna(), frame.isna() & ~where
        )


def test_the_object_shares_nothing_with_its_caller(frame):
    mi = mipy.impute(frame, m=2, seed=1)
    expected = mi[0]
    for table in (frame, mi.data, mi[0]):
        table.iloc[:, :] = 0.0
    assert_frame_equal(mi[0], expected)
    assert (len(mi), len(list(mi))) == (2, 2) and mi[-1].equals(mi[1])
    with pytest.raises(IndexError, match="0 to 1"):
        mi[2]


def test_auto_says_what_it_chose(frame):
    mi = mipy.impute(frame, m=1, seed=1)
    assert "chained (chosen by 'auto')" in repr(mi) and "'chained'" in str(mi.log[0])
    assert list(mi.log.to_frame()["event"]) == ["auto", "method", "method"]


def test_the_progress_bar_is_shown_on_request_only(frame, capsys):
    mipy.impute(frame, m=2, seed=1)
    assert capsys.readouterr() == ("", "")
    mipy.impute(frame, m=2, progress=True, seed=1)
    assert "100%" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"m": 0}, "m must be"),
        ({"seed": -1}, "seed must be"),
        ({"workers": 0}, "workers must be"),
        ({"by": "site"}, "column in by"),
        ({"where": np.ones(3, bool)}, r"shape \(200, 3\)"),
        ({"ignore": np.arange(200)}, "True and False"),
        ({"ignore": np.ones(200, bool)}, "every row"),
    ],
)
def test_mistaken_arguments_are_named(frame, options, message):
    with pytest.raises(OptionError, match=message):
        mipy.impute(frame, **{"seed": 1, **options})


@pytest.mark.parametrize("data", [pd.DataFrame(), np.ones(3), "file.csv"])
def test_what_is_not_a_table_is_refused(data):
    with pytest.raises(DataError):
        mipy.impute(data, seed=1)


def test_a_small_job_loads_nothing_heavy():
    code = (
        "import sys, mipy; mipy.impute([[1.5, 2], [None, 3], [3, 1], [2, 7]], m=2);"
        "heavy = {'scipy', 'statsmodels', 'xarray', 'matplotlib', 'numba', 'joblib'};"
        "print([*heavy & {*sys.modules}])"
    )
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
        == "[]\n"
    )


def test_changing_an_option_afterwards_changes_no_setting(frame):
    methods, delta, predictors = {"a": "norm"}, {"a": 1.0}, {"a": ["c"]}
    mi = mipy.impute(frame, methods, m=2, seed=1, delta=delta, predictors=predictors)
    by_object = mipy.impute(frame, mipy.imputers.Chained(delta=delta), m=2, seed=1)
    before = [each.resume(1).long() for each in (mi, by_object)]
    methods["a"], delta["a"] = "sample", 50.0
    predictors["a"].clear()
    mi.settings["options"]["delta"]["a"] = 60.0
    assert mi.settings["options"] == {"delta": {"a": 1.0}, "predictors": {"a": ["c"]}}
    for each, expected in zip((mi, by_object), before, strict=True):
        pd.testing.assert_frame_equal(each.resume(1).long(), expected)

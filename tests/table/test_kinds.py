import warnings

import numpy as np
import pandas as pd
import pytest

import mipy
from mipy.errors import DataError, DirectionWarning, OptionError
from mipy.table import resolve_kinds

ROWS = np.arange(60)


@pytest.mark.parametrize(
    ("name", "values", "kind"),
    [
        ("x", ROWS / 7, "continuous"),
        ("x", ROWS - 5, "continuous"),
        ("x", ROWS % 9, "count"),
        ("x", ROWS % 2 * 1.0, "binary"),
        ("x", ROWS % 2 == 0, "binary"),
        ("x", pd.Series([True, None, False] * 20), "binary"),
        ("x", pd.Series([1.5, None, 2] * 20, dtype=object), "continuous"),
        ("x", ["a", "b", "c"] * 20, "categorical"),
        ("x", pd.cut(ROWS, 3), "ordinal"),
        ("x", [f"remark {n}" for n in ROWS], "passthrough"),
        ("x", pd.to_datetime(ROWS, unit="h"), "passthrough"),
        ("patient_id", ROWS, "passthrough"),
        ("humid", ROWS, "count"),
    ],
)
def test_kind_from_the_dtype(name, values, kind):
    assert resolve_kinds(pd.DataFrame({name: values})) == {name: kind}


def test_the_argument_outranks_attrs_which_outrank_the_dtype():
    frame = pd.DataFrame({"a": [1.5, 2], "b": [1.5, 2], "c": [1.5, 2]})
    frame.attrs["kinds"] = {"a": "positive", "b": "positive", "dropped": "degrees"}
    expected = {"a": "circular(24)", "b": "positive", "c": "continuous"}
    assert resolve_kinds(frame, {"a": mipy.Circular(24)}) == expected


@pytest.mark.parametrize(
    ("name", "top", "unit"),
    [
        ("WDIR", 355, "degrees"),
        ("windDirection", 355, "degrees"),
        ("mean_wv_dir", 6.2, "radians"),
        ("dir_spread", 80, None),
        ("direct_cost", 300, None),
        ("wdir", 9000, None),
    ],
)
def test_an_undeclared_direction_gets_a_warning(name, top, unit):
    frame = pd.DataFrame({name: np.linspace(0, top, 30)})
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        mipy.impute(frame, m=1, seed=1)
        mipy.impute(frame, m=1, kinds={name: "continuous"}, seed=1)
    assert [w.category for w in caught] == ([DirectionWarning] if unit else [])
    assert all(f"kinds={{{name!r}: {unit!r}}}" in str(w.message) for w in caught)
    assert all(w.filename == __file__ for w in caught)


@pytest.mark.parametrize(
    ("values", "kind", "message"),
    [
        ([1, -1, 2], "positive", "negative values: row 1"),
        ([1, 1.5, 2], "count", "fractions"),
        ([10, 999, 20], "degrees", "999.*missing-value code"),
        ([10, 200, 20], "radians", "right unit"),
        ([1, 2, 3], "binary", "'categorical'"),
        (["low", "high", "mid"], "ordinal", "ordered=True"),
        (["a", "b", "c"], "continuous", "to_numeric"),
        ([*map(str, range(30)), "n/k"], None, "row 30 holds 'n/k'"),
    ],
)
def test_values_that_break_their_kind_are_refused(values, kind, message):
    with pytest.raises(DataError, match=message):
        mipy.impute(pd.DataFrame({"x": values}), kinds=kind and {"x": kind}, seed=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kinds": {"a": "degree"}}, "Did you mean 'degrees'"),
        ({"kinds": {"d": "degrees"}}, "column in kinds"),
        ({"bounds": {"a": (2, 1)}}, "no continuous value"),
        ({"bounds": {"a": 3}}, "pair"),
        ({"bounds": {"a": ([1, 2], None)}}, "each of the 200 rows"),
        ({"bounds": {"a": (0, 1)}, "kinds": {"a": "degrees"}}, "Remove its bounds"),
    ],
)
def test_mistaken_declarations_are_refused(frame, options, message):
    with pytest.raises(OptionError, match=message):
        mipy.impute(frame, seed=1, **options)


@pytest.mark.parametrize(
    ("dtype", "low", "high"), [("float32", 0, 360), ("Int16", 0, 360), ("float64", -180, 180)]
)
def test_directions_come_back_in_their_own_range(rng, dtype, low, high):
    angles = (rng.normal(low, 3, 2000).round() - low) % 360 + low
    column = pd.Series(angles).mask(rng.random(2000) < 0.5).astype(dtype)
    filled = mipy.impute(
        column.to_frame("a"), "projected_normal", m=1, kinds={"a": "degrees"}, seed=1
    )[0]["a"]
    assert (
        filled.dtype == dtype and low <= filled.min() < low + 2 and high - 2 < filled.max() < high
    )


def test_rounded_draws_do_not_favour_or_starve_a_bound(rng):
    column = (
        pd.Series(rng.normal(0, 200, 8000).round()).mask(np.arange(8000) < 4000).astype("Int64")
    )
    filled = mipy.impute(column.to_frame("n"), "norm", m=1, seed=1, bounds={"n": (-1.2, 1)})[0]["n"]
    assert filled[:4000].value_counts(normalize=True).tolist() == pytest.approx(
        [1 / 3] * 3, abs=0.03
    )

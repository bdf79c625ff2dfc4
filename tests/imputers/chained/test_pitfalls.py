"""Inputs on which other imputation packages trip their users."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import mipy
from mipy.errors import DataError, OptionError, RepairWarning
from mipy.table import missing_patterns

pytestmark = pytest.mark.filterwarnings("ignore::mipy.errors.RepairWarning")


def events(mi):
    return {(entry.event, entry.column) for entry in mi.log.repairs}


@pytest.mark.parametrize("method", ["pmm", "norm"])
@pytest.mark.parametrize("noise", [0, 0.02])
def test_duplicate_sensors_follow_each_other(rng, method, noise):
    other = rng.standard_normal(1000)
    a = other + rng.standard_normal(1000)
    frame = pd.DataFrame({"a": a, "other": other, "b": a + noise * rng.standard_normal(1000)})
    frame = frame.mask(rng.random(frame.shape) < 0.2)
    holes = frame[["a", "b"]].isna().any(axis=1)
    for completed in mipy.impute(frame, method, m=3, seed=1):
        assert (completed["a"] - completed["b"])[holes].std() < 0.06  # 2 if unrelated
        assert completed["other"].std() == pytest.approx(1, abs=0.1)


def test_collinear_columns_that_go_missing_together_keep_their_other_relations(rng):
    waves = rng.standard_normal(2000)
    speed = 2 * waves + rng.standard_normal(2000)
    frame = pd.DataFrame(
        {"speed": speed, "waves": waves, "gust": speed + rng.normal(0, 0.03, 2000)}
    )
    out = waves > 0.5
    frame.loc[out & (rng.random(2000) < 0.8), ["speed", "gust"]] = np.nan
    for completed in mipy.impute(frame, "norm", m=3, seed=1):
        # Left at their random start, these rows would average about 0.2 in place of 2.3.
        assert completed["gust"][out].mean() == pytest.approx(speed[out].mean(), abs=0.25)


def test_more_columns_than_rows_is_regularised_with_one_warning(rng):
    values = rng.standard_normal((15, 1)) + 0.5 * rng.standard_normal((15, 40))
    holes = rng.random(values.shape) < 0.15
    with pytest.warns(RepairWarning, match="ridge") as caught:
        mi = mipy.impute(np.where(holes, np.nan, values), "norm", m=5, seed=1)
    assert len(caught) == 1
    means = np.mean([frame.to_numpy() for frame in mi], axis=0)
    assert np.corrcoef(means[holes], values[holes])[0, 1] > 0.6


def test_a_constant_column_is_filled_and_logged(frame):
    mi = mipy.impute(frame.assign(k=np.where(frame["c"] > 1, np.nan, 2.5)), m=2, seed=1)
    assert (mi[1]["k"] == 2.5).all() and events(mi) >= {("constant", "k")}


@pytest.mark.parametrize("method", ["pmm", "norm"])
def test_scale_and_offset_do_not_matter(frame, method):
    scale, offset = np.array([1e3, 10, 1e-7]), np.array([1e9, 1013, 1e-6])
    plain = mipy.impute(frame, method, m=1, seed=1)[0]
    moved = mipy.impute(frame * scale + offset, method, m=1, seed=1)[0]
    assert_frame_equal((moved - offset) / scale, plain, atol=1e-6)


@pytest.mark.parametrize("rows", [40, 1000])
@pytest.mark.parametrize("method", ["logreg", "polr"])
def test_perfect_separation_keeps_its_direction(rng, rows, method):
    x = rng.standard_normal(rows)
    x += np.sign(x)
    y = pd.Series(x > 0, dtype="boolean").mask(np.arange(rows) % 3 == 0)
    mi = mipy.impute(pd.DataFrame({"x": x, "y": y}), method, m=30, seed=1)
    agreement = [(frame["y"] == (x > 0))[y.isna()].mean() for frame in mi]
    assert min(agreement) > 0.7 and np.mean(agreement) > 0.95
    assert ("separation", "y") in events(mi)


def test_ties_are_broken_over_the_whole_block(rng):
    group = np.arange(2000) % 2
    y = np.where(np.arange(2000) < 800, np.nan, 10 * group + rng.standard_normal(2000))
    draws = mipy.impute(pd.DataFrame({"g": group, "y": y}), m=1, seed=1)[0]["y"][:800]
    # A Bayesian bootstrap of 800 from 1,200 finds 1200 × 800 / 2000 = 480 donors on average.
    assert 430 < draws.nunique() < 530
    assert ((draws > 5) == group[:800]).all()


def test_fewer_observed_values_than_donors(frame):
    frame["few"] = [1.5, 2.5, 7.5] + [np.nan] * 197
    assert set(mipy.impute(frame, "pmm", donors=10, m=1, seed=1)[0]["few"]) <= {1.5, 2.5, 7.5}


@pytest.mark.parametrize("shape", ["one cell", "one column", "no gap", "empty rows"])
def test_edge_shapes(frame, shape):
    full = frame.dropna()
    data = {
        "one cell": full.mask(np.arange(full.size).reshape(full.shape) == 4),
        "one column": frame[["a"]],
        "no gap": full,
        "empty rows": frame.reindex(range(205)),
    }[shape]
    completed = mipy.impute(data, m=2, seed=1)[1]
    assert completed.notna().all().all()
    assert_frame_equal(completed.mask(data.isna()), data)


@pytest.mark.parametrize("names", [["wave height", 'it\'s "é"', "Q"], [2, 0, 1], [0, "0", (1, 2)]])
def test_names_play_no_part(frame, names):
    expected = mipy.impute(frame, m=1, seed=1, predictors={"a": ["b"]})[0]
    renamed = frame.set_axis(pd.Index(names, tupleize_cols=False), axis=1)
    completed = mipy.impute(renamed, m=1, seed=1, predictors={names[0]: [names[1]]})[0]
    assert_frame_equal(completed, expected.set_axis(renamed.columns, axis=1))


def test_nullable_dtypes_come_back(frame):
    words = np.array(["low", "mid", "high"])[np.digitize(frame["c"], [-0.5, 0.5])]
    data = pd.DataFrame(
        {
            "Int64": (frame["c"] * 9).round().astype("Int64"),
            "boolean": (frame["b"] > 0).astype("boolean"),
            "Float64": frame["a"].astype("Float64"),
            "string": pd.array(words[::-1], "string"),
            "arrow": frame["b"].astype("double[pyarrow]"),
            "arrow int": (frame["c"] ** 2).round().astype("uint8[pyarrow]"),
            "ordered": pd.Categorical(words, ["low", "mid", "unseen", "high"], ordered=True),
        }
    )
    data = data.mask(np.indices(data.shape).sum(axis=0) % 6 == 0)
    completed = mipy.impute(data, "norm", m=1, seed=1)[0]
    assert completed.notna().all().all() and "unseen" not in set(completed["ordered"])
    assert_frame_equal(completed.mask(data.isna()), data)


def test_a_predictor_left_unfilled_leaves_no_holes_in_its_targets(frame):
    completed = mipy.impute(frame, m=1, seed=1, where={"a": False})[0]
    assert completed["a"].equals(frame["a"])
    assert completed["b"].equals(mipy.impute(frame, m=1, seed=1)[0]["b"])


def test_derived_columns_follow_in_dependency_order(rng):
    height = rng.normal(1.7, 0.1, 300)
    body = pd.DataFrame({"height": height, "weight": 25 * height**2 + rng.normal(0, 8, 300)})
    body = body.mask(rng.random(body.shape) < 0.2)
    derived = {"heavy": lambda d: d.bmi > 26, "bmi": lambda d: d.eval("weight / height ** 2")}
    full = body.assign(heavy=np.nan, bmi=derived["bmi"])
    full["heavy"] = derived["heavy"](full).astype("boolean").mask(full["bmi"].isna())
    mi = mipy.impute(full, "norm", m=10, seed=1, derived=derived)
    for completed in mi:
        np.testing.assert_allclose(completed["bmi"], derived["bmi"](completed))
        assert (completed["heavy"] == (completed["bmi"] > 26)).all()
    # Had BMI predicted weight, each chain would be stuck where it started.
    weights = mi.traces.query("column == 'weight' and statistic == 'mean'")
    assert abs(weights["value"].autocorr()) < 0.5


def test_a_cycle_of_derived_columns_is_an_error(frame):
    with pytest.raises(OptionError, match=r"cycle.*'a'"):
        mipy.impute(frame, derived={"a": lambda d: d["b"] + 1, "b": lambda d: d["a"] - 1}, seed=1)


@pytest.mark.parametrize("method", ["pmm", "norm", "gamma", "two_level_norm", "cart", "sample"])
def test_a_mean_far_outside_the_bounds_gives_a_finite_draw(frame, method):
    data = frame.assign(a=np.exp(frame["a"] / 10))
    mi = mipy.impute(data, method, m=1, kinds={"a": "positive"}, bounds={"a": (1e3, 2e3)}, seed=1)
    draws = mi[0]["a"][frame["a"].isna()]
    assert draws.between(1e3, 2e3).all() and draws.is_unique


def test_unusable_columns_are_named(frame):
    with pytest.raises(DataError, match=r"'c' has infinite.*row 3"):
        mipy.impute(frame.assign(c=frame["c"].mask(frame.index == 3, np.inf)), seed=1)
    with pytest.raises(DataError, match="Duplicate column names: 'a'"):
        mipy.impute(frame[["a", "b", "a"]], seed=1)
    many = pd.DataFrame(
        {"x": [np.nan, *range(5999)], "site": [f"s{n % 3000}" for n in range(6000)]}
    )
    many.loc[5, "site"] = None
    with pytest.warns(RepairWarning, match="site: is passed through"):
        mipy.impute(many, m=1, seed=1)
    with pytest.raises(DataError, match="'site' has 3000 levels"):
        mipy.impute(many, kinds={"site": "categorical"}, seed=1)


def test_new_rows_with_fewer_levels_and_a_new_gap(frame):
    frame["sea"] = pd.cut(frame["c"], [-9, -0.5, 0.5, 9], labels=["low", "mid", "high"])
    new = pd.DataFrame(
        {"sea": pd.Categorical(["high", None]), "c": [np.nan, -3], "b": [0, 0], "a": np.nan}
    )
    completed = mipy.impute(frame, m=10, seed=1).impute_new(new).long(original=False)
    assert completed.notna().all().all()
    assert completed.loc[0, "c"].mean() > 0.5 and completed.loc[1, "sea"].mode()[0] == "low"


def test_patterns_stay_distinct_past_64_columns():
    missing = np.vstack([np.eye(130, dtype=bool)] * 2)
    patterns, which = missing_patterns(missing)
    assert len(patterns) == 130 and (patterns[which] == missing).all()

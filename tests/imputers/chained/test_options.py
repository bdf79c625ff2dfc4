import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit, logit
from sklearn.neighbors import KNeighborsClassifier, KNeighborsRegressor

import mipy
from mipy import driver
from mipy.errors import DataError, OptionError, RepairWarning
from mipy.imputers.chained.planning.design import Design


def draws(mi, name):
    holes = mi.data[name].isna()
    return np.array([frame[name][holes] for frame in mi])


def methods_used(mi):
    return {
        entry.column: entry.message.split("'")[1] for entry in mi.log if entry.event == "method"
    }


@pytest.fixture
def product(rng):
    """y is x·z plus a little noise, and is missing in the first 100 rows."""
    x, z = rng.standard_normal((2, 400))
    y = x * z + 0.1 * rng.standard_normal(400)
    return pd.DataFrame({"x": x, "z": z, "y": np.r_[[np.nan] * 100, y[100:]]}), y[:100]


def test_a_method_for_each_column(frame):
    frame["flag"] = (frame["c"] > frame["a"]).astype("boolean").mask(frame["a"].isna())
    mi = mipy.impute(
        frame, {"a": "norm", "flag": KNeighborsClassifier()}, m=1, iterations=2, seed=1
    )
    assert methods_used(mi) == {"a": "norm", "b": "pmm", "flag": "sklearn"}
    assert (
        not np.isin(draws(mi, "a"), frame["a"]).any() and np.isin(draws(mi, "b"), frame["b"]).all()
    )


def test_a_method_that_fits_no_column_is_reported(frame):
    with pytest.warns(RepairWarning, match="'logreg' fits no column"):
        mipy.impute(frame, "logreg", m=1, seed=1)
    with pytest.warns(RepairWarning, match="'logreg' fits no column"):
        mipy.impute(frame, "logreg", m=1, seed=1, censored={"a": (-9, 9)})


def test_predictors_by_list(frame):
    frame = frame[["a", "c"]]
    with_c, alone = (
        np.corrcoef(draws(mi, "a").mean(axis=0), frame["c"][frame["a"].isna()])[0, 1]
        for mi in (mipy.impute(frame, seed=1, predictors={"a": used}) for used in (["c"], []))
    )
    assert with_c > 0.9 and abs(alone) < 0.45


@pytest.mark.parametrize("formula", ["x * z", "y ~ x:z", "I(x * z) + cr(x, df=3)"])
def test_predictors_by_formula(product, formula):
    frame, truth = product
    mi = mipy.impute(frame, "norm", m=2, seed=1, predictors={"y": formula})
    assert (draws(mi, "y") - truth).std() < 0.2


def test_formula_terms_follow_their_imputed_inputs(product):
    frame, _ = product
    frame.loc[:49, "x"] = np.nan
    completed = mipy.impute(frame, "norm", m=1, seed=1, predictors={"y": "x:z"})[0]
    assert (completed["y"] - completed["x"] * completed["z"])[:50].std() < 0.15


def test_formulas_take_levels_and_directions(rng):
    wind, site = rng.uniform(0, 360, 300), rng.choice(["a", "b"], 300)
    y = np.cos(np.radians(2 * wind)) * np.where(site == "a", 1, -1) + rng.normal(0, 0.05, 300)
    frame = pd.DataFrame({"wind": wind, "site": site, "y": np.r_[[np.nan] * 50, y[50:]]})
    predictors = {"y": "site * cos(2 * wind)"}
    mi = mipy.impute(frame, "norm", m=1, kinds={"wind": "degrees"}, predictors=predictors, seed=1)
    assert (draws(mi, "y") - y[:50]).std() < 0.1


@pytest.mark.parametrize("method", ["cart", "rf", {"y": KNeighborsRegressor()}])
def test_flexible_methods_find_an_interaction(product, method):
    frame, truth = product
    mi = mipy.impute(frame, method, m=5, seed=1, iterations=1)
    assert np.corrcoef(draws(mi, "y").mean(axis=0), truth)[0, 1] > 0.6  # linear: about 0


def test_automatic_predictors_pick_the_related_columns(rng):
    frame = pd.DataFrame(rng.standard_normal((3000, 60))).add_prefix("v")
    frame["y"] = (frame["v7"] + frame["v41"] + rng.standard_normal(3000)).mask(frame["v20"] > 0.5)
    [note] = mipy.impute(frame, "chained", m=1, predictors="auto", seed=1).log
    assert note.message.endswith("from 'v7', 'v20', 'v41'")


def test_bounds_for_each_row(frame):
    for method in ("norm", "pmm"):
        mi = mipy.impute(
            frame, method, m=2, bounds={"a": ("c", frame["c"].to_numpy() + 0.3)}, seed=1
        )
        excess = draws(mi, "a") - frame["c"][frame["a"].isna()].to_numpy()
        assert excess.min() > 0 and excess.max() < 0.3


def test_matching_within_bounds_still_gives_observed_values(frame):
    drawn = draws(mipy.impute(frame, "pmm", m=2, bounds={"a": (0, 1)}, seed=1), "a")
    assert np.isin(drawn, frame["a"][frame["a"].between(0, 1)]).all()


@pytest.mark.parametrize(
    ("order", "expected"),
    [("left_to_right", "ab"), ("right_to_left", "ba"), (["b"], "ba"), ("fewest_missing", "ba")],
)
def test_visit_order(frame, order, expected):
    frame.loc[:30, "a"] = np.nan
    mi = mipy.impute(frame, m=1, visit_order=order, iterations=3, seed=1)
    assert "".join(mi.traces["column"].unique()) == expected
    assert mi.traces["iteration"].max() == 3


def test_traces_are_the_imputed_cells_means_and_variances(frame):
    mi = mipy.impute(frame, m=3, seed=1)
    last = mi.traces.query("iteration == 10 and column == 'b'").groupby("statistic")["value"]
    assert_allclose(last.get_group("mean"), draws(mi, "b").mean(axis=1))
    assert_allclose(last.get_group("variance"), draws(mi, "b").var(axis=1, ddof=1))


def test_rhat_asks_for_more_iterations_and_resuming_helps(rng):
    # With each sum known and the parts missing together, chains creep from their start.
    parts = rng.standard_normal((1500, 4))
    frame = pd.DataFrame(parts[:, :3]).assign(
        total=parts[:, :3].sum(axis=1) + 0.3 * parts[:, 3],
        cause=parts[:, 0] + rng.normal(0, 0.6, 1500),
    )
    frame.loc[(frame["cause"] > 0) & (rng.random(1500) < 0.8), [0, 1, 2, "total"]] = np.nan
    with pytest.warns(RepairWarning, match="R-hat.*more iterations"):
        mi = mipy.impute(frame, "norm", m=5, seed=1, iterations=10)
    longer = mi.resume(390)
    assert not longer.log.repairs
    assert longer.traces["iteration"].max() == 400
    assert_allclose(longer.traces.query("iteration <= 10")["value"], mi.traces["value"])
    errors = [
        abs(np.mean([f["total"].mean() for f in run]) - parts[:, :3].sum(1).mean())
        for run in (mi, longer)
    ]
    assert errors[1] < errors[0]


def test_resuming_after_load_needs_the_functions_again(frame, tmp_path):
    derived = {"square": lambda d: d["a"] ** 2}
    mi = mipy.impute(frame.assign(square=np.nan), m=2, seed=1, derived=derived)
    assert_allclose(mi[0]["square"], mi[0]["a"] ** 2)
    mi.save(tmp_path / "a.nc")
    loaded = mipy.load(tmp_path / "a.nc")
    with pytest.raises(OptionError, match="derived="):
        loaded.resume(2)
    assert loaded.resume(2, derived=derived).long().equals(mi.resume(2).long())
    assert not mi.resume(2)[0].equals(mi[0])


def test_ignored_rows_teach_nothing(frame):
    late = frame.index >= 150
    wild = frame.assign(a=frame["a"].mask(late & frame["a"].notna(), 1e6))
    one, two = (mipy.impute(f, "norm", m=1, seed=1, ignore=late)[0] for f in (frame, wild))
    assert one[~late].equals(two[~late]) and two.notna().all().all()


def test_new_rows_use_the_trained_models_and_survive_pickling(product):
    frame, truth = product
    mi = mipy.impute(frame[100:], "norm", m=3, seed=1, predictors={"y": "x:z"})
    new = mi.impute_new(frame[:100])
    assert (draws(new, "y") - truth).std() < 0.2
    copied = pickle.loads(pickle.dumps(driver.train(mi.record)))
    assert copied.impute(frame[:100]).completed(2).equals(new[2])


def test_new_rows_must_match(frame):
    frame["site"] = np.where(frame["c"] > 0, "x", "y")
    mi = mipy.impute(frame, m=1, seed=1)
    with pytest.raises(DataError, match="lack the columns 'b'"):
        mi.impute_new(frame.drop(columns="b"))
    with pytest.raises(DataError, match="'z', which the training rows did not"):
        mi.impute_new(frame.assign(site="z"))
    with pytest.raises(DataError, match="group 'z'"):
        mipy.impute(frame, m=1, by="site", seed=1).impute_new(frame.assign(site="z"))
    with pytest.raises(OptionError, match="bounds="):
        mipy.impute(frame, m=1, bounds={"a": (frame["c"], None)}, seed=1).impute_new(frame)


def test_delta_shifts_numbers_directions_and_log_odds(rng):
    x = rng.standard_normal(6000)
    columns = {"y": x + rng.standard_normal(6000), "a": rng.uniform(0, 360, 6000)}
    columns["flag"] = (rng.random(6000) < expit(-1)).astype(float)
    plain, moved = {}, {}
    for name, delta in {"y": -2, "a": 90, "flag": 1.5}.items():
        frame = pd.DataFrame({"x": x, name: np.r_[[np.nan] * 3000, columns[name][3000:]]})
        settings = {"m": 1, "seed": 1, "kinds": {"a": "degrees"} if name == "a" else None}
        plain[name] = draws(mipy.impute(frame, **settings), name)
        moved[name] = draws(mipy.impute(frame, delta={name: delta}, **settings), name)
    assert_allclose(moved["y"] - plain["y"], -2)
    assert_allclose((moved["a"] - plain["a"]) % 360, 90)
    assert logit(moved["flag"].mean()) - logit(plain["flag"].mean()) == pytest.approx(1.5, abs=0.15)


def test_delta_keeps_the_bounds(frame):
    drawn = draws(
        mipy.impute(frame, "norm", m=2, bounds={"a": (0, 9)}, delta={"a": -3}, seed=1), "a"
    )
    assert drawn.min() > 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": {"a": "logreg"}}, "cannot impute the continuous column 'a'"),
        ({"method": {"aa": "pmm"}}, "Did you mean 'a'"),
        ({"method": {"a": "chained"}}, "not a column method"),
        ({"predictors": {"a": ["d"]}}, "column in predictors 'd'"),
        ({"predictors": {"a": "d"}}, "'d'"),
        ({"predictors": {"a": "a + c"}}, "cannot use 'a'"),
        ({"predictors": {"a": "b ~ c"}}, "has the outcome 'b'"),
        ({"predictors": {"a": "np.log(c)"}}, "not finite"),
        ({"predictors": {"a": "I(b - b.mean())"}}, "other rows than their own"),
        ({"analysis": "c ~ a", "derived": {"a": lambda d: d.b - d.b.mean()}}, "each row alone"),
        ({"predictors": ["a"]}, "Write predictors like"),
        ({"derived": {"a": lambda d: d["nothing"]}}, "'a' failed"),
        ({"derived": {"a": lambda d: 1}}, "one value for each row"),
        ({"visit_order": "random"}, "left_to_right"),
        ({"delta": {"a": "x"}}, "finite number"),
        ({"iterations": 0}, "at least 1"),
        ({"cluster": "school"}, "'school'"),
        ({"analysis": "np.log(a) ~ b"}, "as it stands"),
        ({"analysis": "a ~ b", "method": "pmm"}, "Use 'norm'"),
    ],
)
def test_mistakes_are_named(frame, options, message):
    with pytest.raises(OptionError, match=message):
        mipy.impute(frame, m=1, seed=1, **options)


def test_cross_products_stay_exact_through_updates(rng):
    design = Design(rng.standard_normal((500, 6)))
    for step in range(300):
        holes = rng.random(500) < (0.2 if step % 2 else 0.8)
        rows = np.flatnonzero(holes)
        block = design.take(rows)
        design.write(rows, block, step % 5, rng.standard_normal((len(rows), 2)))
    seen = design.matrix[~holes]
    assert_allclose(design.products_over(np.flatnonzero(~holes), block), seen.T @ seen, atol=1e-9)

import numpy as np
import pandas as pd
import pytest

import mipy
from mipy import diagnostics
from mipy.errors import DataError, FitError, OptionError


def imported(original, *fills, kinds=None):
    """An MI object whose k-th imputation puts fills[k] in every gap."""
    blocks = [original, *(original.fillna(fill) for fill in fills)]
    long = pd.concat([block.assign(**{".imp": k}) for k, block in enumerate(blocks)])
    return mipy.MI.from_long(long, kinds)


def test_littles_test_sees_gaps_that_depend_on_a_column(frame):
    assert diagnostics.mcar_test(frame)["p_value"] > 0.05
    assert diagnostics.mcar_test(frame.assign(a=frame.a.mask(frame.c > 0.5)))["p_value"] < 1e-6


def test_littles_test_ignores_empty_columns_and_where_north_is(frame, rng):
    angles = pd.Series(rng.vonmises(0, 2, 200) * 180 / np.pi).mask(rng.random(200) < 0.2)
    first, second = (
        diagnostics.mcar_test(frame.assign(d=(angles + turn) % 360, **more), kinds={"d": "degrees"})
        for turn, more in ((0, {}), (130, {"empty": np.nan, "same": 1.0}))
    )
    assert first.to_dict() == pytest.approx(second.to_dict(), rel=1e-4)


def test_littles_test_refuses_what_it_cannot_judge(frame):
    with pytest.raises(DataError, match="nothing to compare"):
        diagnostics.mcar_test(frame.dropna())
    with pytest.raises(FitError, match="columns="):
        diagnostics.mcar_test(frame.assign(copy=frame.c))


def test_the_matrix_sorts_with_the_gaps_last_and_thins(frame):
    table = diagnostics.matrix(frame, sort_by="a")
    seen = frame.a.count()
    assert table.a[:seen].is_monotonic_increasing and table.a[seen:].isna().all()
    assert table.b.isna().sum() == frame.b.isna().sum()
    assert diagnostics.matrix(frame, rows=3).index.tolist() == [0, 100, 199]


def test_margins_split_each_column_by_the_others_gaps():
    table = diagnostics.margins(
        pd.DataFrame({"x": [1, 2, 8, 10], "y": [5, 7, None, None]}), "x", "y"
    )
    assert table["median"].tolist()[:3] == [1.5, 9, 6]
    assert table["count"].tolist() == [2, 2, 2, 0]


def test_gaps_are_found_by_station_in_order_of_time_with_absent_records():
    hours = pd.date_range("2020-01-01", periods=20, freq="h")
    one = pd.DataFrame({"station": "A", "x": np.arange(20.0)}, hours)
    two = one.assign(station="B").drop(hours[10:15])
    one.loc[hours[[0, 1, 19]], "x"] = np.nan
    table = diagnostics.gaps(pd.concat([one, two]).sample(frac=1, random_state=1))
    table = table[table.column == "x"].sort_values(["station", "start"])
    assert table[["station", "rows", "steps"]].to_numpy().tolist() == [
        ["A", 2, 2],
        ["A", 1, 1],
        ["B", 0, 5],
    ]
    assert table.iloc[2][["start", "end", "duration"]].tolist() == [
        hours[10],
        hours[14],
        pd.Timedelta("5h"),
    ]
    shares = diagnostics.timeline(two, bins=4)["x"]
    np.testing.assert_array_equal(shares, [0, 0, np.nan, 0])
    assert diagnostics.timeline(one, bins=4)["x"].tolist() == [0.4, 0, 0, 0.2]


def test_a_rose_wraps_at_north_and_sets_calms_aside():
    data = pd.DataFrame({"d": [359, 1, 360, 91, 0, np.nan], "s": [1, 3, 5, 1, 0, 2]})
    table = diagnostics.rose(data, "d", "s", sectors=4, edges=[3], kinds={"d": "degrees"})
    assert table.to_dict("list") == {"under 3": [20, 20, 0, 0], "3 or more": [40, 0, 0, 0]}
    assert table.attrs["calm"] == 20
    with pytest.raises(DataError, match="degrees"):
        diagnostics.rose(data, "d")
    mi = imported(data, 180, 270, kinds={"d": "degrees"})
    assert diagnostics.rose(mi, "d", use="imputed", sectors=4)["all"].tolist() == [0, 0, 50, 50]


def test_directions_in_tens_of_degrees_fill_the_sectors_evenly():
    data = pd.DataFrame({"d": np.arange(10.0, 361, 10)})
    assert diagnostics.rose(data, "d", kinds={"d": "degrees"})["all"].nunique() == 1


def test_densities_integrate_to_one_and_join_at_north(rng):
    data = pd.DataFrame({"d": rng.normal(0, 20, 400) % 360, "h": rng.exponential(size=400)})
    data.iloc[:50] = np.nan
    mi = mipy.impute(data, "sample", m=2, seed=1, kinds={"d": "degrees", "h": "positive"})
    for name in data:
        table = diagnostics.densities(mi, name)
        np.testing.assert_allclose(table.sum() * np.diff(table.index)[0], 1, atol=0.025)
        assert table.index[0] >= 0
    circle = diagnostics.densities(mi, "d")["observed"]
    assert circle.iloc[0] == pytest.approx(circle.iloc[-1], rel=0.05)
    assert circle.iloc[0] == pytest.approx(1 / (20 * np.sqrt(2 * np.pi)), rel=0.25)


def test_distributions_of_numbers_directions_and_levels():
    data = pd.DataFrame({"x": [1, 3, None], "d": [350, 30, None], "k": ["a", "b", None]})
    fills = [{"x": x, "d": d, "k": "b"} for x, d in ((3, 340), (7, 10))]
    mi = imported(data, *fills, kinds={"d": "degrees"})
    table = diagnostics.distributions(mi)
    assert table.loc["x", ["observed_mean", "imputed_mean", "outside"]].tolist() == [2, 5, 0.5]
    assert table.loc["d", ["observed_mean", "imputed_mean"]].tolist() == pytest.approx([10, 355])
    assert table.loc["k", "distance"] == 0.5
    assert diagnostics.densities(mi, "k").to_dict("list") == {
        "observed": [0.5, 0.5],
        0: [0, 1],
        1: [0, 1],
    }


def test_a_band_across_north_is_the_short_way_round():
    mi = imported(pd.DataFrame({"d": [355, None, 5]}), 350, 0, 10, kinds={"d": "degrees"})
    table = diagnostics.series(mi, "d")
    assert table.iloc[1, 1:].tolist() == pytest.approx([0, 350, 10], abs=1e-9)
    assert table.attrs["coverage"] == 0.5


@pytest.mark.filterwarnings("ignore::mipy.errors.RepairWarning")
def test_convergence_tells_settled_chains_from_stuck_ones(frame):
    assert diagnostics.convergence(mipy.impute(frame, m=4, seed=1))["settled"].all()
    assert (
        diagnostics.convergence(mipy.impute(frame, m=2, iterations=2, seed=1))["settled"]
        .isna()
        .all()
    )
    mi = mipy.impute(frame, m=4, seed=1)
    mi.record.traces["value"] += mi.record.traces["imputation"] * (mi.traces["column"] == "a") * 9
    table = diagnostics.convergence(mi)
    assert (table["settled"] == (table["column"] != "a")).all()


def test_only_imputed_rows_move_on_the_pca_map(frame):
    table = diagnostics.pca_map(mipy.impute(frame, m=4, seed=1))
    spread = table.groupby("row")["PC1"].std()
    assert ((spread > 1e-9) == frame.isna().any(axis=1)).all()
    assert table["imputed"][:200].tolist() == frame.isna().sum(axis=1).tolist()


def test_mistakes_are_named(frame):
    with pytest.raises(OptionError, match="needs imputations"):
        diagnostics.densities(frame, "a")
    with pytest.raises(OptionError, match="Did you mean 'a'"):
        diagnostics.matrix(frame, sort_by="A")

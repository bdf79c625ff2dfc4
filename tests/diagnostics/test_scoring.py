import numpy as np
import pandas as pd
import pytest

import mipy
from mipy import diagnostics
from mipy.diagnostics.inputs import Variable
from mipy.diagnostics.scoring import scores
from mipy.errors import FitWarning, OptionError


def exchangeable(sample, period=None, levels=None, m=19):
    values = sample((m + 1, 8000)).astype(float)
    return Variable("x", values[0], np.arange(8000), values[1:], period, levels)


@pytest.mark.parametrize("case", ["normal", "ties", "north", "uniform circle", "levels"])
def test_a_truth_like_one_more_draw_is_covered_at_the_nominal_level(case, rng):
    variable = {
        "normal": lambda: exchangeable(rng.standard_normal),
        "ties": lambda: exchangeable(lambda size: rng.poisson(0.3, size)),
        "north": lambda: exchangeable(lambda size: rng.normal(0, 30, size) % 360, 360),
        "uniform circle": lambda: exchangeable(lambda size: rng.uniform(0, 360, size), 360),
        "levels": lambda: exchangeable(lambda n: rng.integers(3, size=n), None, pd.Index([*"abc"])),
    }[case]()
    table = scores.score(variable, 0.1, rng)
    assert table["covered"].mean() == pytest.approx(0.9, abs=3.5 * 0.3 / np.sqrt(8000))
    # Both estimate half the mean distance between two values.
    assert table["crps"].mean() == pytest.approx(scores.baseline(variable), rel=0.05)


def test_crps_matches_the_closed_form_for_a_normal_whatever_m_is(rng):
    for m in (2, 19):
        variable = exchangeable(rng.standard_normal, m=m)
        variable.values[:] = 0
        expected = (np.sqrt(2) - 1) / np.sqrt(np.pi)
        assert scores.score(variable, 0.1, rng)["crps"].mean() == pytest.approx(expected, abs=0.012)


def test_the_baseline_of_directions_matches_enumeration(rng):
    angles = rng.integers(0, 37, 60) * 10.0
    arcs = np.abs((angles[:, None] - angles + 180) % 360 - 180)
    variable = Variable("d", angles, np.arange(0), np.empty((0, 0)), 360, None)
    assert scores.baseline(variable) == pytest.approx(arcs.sum() / (2 * 60 * 59))


def test_the_level_is_that_of_the_order_statistics():
    assert [scores.level_of(m, 0.1) for m in (9, 19, 20, 39)] == pytest.approx(
        [0.8, 0.9, 19 / 21, 0.9]
    )


def holed(rng, outcome, rows=600):
    x = rng.standard_normal(rows)
    y = outcome(x, rng.standard_normal(rows))
    return pd.DataFrame({"x": x, "y": np.where(rng.random(rows) < 0.2, np.nan, y)})


@pytest.mark.parametrize(
    ("outcome", "method", "options", "verdict"),
    [
        (lambda x, e: x + e, "norm", {}, "no fault found"),
        (lambda x, e: x + e, "norm", {"delta": {"y": 1.0}}, "too high"),
        (lambda x, e: x + e, "sample", {}, "misses a relation with x"),
        (lambda x, e: x**2 + 0.5 * e, "norm", {}, "misses a relation with x"),
        (lambda x, e: x + e, "pmm", {"donors": 1}, None),
    ],
)
def test_overimputation_flags_a_wrong_model_and_passes_a_right_one(
    rng, outcome, method, options, verdict
):
    mi = mipy.impute(holed(rng, outcome), method, m=2, seed=1, iterations=1, **options)
    check = diagnostics.overimpute(mi)
    if verdict is None:
        # A cell that could be its own donor would always be covered.
        assert check.coverage < 0.9 and (check.cells["crps"] > 0).all()
    else:
        assert verdict in check.table.loc["y", "verdict"]
        assert bool(check.flagged) == (verdict != "no fault found")
    assert not check.cells.duplicated(["column", "row"]).any()
    np.testing.assert_array_equal(check.cells["observed"], mi.data["y"][check.cells["row"]])


def test_a_loaded_file_gives_the_same_check(frame, tmp_path):
    mi = mipy.impute(frame, "norm", m=2, seed=1, iterations=1)
    mi.save(tmp_path / "saved.nc")
    first, second = (
        diagnostics.overimpute(each, rounds=1, m=3)
        for each in (mi, mipy.load(tmp_path / "saved.nc"))
    )
    pd.testing.assert_frame_equal(first.cells, second.cells)
    assert first.level == 0.5


def test_values_outside_the_bounds_are_not_hidden(frame):
    mi = mipy.impute(frame, "norm", m=2, seed=1, iterations=1, bounds={"a": (0, None)})
    assert diagnostics.overimpute(mi, columns="a", rounds=2, m=3).cells["observed"].min() >= 0


def test_methods_are_ranked_on_the_same_cells(frame):
    methods = ["sample", ("norm", {"iterations": 2}), ("gaussian_em", {"draw": "mean"})]
    result = mipy.compare_methods(frame, methods, share=0.3, rounds=1, m=9, seed=1)
    table = result.table
    assert result.best == "norm(iterations=2)" and table.index[-1] == "sample"
    assert table.loc["sample", "relative_crps"] == pytest.approx(1, abs=0.25)
    assert table.loc["sample", "behind"] > 2 * table.loc["sample", "std_error"] > 0
    assert np.isnan(table.loc["gaussian_em(draw='mean')", "coverage"])
    assert result.by_column["cells"].unstack().nunique().tolist() == [1, 1]


def test_time_wins_on_a_smooth_series(rng):
    walk = pd.DataFrame(
        rng.standard_normal((400, 2)).cumsum(axis=0), pd.date_range("2020", periods=400)
    )
    walk.iloc[100:104, 0] = np.nan
    result = mipy.compare_methods(walk, ["sample", "timeseries"], rounds=1, m=3, seed=1)
    assert (result.best, result.mechanism) == ("timeseries", "blocks")


def test_a_method_that_ignores_time_is_flagged_on_a_series(rng):
    walk = pd.DataFrame(
        {"y": rng.standard_normal(600).cumsum()}, pd.date_range("2020", periods=600)
    )
    walk.iloc[::20] = np.nan
    check = diagnostics.overimpute(mipy.impute(walk, "sample", m=1, seed=1, iterations=1))
    assert check.flagged == {"y": "misses a relation with its own past"}


def test_a_method_that_fails_is_reported_and_a_typo_is_refused(frame):
    class Broken:
        kinds = frozenset({"continuous"})

        def fit(self, table, rng, log):
            raise mipy.errors.DataError("too few rows")

    with pytest.warns(FitWarning, match="mine: too few rows"):
        result = mipy.compare_methods(
            frame, {"mine": Broken(), "plain": "sample"}, rounds=1, m=2, seed=1
        )
    assert list(result.table.index) == ["plain"] and "mine failed" in repr(result)
    with pytest.raises(OptionError, match="Did you mean 'pmm'"):
        mipy.compare_methods(frame, ["sample", "pnm"], seed=1)

"""Time trends, and units with their own."""

import numpy as np
import pandas as pd
import pytest

import mipy
from mipy import testing
from mipy.errors import MipyError
from mipy.models.normal.conditional import CellPriors, Normal
from mipy.models.normal.likelihood import informative_blocks
from mipy.models.normal.panel import Panel, Units

pytestmark = pytest.mark.filterwarnings("error::mipy.errors.MipyWarning")
PANEL = {"cluster": "unit", "time": "year", "trend": 1}


def panel(units=12, years=15, curve=lambda t: t):
    """The complete table, and it with a quarter of y missing. The noise of y has sd 0.5."""
    rng = np.random.default_rng(units)
    unit, year = np.divmod(np.arange(units * years), years)
    level, slope = rng.normal(0, [[10], [5]], (2, units))[:, unit]
    x = rng.standard_normal(len(unit))
    y = level + slope * curve(2 * year / years - 1) + x + 0.5 * rng.standard_normal(len(unit))
    whole = pd.DataFrame({"unit": [f"u{u}" for u in unit], "year": 1990 + year, "x": x, "y": y})
    whole = whole.sample(frac=1, random_state=1)
    return whole, whole.assign(y=whole["y"].mask(rng.random(len(unit)) < 0.25))


def impute(frame, **options):
    short = {"iterations": 4} if options.get("cluster", True) else {}
    return mipy.impute(frame, "gaussian_em", **{"m": 2, "seed": 1, **short, **PANEL, **options})


def error(filled, whole, frame):
    return np.sqrt(((filled["y"] - whole["y"])[frame["y"].isna()] ** 2).mean())


def test_the_coefficients_posterior_is_that_of_generalised_least_squares():
    rng = np.random.default_rng(0)
    values, holes = rng.standard_normal((14, 3)), rng.random((14, 3)) < 0.4
    noise = np.where(holes & (rng.random((14, 3)) < 0.5), 0.7, 0)
    units = Units(np.arange(14) % 2, np.column_stack([np.ones(14), rng.standard_normal(14)]))
    within, between = 0.5 + np.eye(3), 0.3 + np.diag(np.arange(1.0, 7))
    start = Panel(None, Normal.single(np.zeros(3), within), Normal.single(np.ones(6), between))
    blocks = informative_blocks(np.where(holes, np.nan, values), CellPriors(values, noise / 0.343))
    precision = np.linalg.inv(between)
    pull = precision.sum(axis=1)
    for row in range(1, 14, 2):
        known = ~holes[row] | (noise[row] > 0)
        design = np.kron(units.terms[row], np.eye(3))[known]
        weight = np.linalg.inv((within + np.diag(noise[row] ** 2))[known][:, known])
        precision = precision + design.T @ weight @ design
        pull = pull + design.T @ weight @ values[row, known]
    mean = start.redrawn(units, blocks, None).coefficients[1].ravel()
    np.testing.assert_allclose(mean, np.linalg.solve(precision, pull))
    drawn = [start.redrawn(units, blocks, rng).coefficients[1].ravel() - mean for _ in range(400)]
    whitened = drawn @ np.linalg.cholesky(precision)
    np.testing.assert_allclose(whitened.T @ whitened / 400, np.eye(6), atol=0.25)


def test_each_unit_follows_its_own_trend():
    whole, frame = panel()
    assert error(impute(frame, draw="mean")[0], whole, frame) < 0.65
    assert 0.55 < error(impute(frame)[0], whole, frame) < 1
    assert error(impute(frame, draw="mean", common_trend=True)[0], whole, frame) > 1.5
    assert impute(frame, draw="mean")[0].equals(impute(frame, draw="mean", seed=2)[0])


@pytest.mark.parametrize("units", [1, 3])
def test_a_spline_follows_what_a_polynomial_cannot(units):
    whole, frame = panel(units, 120, lambda t: np.sin(7 * t))
    options = {"trend": 3, "draw": "mean", "cluster": "unit" if units > 1 else None}
    assert error(impute(frame, knots=7, **options)[0], whole, frame) < 0.75
    assert error(impute(frame, **options)[0], whole, frame) > 1


def test_lags_stay_within_a_unit():
    whole, frame = panel()
    lagged = whole.sort_values("year").groupby("unit")["x"].shift().fillna(0)
    whole, frame = (each.assign(y=each["y"] + 4 * lagged) for each in (whole, frame))
    late = frame["year"] > 1990
    filled = impute(frame, lags={"x": 1}, draw="mean")[0]
    assert error(filled[late], whole[late], frame[late]) < 0.8


def test_a_unit_without_values_varies_as_units_do():
    _, frame = panel(40)
    frame.loc[frame["unit"] == "u0", "y"] = np.nan
    levels = [each.loc[each["unit"] == "u0", "y"].mean() for each in impute(frame, m=20)]
    assert 5 < np.std(levels) < 16


def test_a_column_that_describes_the_unit_is_filled_with_its_value():
    whole, frame = panel()
    number = whole["unit"].str[1:].astype(int)
    fixed = pd.DataFrame({"area": np.sqrt(number + 1), "region": np.array(list("abc"))[number % 3]})
    filled = impute(frame.join(fixed.mask(frame["y"].isna())))[0]
    np.testing.assert_allclose(filled["area"], fixed["area"], atol=1e-2)
    assert filled["region"].tolist() == fixed["region"].tolist()


def test_a_saved_panel_fills_later_years_and_new_units(tmp_path):
    whole, frame = panel()
    old = (frame["year"] < 2003) & (frame["unit"] != "u3")
    priors = pd.DataFrame({"row": frame[old & frame["y"].isna()].index[:1], "column": "y"})
    mi = impute(frame[old], priors=priors.assign(mean=3, sd=0.01), draw="mean")
    assert mi[0].loc[priors["row"][0], "y"] == pytest.approx(3, abs=0.05)
    impute(frame[old], draw="mean").save(tmp_path / "mi.nc")
    filled = mipy.load(tmp_path / "mi.nc").impute_new(frame[~old])[0]
    assert error(filled, whole[~old], frame[~old]) < 0.9
    assert error(impute(frame, ignore=~old, draw="mean")[0], whole, frame) < 0.8


def test_index_levels_dates_and_groups_serve_too():
    whole, frame = panel()
    dated = frame.assign(year=pd.to_datetime(frame["year"].astype(str)), half=frame["unit"] > "u3")
    dated = dated.set_index(["unit", "year"])
    options = {"time": None, "by": "half", "iterations": 10}
    one, two = (impute(dated, workers=workers, **options) for workers in (1, 2))
    assert one.long().equals(two.long())
    assert error(one[0].set_axis(whole.index), whole, frame) < 1


@pytest.mark.parametrize(
    "check", [testing.check_kinds_and_bounds, testing.check_rescaling, testing.check_other_rows]
)
def test_the_contract_holds_in_a_panel(check, monkeypatch):
    example = testing._example
    monkeypatch.setattr(testing, "_example", lambda m: example(m).assign(unit=list("abcde") * 30))
    check("gaussian_em", cluster="unit", trend=1, iterations=3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cluster": "Unit"}, "Did you mean 'unit'"),
        ({"cluster": "y"}, "rows have no 'y'"),
        ({"cluster": "x"}, "units of 'x' have 1.0 rows on average.*common_trend=True"),
        ({"time": None}, "Name its column with time="),
        ({"time": "y"}, "'y' is missing in 50 rows"),
        ({"trend": 5}, "trend=3, knots=2"),
        ({"trend": 0, "knots": 2}, "Add trend=3"),
        ({"trend": 3, "knots": 12}, "'year' has 15 different values"),
        ({"trend": 0, "common_trend": True}, "such as trend=1"),
        ({"cluster": None, "iterations": 5}, "only with cluster="),
        ({"cluster": None, "lags": 1}, "pass by= or cluster="),
    ],
)
def test_bad_settings_are_refused(options, message):
    with pytest.raises(MipyError, match=message):
        impute(panel()[1], **options)

"""Draws of famd, on simulated tables whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import mipy
from mipy.errors import OptionError, RepairWarning

pytestmark = pytest.mark.filterwarnings("error::mipy.errors.MipyWarning")


def mixed(rows=3000):
    """g adds 1 to y, and has no part in the one strong component, which the others share."""
    rng = np.random.default_rng(rows)
    frame = pd.DataFrame(rng.standard_normal((rows, 1)) + 0.4 * rng.standard_normal((rows, 3)))
    g = rng.integers(3, size=rows)
    y = (g == 1) + rng.standard_normal(rows)
    frame = frame.assign(g=np.array(list("abc"))[g], y=y)
    return frame, frame.assign(g=frame["g"].mask(rng.random(rows) < expit(y - 1)))


def effect(frames):
    return np.mean([f["y"][f["g"] == "b"].mean() - f["y"][f["g"] != "b"].mean() for f in frames])


def test_an_effect_outside_the_components_is_kept_or_else_warned_of():
    whole, frame = mixed()
    kept = effect(mipy.impute(frame, "famd", rank=1, m=5, seed=1))
    assert kept == pytest.approx(effect([whole]), abs=0.06)
    with pytest.warns(RepairWarning, match="g: 'famd' gives its components a weight of 100%"):
        assert effect(mipy.impute(frame, "famd", rank=1, shrinkage=1, m=2, seed=1)) < 0.8


def test_a_strong_relation_between_categories_is_not_overstated():
    rng = np.random.default_rng(0)
    first = rng.random(4000) < 0.5
    frame = pd.DataFrame({"a": first, "b": pd.array(first ^ (rng.random(4000) < 0.1), "boolean")})
    frame.loc[:1999, "b"] = None
    for options in ({}, {"draw": "plug_in"}):
        mi = mipy.impute(frame, "famd", m=4, seed=1, **options)
        assert np.mean([(f["a"] != f["b"])[:2000] for f in mi]) == pytest.approx(0.1, abs=0.02)


def test_close_numbers_that_are_missing_together_are_drawn_afresh():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.standard_normal((2000, 1)) + 0.03 * rng.standard_normal((2000, 2)))
    frame[:500] = np.nan
    one, two = (each[:500] for each in mipy.impute(frame, "famd", m=2, seed=1))
    assert one[0].corr(one[1]) > 0.99 and abs(one[0].corr(two[0])) < 0.15


def test_a_table_with_more_dimensions_than_rows_is_filled_from_its_components():
    rng = np.random.default_rng(0)
    codes = np.where(
        rng.random((60, 40)) < 0.8, np.arange(60)[:, None] % 3, rng.integers(3, size=(60, 40))
    )
    whole, holes = pd.DataFrame(np.array(list("abc"))[codes]), rng.random((60, 40)) < 0.1
    with pytest.warns(RepairWarning, match="weight of 100%"):
        mi = mipy.impute(whole.mask(holes), "famd", m=4, seed=1)
    assert "chose rank=2" in str(mi.log)
    # Draws from the true model would agree in 76% of the cells.
    assert 0.66 < np.mean([(each == whole).to_numpy()[holes] for each in mi]) < 0.84


@pytest.mark.parametrize("draw", ["proper", "mean"])
def test_a_saved_model_fills_new_rows_by_group(tmp_path, draw):
    whole, frame = (each.assign(site=["n", "s"] * 200) for each in mixed(400))
    mi = mipy.impute(frame, "famd", rank=2, m=2, seed=1, by="site", draw=draw, where={"y": False})
    mi.save(tmp_path / "mi.nc")
    new = whole.copy()
    new[0] = np.nan
    filled = mipy.load(tmp_path / "mi.nc").impute_new(new)[0]
    assert filled.equals(mi.impute_new(new)[0]) and filled[0].corr(whole[0]) > 0.7


def test_the_single_fill_keeps_to_bounds():
    frame = mixed(200)[1]
    frame.loc[:50, 0] = np.nan
    with pytest.warns(RepairWarning, match="0: had fills beyond its bounds"):
        mi = mipy.impute(frame, "famd", rank=1, draw="mean", seed=1, bounds={0: (-1, 1)})
    assert mi.m == 1 and mi[0][0][:51].abs().max() == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rank": 6}, "Use at most 5"),
        ({"rank": 0}, "rank must be a whole number"),
        ({"shrinkage": 2}, "at most 1"),
        ({"shrinkage": 0.5, "draw": "mean"}, "Leave shrinkage out"),
    ],
)
def test_bad_settings_are_refused(options, message):
    with pytest.raises(OptionError, match=message):
        mipy.impute(mixed(50)[1], "famd", seed=1, **options)

"""A fit says what its model has that the imputation lacked, and its remedies work."""

import re

import numpy as np
import pandas as pd
import pytest

import mipy
from mipy.errors import FitWarning

pytestmark = pytest.mark.filterwarnings("error::mipy.errors.MipyWarning")


def table(*holes, share=0.3):
    rng = np.random.default_rng(5)
    frame = pd.DataFrame(rng.normal(size=(200, 3)), columns=["x", "z", "y"])
    frame = frame.assign(arm=np.tile(["a", "b"], 100), g=np.arange(200) // 10)
    frame["y"] += frame["x"] * frame["z"]
    frame["angle"] = rng.uniform(0, 360, 200)
    frame.attrs["kinds"] = {"angle": "degrees"}
    for name in holes:
        frame[name] = frame[name].mask(rng.random(200) < share)
    return frame


def impute(frame, **options):
    return mipy.impute(frame, **{"m": 2, "seed": 1, "iterations": 1, **options})


CLUSTERED = {"cov_type": "cluster", "cov_kwds": {"groups": "g"}}


@pytest.mark.parametrize(
    ("hole", "settings", "formula", "options", "lacked"),
    [
        ("x", {}, "y ~ x * z", {}, "the term x:z"),
        ("y", {}, "y ~ x + I(x^2)", {}, r"the term I\(x \*\* 2\)"),
        ("y", {}, "y ~ I(x * z)", {}, "the term I"),
        ("x", {}, "y ~ cr(x, df=3) - 1", {}, r"the term cr\(x, df=3\)"),
        ("y", {}, "y ~ cos(2 * angle)", {}, "the term cos"),
        ("x", {"analysis": "y ~ x * z"}, "y ~ x * arm", {}, "the term x:arm"),
        ("y", {"cluster": "g"}, "y ~ x * z", {}, "the term x:z"),
        ("y", {"kinds": {"z": "passthrough"}}, "y ~ x + z", {}, "'z'"),
        ("y", {}, "y ~ x", CLUSTERED, "the grouping by 'g'"),
    ],
)
def test_an_omission_is_named_with_a_call_that_mends_it(hole, settings, formula, options, lacked):
    frame = table(hole)
    with pytest.warns(FitWarning, match=f"of '{hole}' .* lacked {lacked}"):
        note = impute(frame, **settings).fit(formula, **options).pool().notes[0]
    remedy = eval(f"dict({re.search('Impute again with (.*).$', note)[1]})")
    mended = impute(frame, **settings | remedy).fit(formula, **options).pool()
    assert not any("lacked" in each for each in mended.notes)


@pytest.mark.parametrize(
    ("settings", "formula", "options", "lacked"),
    [
        ({"predictors": {"y": ["x"]}}, "y ~ x + z", {}, "'z'"),
        ({"method": "sample"}, "y ~ x", {}, "'x'"),
        ({"method": "rf", "trees": 2}, "y ~ x", {}, "the full strength"),
        ({}, "np.exp(y) ~ x", {}, "the outcome's scale"),
        (
            {"cluster": "g"},
            "y ~ x",
            {"model": "mixedlm", "groups": "g", "re_formula": "x", "maxiter": 2, "method": "lbfgs"},
            "slopes",
        ),
    ],
)
def test_other_omissions(settings, formula, options, lacked):
    with pytest.warns(FitWarning) as caught:
        impute(table("y"), **settings).fit(formula, **options)
    assert f"lacked {lacked}" in str(caught[0].message)


@pytest.mark.parametrize(
    ("holes", "share", "settings", "formula"),
    [
        ("xy", 0.3, {}, "y ~ x + z + arm + cos(angle) + sin(angle)"),
        ("xy", 0.3, {}, "I(y > 0) ~ I(x / 10 - z) + C(arm) + standardize(g)"),
        ("xy", 0.3, {}, "y ~ I(x > 0) + np.log(z + 50)"),
        ("xy", 0.01, {}, "y ~ x * z"),
        (["angle"], 0.3, {}, "y ~ x * z"),
        ("xy", 0.3, {"by": "arm"}, "y ~ x * arm"),
        ("xy", 0.3, {"analysis": "y ~ z * x + I(x**2)"}, "y ~ x * z"),
    ],
)
def test_no_false_alarm(holes, share, settings, formula):
    pooled = impute(table(*holes, share=share), **settings).fit(formula).pool()
    assert not any("lacked" in note for note in pooled.notes)


def test_a_saved_file_is_checked_and_foreign_imputations_are_not(tmp_path):
    mi = impute(table("x"))
    mi.save(tmp_path / "saved.nc")
    with pytest.warns(FitWarning, match="lacked the term x:z"):
        mipy.load(tmp_path / "saved.nc").fit("y ~ x * z")
    assert not mipy.MI.from_long(mi.long()).fit("y ~ x * z").pool().notes[:-1]


@pytest.mark.parametrize("options", [{"method": "pca"}, {"method": "mixture", "components": 2}])
def test_methods_that_shrink_categories_say_so(options):
    with pytest.warns(mipy.errors.RepairWarning, match="arm: .* weakens the effects"):
        mi = mipy.impute(table("arm")[["y", "x", "arm"]], m=2, seed=1, **options)
    with pytest.warns(FitWarning, match="Impute again with 'chained'"):
        mi.fit("y ~ arm")


def test_a_cox_model_is_warned_of_only_where_there_is_an_effect_to_lose(rng):
    x = rng.normal(size=400)
    frame = pd.DataFrame({"time": rng.exponential(np.exp(-1.5 * x)), "x": x})
    frame.loc[::3, "x"] = np.nan
    assert not any(
        "lacked" in note
        for note in impute(frame.assign(time=frame["time"].to_numpy()[::-1]))
        .fit("time ~ x", "phreg")
        .pool()
        .notes
    )
    with pytest.warns(FitWarning, match="lacked the form of a Cox model"):
        impute(frame).fit("time ~ x", "phreg")


def test_columns_that_were_added_afterwards_raise_no_alarm():
    mi = impute(table("x")).assign(high=lambda f: f["x"] > 0, site=lambda f: f["g"] % 10)
    mi.fit("y ~ high * z", cov_type="cluster", cov_kwds={"groups": "site"})
    with pytest.warns(FitWarning, match="lacked the term x:z"):
        mi.pipe(lambda f: f[f["z"] > -1]).fit("y ~ x * z")

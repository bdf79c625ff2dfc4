"""``Surv(...)`` and ``(x | g)`` in ``mi.fit``, against R's survival and lme4."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mipy
from mipy.errors import DataError, FitError, OptionError

FOLDER = Path(__file__).parent / "reference"
COX, MIXED = (json.loads((FOLDER / f"{n}.json").read_text("utf-8")) for n in ("cox", "notation"))


def imputed(columns):
    """The gaps are outside every model, so that each fit is the complete-data one."""
    frame = pd.DataFrame(columns)
    frame["spare"] = np.where(frame.index < 3, np.nan, np.sin(frame.index))
    return mipy.impute(frame, "sample", m=2, seed=1, iterations=1, cluster=False)


@pytest.fixture(scope="module")
def patients():
    return imputed(COX["data"])


@pytest.fixture(scope="module")
def pupils():
    return imputed(MIXED["data"])


@pytest.mark.parametrize(
    "formula",
    [
        "Surv(start, stop, status) ~ x + w + strata(s) + cluster(g)",
        "Surv(start * 7, 7 * stop, status == 2) ~ strata(s > 1, s, s) + x + cluster(`g`) + w",
        "Surv(event=status, time=start, time2=stop) ~ x + w + strata(s) - 1 + cluster(g)",
    ],
)
def test_a_cox_formula_gives_coxph(patients, formula):
    pooled = patients.fit(formula, workers=1).pool()
    assert pooled.params.to_numpy() == pytest.approx(COX["fits"]["efron"]["params"], rel=1e-6)
    assert pooled.bse.to_numpy() == pytest.approx(COX["fits"]["efron"]["robust"], rel=1e-6)


def test_derived_fits_keep_the_notation(patients):
    fits = patients.fit("Surv(stop, status) ~ x + spare + strata(s)", missing="drop", workers=1)
    assert fits.compare("Surv(stop, status) ~ x + strata(s)").df_num == 1
    assert fits.backward(alpha=0.001).formula == "Surv(stop, status) ~ x + strata(s)"
    with pytest.raises(FitError, match="differs from the first model"):
        fits.compare("Surv(stop, status) ~ x")


@pytest.mark.parametrize("formula", MIXED["fits"])
def test_a_mixed_formula_gives_lme4(pupils, formula):
    options = {"family": "poisson"} if formula[0] == "k" else {}
    pooled, expected = pupils.fit(formula, workers=1, **options).pool(), MIXED["fits"][formula]
    assert pooled.params.to_numpy() == pytest.approx(expected["params"], abs=2e-3)
    assert pooled.bse.to_numpy() == pytest.approx(expected["errors"], rel=0.01)
    assert sorted(pooled.variance_components) == pytest.approx(expected["variances"], abs=5e-3)


def test_random_slopes_do_not_depend_on_the_predictors_origin(pupils):
    fits, expected = pupils.fit("y ~ year + (year | g)"), MIXED["fits"]["y ~ x + (x | g)"]
    assert 5 * fits.pool().params["year"] == pytest.approx(expected["params"][1], abs=1e-4)
    assert 5 * fits.pool().bse["year"] == pytest.approx(expected["errors"][1], rel=0.01)
    assert "year Var" in str(fits[0].summary())
    ratio = pupils.fit("y ~ x + (x | g)").compare("y ~ 1 + (x | g)", "D3").statistic
    assert fits.compare("y ~ 1 + (year | g)", "D3").statistic == pytest.approx(ratio, rel=1e-3)


@pytest.mark.parametrize(
    ("formula", "options", "remedy"),
    [
        ("y ~ x + (1 | g) + (1 | room)", {}, "crossed"),
        ("b ~ x + (x || g)", {}, "one term of correlated"),
        ("y ~ x + (1 | g)", {"groups": "g"}, "Leave that option out"),
        ("y ~ x + (1 | g)", {"model": "rlm"}, "Leave model out"),
        ("y ~ x + (1 | school)", {}, "Unknown column"),
        ("Surv(y, b) ~ x + (1 | g)", {}, r"strata\(group\)"),
        ("Surv(y, b) ~ x", {"model": "logit"}, "Leave model out"),
        ("Surv(x, y, type='interval2') ~ b", {}, "not modelled"),
        ("Surv(y, room) ~ x", {}, "status == 3"),
        ("Surv(y, b) ~ x:strata(room)", {}, "term of its own"),
    ],
)
def test_what_cannot_be_fitted_is_refused(pupils, formula, options, remedy):
    with pytest.raises((OptionError, FitError), match=remedy):
        pupils.fit(formula, workers=1, **options)


def test_a_bar_between_two_flags_is_still_an_or(pupils):
    fits = pupils.assign(c=lambda f: 1 * (f["x"] > 1)).fit("y ~ (b | c)", workers=1)
    assert list(fits.params) == ["Intercept", "b | c"]


def test_nelson_aalen_gives_survivals_hazard():
    data = pd.DataFrame(COX["data"]).set_axis([7] * 80)
    hazard = mipy.nelson_aalen(data, "stop", "status", entry="start", strata="s")
    assert hazard.to_numpy() == pytest.approx(MIXED["hazard"], abs=1e-7)
    gaps = data.assign(stop=data["stop"].mask(data["g"] == 1))
    assert mipy.nelson_aalen(gaps, "stop", "status").isna().sum() == 4
    with pytest.raises(DataError, match="g must be 0 for censored"):
        mipy.nelson_aalen(data, "stop", "g")

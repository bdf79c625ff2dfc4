import ast
import re

import numpy as np
import pandas as pd
import pytest

import mipy
from mipy.errors import DataError, FitWarning, OptionError, RepairWarning
from mipy.table.formulas.safety import objection

pytestmark = pytest.mark.filterwarnings("error::mipy.errors.MipyWarning")

FORMULA = "Surv(time, event) ~ x + z"


def patients(rows=200, effect=0.7):
    """Simulated: two strata with very different hazards, and x hidden in half of the rows."""
    rng = np.random.default_rng(5)
    x, z, s = *rng.normal(size=(2, rows)), np.arange(rows) % 2
    death = (rng.exponential(size=rows) / np.exp(effect * x)) ** np.where(s, 0.3, 1.5)
    end = np.minimum(death, rng.uniform(0.5, 3, rows))
    full = pd.DataFrame({"time": end, "event": 1 * (end == death), "x": x, "z": z, "s": s})
    return full, full.assign(x=full["x"].mask(rng.random(rows) < 0.5))


def impute(data, analysis=FORMULA, **options):
    return mipy.impute(data, analysis=analysis, **{"m": 2, "seed": 1, "iterations": 2} | options)


def slope(frame, entry=None):
    from statsmodels.duration.hazard_regression import PHReg

    columns = frame["time"], frame[["x"]], frame["event"], entry, frame["s"]
    return PHReg(*columns).fit().params[0]


def test_the_hazard_ratio_is_kept_with_strata_and_delayed_entry():
    full, data = patients(2500, 1.2)
    entry = np.random.default_rng(1).uniform(0, 0.4, 2500)
    full, data = (each.assign(entry=entry)[entry < each["time"]] for each in (full, data))
    mi = impute(data, "Surv(entry, time, event) ~ x + strata(s)", iterations=5)
    found = np.mean([slope(frame, frame["entry"]) for frame in mi])
    # The imputations' own error is about 0.02; without analysis= the estimate is 0.16 too small.
    assert found == pytest.approx(slope(full, full["entry"]), abs=0.07)


def test_tied_times_do_not_shrink_the_imputed_effect():
    """All that is known is who died by 0.45, which a complementary log-log model fits exactly."""
    import statsmodels.api as sm

    full, data = patients(8000, 1.2)
    rows = full["s"] == 0
    died = 1 * ((full["time"] < 0.45) & (full["event"] == 1))[rows]
    mi = impute(data[rows].assign(time=1.0, event=died), "Surv(time, event) ~ x", iterations=5)
    family = sm.families.Binomial(sm.families.links.CLogLog())
    whole, *found = (
        sm.GLM(died, sm.add_constant(frame["x"]), family).fit().params["x"]
        for frame in (full[rows], *mi)
    )
    assert np.mean(found) == pytest.approx(whole, abs=0.09)


def test_every_coding_of_the_status_gives_the_same_draws():
    data = patients()[1]
    expected = impute(data)[0]["x"]
    for status, formula in [
        (data["event"] == 1, FORMULA),
        (data["event"] + 1, FORMULA),
        (pd.Categorical(data["event"]), FORMULA),
        (data["event"].map({0: "alive", 1: "dead"}), "Surv(time, event == 'dead') ~ x + z"),
    ]:
        found = impute(data.assign(event=status), formula, kinds={"event": "binary"})[0]["x"]
        assert found.to_numpy() == pytest.approx(expected.to_numpy())


def test_a_column_that_restates_the_outcome_does_not_swallow_the_effect():
    full, data = patients(600, 1.2)
    hazard = mipy.nelson_aalen(data, "time", "event")
    mi = impute(data.assign(hazard=hazard, alive=1 - data["event"]), f"{FORMULA} + strata(s)")
    assert "'hazard', 'alive': restates" in repr(mi.log)
    holes = data["x"].isna()
    assert mi[0]["x"][holes].corr(full["x"][holes]) > 0.3


def test_a_subjects_spells_share_one_draw():
    data = patients()[1].rename_axis("id").reset_index()
    early = data.assign(start=0.0, time=data["time"] / 2, event=0)
    spells = pd.concat([early, data.assign(start=early["time"])], ignore_index=True)
    formula = "Surv(start, time, event) ~ x"
    assert (impute(spells, formula)[0].groupby("id")["x"].nunique() == 1).all()
    with pytest.raises(DataError, match="Keep one row for each 'id'"):
        impute(pd.concat([data, data.assign(z=-data["z"])]))
    renamed = spells.rename(columns={"id": "case"})
    with pytest.warns(RepairWarning, match="name the subject with cluster="):
        impute(renamed, formula)
    impute(renamed, formula, cluster=False)
    assert (impute(renamed, formula, cluster="case")[0].groupby("case")["x"].nunique() == 1).all()


def test_gaps_in_the_outcome_are_warned_of_and_those_in_strata_are_filled():
    data = patients()[1]
    data.loc[:9, "s"] = np.nan
    assert impute(data, f"{FORMULA} + strata(s)")[0].notna().all().all()
    data.loc[:4, "time"] = data.loc[3:6, "event"] = np.nan
    with pytest.warns(RepairWarning, match="time: is missing in 5 rows"):
        assert impute(data)[0].notna().all().all()


@pytest.mark.parametrize(
    ("change", "formula", "message"),
    [
        ({"event": np.arange(200) % 3}, FORMULA, "event == 2"),
        ({"event": 0}, FORMULA, "with some events"),
        ({"start": 0.5}, "Surv(start, time, event) ~ x", "time is no later than start"),
        ({}, "Surv(x, time, event) ~ z", "'x' is missing in .* dropna"),
        ({"time": pd.Timestamp("2020")}, FORMULA, "must be finite numbers"),
        ({}, "Surv(time, dead) ~ x", "Unknown column in analysis 'dead'"),
        ({}, "Surv(time, event) ~ x * time", "cannot use 'time'"),
    ],
)
def test_bad_settings_name_the_column(change, formula, message):
    with pytest.raises((DataError, OptionError), match=message.replace(" .* ", ".*")):
        impute(patients()[1].assign(**change), formula)


def test_it_survives_saving_and_fills_other_rows(tmp_path):
    data, formula = patients()[1], "Surv(time, event == 1) ~ cr(x, df=3) + strata(s)"
    mi = impute(data, formula, ignore=data.index < 20, by=None, workers=2)
    assert mi[1].equals(impute(data, formula, ignore=data.index < 20, workers=1)[1])
    mi.save(tmp_path / "saved.nc")
    loaded = mipy.load(tmp_path / "saved.nc")
    new = data[:8].assign(time=[np.nan, 1e-9, 99, *data["time"][:5]])
    for frame in (loaded.resume(1)[0], loaded.impute_new(new)[0], impute(data, by="s")[0]):
        assert frame.notna().all().all()


@pytest.mark.parametrize(
    "formula",
    ["Surv(time, open('f')) ~ x", "Surv(time) ~ x + strata(open('f'))", "x ~ (open('f') | time)"],
)
def test_a_stored_formula_cannot_hide_code(formula):
    assert "open" in objection(formula, ["time", "x"])


def test_the_fit_gives_the_call_that_mends_its_warning():
    data, options = patients(400)[1], {"status": "event", "strata": "s", "workers": 1}
    with pytest.warns(FitWarning, match="lacked the form of a Cox model") as caught:
        impute(data, None).fit("time ~ x + z", "phreg", **options)
    formula = ast.literal_eval(re.search("analysis=('.*?')", str(caught[0].message))[1])
    assert formula == f"{FORMULA} + strata(s)"
    mi = impute(data, formula)
    mi.fit("time ~ x + z", "phreg", **options)
    mi.fit("Surv(time, event == 1) ~ x", workers=1)


def test_a_survival_time_taken_as_linear_is_warned_of():
    data = patients()[1]
    with pytest.warns(RepairWarning, match=re.escape(repr(FORMULA))):
        impute(data, "time ~ x + event + z")
    impute(data, "time ~ x", kinds={"time": "positive"})
    impute(data.rename(columns={"event": "smoker"}), "time ~ x")

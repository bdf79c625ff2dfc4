"""Repeated subjects and factors of many levels are used, or warned of."""

import numpy as np
import pandas as pd
import pytest

import mipy
from mipy.errors import RepairWarning

pytestmark = pytest.mark.filterwarnings("error::mipy.errors.MipyWarning")


@pytest.fixture
def visits(rng):
    person = np.arange(400) // 4
    frame = pd.DataFrame({"id": person, "visit": np.arange(400) % 4})
    frame["sex"] = rng.choice(["F", "M"], 100)[person]
    frame["y"] = rng.normal(0, 2, 100)[person] + rng.normal(size=400)
    frame[["sex", "y"]] = frame[["sex", "y"]].mask(rng.random((400, 2)) < 0.25)
    return frame


def impute(frame, *method, **options):
    return mipy.impute(frame, *method, m=1, seed=1, iterations=2, **options)


LAYOUTS = {
    "numbers": lambda f: f,
    "index": lambda f: f.set_index(["id", "visit"]),
    "text": lambda f: f.assign(id="p" + f["id"].astype(str)).rename(columns={"id": "who"}),
    "factor": lambda f: f.astype({"id": "category"}).rename(columns={"id": "area"}),
    "named": lambda f: f.rename(columns={"id": "PatientID"}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_grouping_is_used(visits, layout):
    mi = impute(LAYOUTS[layout](visits))
    for done in (mi[0], mi.resume(1)[0]):
        people = done.groupby(visits["id"].to_numpy())
        assert people["sex"].nunique().max() == 1
        assert people["y"].var().mean() == pytest.approx(1, abs=0.35)  # 2.8 for independent rows


@pytest.mark.parametrize("options", [{"method": "norm"}, {"analysis": "y ~ visit"}])
def test_a_method_that_cannot_use_it_says_so(visits, options):
    with pytest.warns(RepairWarning, match="id: groups rows.*cluster='id'"):
        impute(visits, **options)


@pytest.mark.parametrize("options", [{"cluster": False}, {"kinds": {"id": "passthrough"}}])
def test_it_can_be_declined(visits, options):
    mi = impute(visits, **options)
    assert not any(entry.event == "cluster" for entry in (*mi.log, *mi.resume(1).log))


def test_copies_of_rows_and_years_of_school_are_no_groups(frame, rng):
    frame = frame.assign(id=np.arange(200), school=rng.integers(25, size=200))
    frame["a"] += frame["school"] / 5
    for data in (frame, frame.drop(columns="school").sample(200, replace=True, random_state=1)):
        assert not any(entry.event == "cluster" for entry in impute(data).log)


def test_new_rows_need_no_subject(visits):
    new = visits[:8].assign(y=np.nan)
    mi = impute(visits)
    assert mi.impute_new(new.drop(columns="id"))[0]["y"].notna().all()
    with pytest.warns(RepairWarning, match="id: is passed through"):
        assert mi.impute_new(new.assign(id=[0, 1, np.nan, 500] * 2))[0]["y"].notna().all()


def test_a_bootstrap_of_subjects_keeps_them(visits):
    def spread(frame):
        return frame.groupby("id")["y"].var().mean()

    found = mipy.bootstrap_then_impute(
        visits[["id", "y"]], spread, cluster="id", resamples=4, seed=1, workers=1,
        impute={"iterations": 1},
    )  # fmt: skip
    assert found.params.iloc[0] == pytest.approx(1, abs=0.35)

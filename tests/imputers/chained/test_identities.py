"""Exact relations among columns are found and kept."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mipy

pytestmark = pytest.mark.filterwarnings("error::mipy.errors.MipyWarning")

ITEMS = ["a", "b", "c", "d"]


@pytest.fixture
def form(rng):
    trait = rng.normal(size=400)
    items = np.clip(np.rint(3 + trait + 0.8 * rng.normal(size=(4, 400))), 1, 5)
    frame = pd.DataFrame(items.T, columns=ITEMS)
    return frame.assign(total=frame.sum(axis=1), y=trait + rng.normal(size=400))


def identities(mi):
    return [str(entry).split(" wherever")[0] for entry in mi.log if entry.event == "identity"]


def test_a_skipped_form_keeps_its_total_and_its_slope(form, rng):
    data = form.copy()
    data.loc[rng.random(400) < 0.35, [*ITEMS, "total"]] = np.nan
    mi = mipy.impute(data, m=4, seed=1)
    long = mi.long(original=False)
    assert identities(mi) == ["total: equals a + b + c + d"]
    assert set(long[ITEMS].stack()) == {1, 2, 3, 4, 5}
    assert (long[ITEMS].sum(axis=1) == long["total"]).all()
    slopes = [np.polyfit(each["total"], each["y"], 1)[0] for each in (long, form)]
    assert slopes[0] == pytest.approx(slopes[1], abs=0.03)  # a stuck chain loses 0.08


@pytest.mark.parametrize("dtype", [float, "Int64"])
@pytest.mark.parametrize("options", [{}, {"analysis": "y ~ total"}])
def test_scattered_gaps_with_a_subtotal(form, rng, dtype, options):
    form = form.assign(part=form["a"] + form["b"]).astype(dict.fromkeys([*ITEMS, "total"], dtype))
    data = form.mask(rng.random(form.shape) < 0.2)
    mi = mipy.impute(data[:350], m=1, seed=1, iterations=2, **options)
    for done in (mi[0], mi.impute_new(data[350:])[0]):
        assert (done[ITEMS].sum(axis=1) == done["total"]).all()
        assert (done["a"] + done["b"] == done["part"]).all()
        assert set(done[ITEMS].stack()) <= {1, 2, 3, 4, 5}


def test_parts_of_a_known_total(rng):
    parts = rng.gamma([4, 3, 2], size=(300, 3)) * rng.uniform(1, 9, (300, 1))
    data = pd.DataFrame(parts, columns=ITEMS[:3]).assign(total=parts.sum(axis=1))
    data.loc[:99, ITEMS[:3]] = np.nan
    done = mipy.impute(data, m=2, seed=1)[0][:100]
    assert_allclose(done[ITEMS[:3]].sum(axis=1), done["total"])
    assert done.min().min() >= 0
    assert (done["a"] / done["total"]).mean() == pytest.approx(4 / 9, abs=0.05)


def test_a_rounded_mean_of_yes_and_no_answers(rng):
    answers = pd.DataFrame(rng.normal(size=(300, 1)) + rng.normal(size=(300, 3)) > 0).astype(float)
    data = answers.assign(mean=answers.mean(axis=1).round(2))
    done = mipy.impute(data.mask(rng.random(data.shape) < 0.2), m=1, seed=1, iterations=3)[0]
    assert_allclose(done[[0, 1, 2]].mean(axis=1), done["mean"], atol=0.011)


def test_an_identity_is_found_in_a_table_with_no_complete_row(form, rng):
    noise = pd.DataFrame(rng.normal(size=(400, 14))).mask(rng.random((400, 14)) < 0.4)
    form.loc[:99, ["a", "total"]] = np.nan
    mi = mipy.impute(form.join(noise), m=1, seed=1, iterations=1)
    assert identities(mi) == ["total: equals a + b + c + d"]


def test_a_close_relation_is_no_identity(form, rng):
    form["total"] += 0.05 * rng.normal(size=400)
    form.loc[:49, "total"] = np.nan
    assert not identities(mipy.impute(form, m=1, seed=1, iterations=1))

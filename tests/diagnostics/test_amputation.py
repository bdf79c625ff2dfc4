import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import mipy
from mipy import diagnostics
from mipy.errors import DataError, OptionError


@pytest.fixture
def full(rng):
    return pd.DataFrame(rng.standard_normal((4000, 3)), columns=list("xyz"))


@pytest.mark.parametrize(
    ("mechanism", "options", "slopes"),
    [
        ("mcar", {}, [0, 0]),
        ("mar", {"depends_on": "x"}, [1.5, 0]),
        ("mnar", {"strength": -1}, [0, -1]),
    ],
)
def test_the_log_odds_of_a_gap_are_as_stated(full, mechanism, options, slopes):
    holed = mipy.ampute(full, mechanism, share=0.3, columns="y", seed=1, **options)
    assert holed.isna().sum().tolist() == [0, 1200, 0]
    fit = sm.Logit(holed.y.isna(), sm.add_constant(full[["x", "y"]])).fit(disp=0)
    assert (np.abs(fit.params[1:] - slopes) < 3.5 * fit.bse[1:]).all()


def test_nothing_else_changes_and_kinds_survive():
    data = pd.DataFrame(
        {"id": range(20), "n": np.arange(20) % 5, "ok": [True, False] * 10, "k": list("abcd") * 5},
        index=[7] * 20,
    )
    before = data.copy()
    holed = mipy.ampute(data, share=0.25, seed=1)
    pd.testing.assert_frame_equal(data, before)
    pd.testing.assert_frame_equal(holed, mipy.ampute(data, share=0.25, seed=1))
    assert holed.isna().sum().tolist() == [0, 5, 5, 5]
    assert diagnostics.missing(holed)["kind"].equals(diagnostics.missing(data)["kind"])
    assert ((holed == data) | holed.isna()).all(axis=None)


def test_blocks_copy_the_lengths_and_the_company_of_real_gaps(full):
    full.index = pd.date_range("2020", periods=len(full), freq="h")
    for start in range(0, 4000, 400):
        full.iloc[start : start + 12, :2] = np.nan
    full.iloc[200::33, 2] = np.nan
    shuffled = full.sample(frac=1, random_state=1)
    hidden = (mipy.ampute(shuffled, "blocks", seed=1).isna() & shuffled.notna()).sort_index()
    assert hidden.x.equals(hidden.y)
    assert hidden.mean(axis=None) == pytest.approx(0.097, abs=0.005)
    lengths = diagnostics.gaps(full.fillna(0).mask(hidden)).groupby("column")["rows"].median()
    assert lengths.to_dict() == {"x": 12, "y": 12, "z": 1}


def test_blocks_of_a_given_length(full):
    holed = mipy.ampute(full, "blocks", length=20, columns=["x"], seed=1)
    assert holed.x.isna().sum() == 400 and diagnostics.gaps(holed)["rows"].median() == 20


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"mechanism": "blocks"}, DataError, "length="),
        ({"mechanism": "MAR"}, OptionError, "Did you mean"),
        ({"share": 20}, OptionError, "between 0 and 1"),
        ({"depends_on": "x"}, OptionError, "for the mechanism 'mar'"),
        ({"mechanism": "mar", "depends_on": "x", "columns": "x"}, OptionError, "mnar"),
        ({"mechanism": "mar", "columns": list("xyz")}, OptionError, "not hidden"),
    ],
)
def test_mistakes_are_named(full, arguments, error, words):
    with pytest.raises(error, match=words):
        mipy.ampute(full, seed=1, **arguments)

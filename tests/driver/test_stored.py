"""Text in a saved file runs no code, and new rows get noise of their own."""

import numpy as np
import pytest

import mipy
from mipy.errors import OptionError
from mipy.table.formulas.safety import objection

MARKED = "I(c**2 + (print('RAN') or 0))"


@pytest.mark.parametrize(
    "given", [{"analysis": f"a ~ b + {MARKED}"}, {"predictors": {"a": MARKED}}]
)
def test_a_stored_formula_must_be_passed_again(frame, given, tmp_path, capsys, run_cli):
    mi = mipy.impute(frame, m=2, seed=1, iterations=1, **given)
    mi.resume(1).save(tmp_path / "saved.nc")
    capsys.readouterr()
    loaded = mipy.load(tmp_path / "saved.nc")
    assert loaded.settings["options"].items() >= given.items()
    for call in (loaded.resume, lambda: loaded.impute_new(frame)):
        with pytest.raises(OptionError, match=f"pass it again as {next(iter(given))}="):
            call()
    with pytest.raises(OptionError, match="could run code"):
        mipy.diagnostics.overimpute(loaded)
    loaded.fit("a ~ c")
    assert "RAN" not in capsys.readouterr().out
    if "analysis" in given:
        code, out, _ = run_cli("report", tmp_path / "saved.nc", "-o", tmp_path / "page.html")
        assert code == 0 and "RAN" not in out
    assert loaded.resume(1, **given).m == 2


@pytest.mark.parametrize(
    "text",
    [
        "y ~ x * z + I(x^2) + np.log(x + 1) + cos(2 * x)",
        "cr(x, df=4) + bs(z, knots=[1, 2], degree=2) + C(z, Treatment('a')) + C(x, Sum)",
        "I((x > 0) & (z == 'a')) + Q('wave height') + np.where(x > 0, x, -np.pi) + I(10**-3 * x)",
    ],
)
def test_mathematics_is_allowed(text):
    assert objection(text, ["x", "y", "z", "wave height"]) is None


@pytest.mark.parametrize(
    "text",
    [
        "I(open('f'))",
        "np.load('f')",
        "x.to_csv('f')",
        "I(x.__class__)",
        "I([x for x in z])",
        "I((lambda: x)())",
        "I(x[0])",
        "I(f'{x}')",
        "C(x, print)",
        "C(x, Q('print'))",
        "C(x, contrast=Q('exit'))",
        "Q('eval')('1')",
        "np.exp(x, z)",
        "np.exp(x, out=z)",
        "I(x + 9**9**9)",
        "I('a' * 99999)",
        "bs(x, df=10**9)",
        "print(1) ~ x",
        "x +* (",
    ],
)
def test_anything_else_is_not(text):
    assert objection(text, ["x", "y", "z"])


def test_rows_sent_one_at_a_time_get_their_own_noise(rng):
    from mipy.sklearn import MultipleImputer

    rows = rng.normal(size=(500, 2)).cumsum(axis=1)
    rows[:60, 1] = np.nan
    imputer = MultipleImputer("norm", seed=1).fit(rows)
    filled = np.vstack([imputer.transform([row]) for row in rows[:60]])
    assert np.diff(filled).std() == pytest.approx(1, abs=0.3)

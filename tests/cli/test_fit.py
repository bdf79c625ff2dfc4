from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mipy


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("fit") / "saved.nc"
    long = pd.read_csv(Path(__file__).parents[1] / "analysis/reference/imputations.csv")
    long.loc[long[".id"] <= 5, "w"] = np.nan
    mipy.MI.from_long(long[long[".imp"] <= 3]).save(path)
    return path


@pytest.mark.parametrize(
    ("formula", "flags", "options"),
    [
        (
            "count ~ x",
            "--family poisson --link log",
            {"model": "glm", "family": "poisson", "link": "log"},
        ),
        ("y ~ x", "--robust hc3", {"cov_type": "HC3"}),
        ("y ~ x", "--hac 4", {"cov_type": "HAC", "cov_kwds": {"maxlags": 4}}),
        ("y ~ x", "--cluster site", {"cov_type": "cluster", "cov_kwds": {"groups": "site"}}),
        ("y ~ x", "--model gee --groups site", {"model": "gee", "groups": "site"}),
        ("y ~ x", "--model quantreg --option q=0.8", {"model": "quantreg", "q": 0.8}),
        ("y ~ w", "--drop-missing", {"missing": "drop"}),
    ],
)
def test_flags_give_the_librarys_result(run_cli, saved, formula, flags, options):
    code, out, _ = run_cli("fit", saved, formula, *flags.split(), "--alpha", 0.1)
    assert code == 0 and str(mipy.load(saved).fit(formula, **options).pool().summary(0.1)) in out


@pytest.mark.parametrize(
    ("ending", "start"), [("csv", "term,estimate"), ("tex", r"\begin"), ("html", "<!DOCTYPE")]
)
def test_export_replaces_a_file_only_on_request(run_cli, saved, tmp_path, ending, start):
    path = tmp_path / f"table.{ending}"
    path.write_text("older")
    assert run_cli("fit", saved, "y ~ x", "-o", path)[0] == 1 and path.read_text() == "older"
    assert run_cli("fit", saved, "y ~ x", "-o", path, "--force")[0] == 0
    assert path.read_text().startswith(start)


@pytest.mark.parametrize(
    ("formula", "flags", "message"),
    [
        ("y x", "", "one ~"),
        ("", "", "one ~"),
        ("y ~ x +", "", "Cannot parse"),
        ("y ~ (x", "", "Cannot parse"),
        ("y ~ xx", "", "Did you mean 'x'"),
        ("y ~ self", "", "Unknown column"),
        ("y ~ cos()", "", "failed"),
        ("y ~ cos(g)", "", "failed"),
        ("y ~ Q()", "", "failed"),
        ("y ~ 0", "", "failed"),
        ("y ~ bs(x)", "", "df or knots"),
        ("y ~ w", "", "5 in 'w'"),
        ("g ~ x", "", "levels"),
        ("y ~ x", "--model logit", "unit interval"),
        ("y ~ x", "--model mixedlm", "needs groups"),
        ("y ~ x", "--model ols --family poisson", "option 'family'"),
        ("y ~ x", "--family poisson --link logit", "link"),
        ("y ~ x", "--robust HC9", "HC3"),
        ("y ~ x", "--robust HC3 --hac 2", "one of"),
        ("y ~ x", "--hac -1", "at least 0"),
        ("y ~ x", "--cluster sight", "'site'"),
        ("y ~ x", "--alpha 95", "alpha"),
        ("y ~ x", "--option model=glm", "cannot set"),
        ("y ~ x", "--option cov_kwds=3", "dict"),
        ("y ~ x", "--option subset=3", "subset"),
        ("y ~ x", "--option workers=0", "workers"),
        ("y ~ x", "--model wls --option weights=[1,[2]]", "weights"),
        ("y ~ x", "--model sarimax --option order=3", "failed"),
        ("y ~ x", "-o table.xls", ".csv"),
    ],
)
def test_a_mistake_gets_one_message(run_cli, saved, formula, flags, message):
    code, out, err = run_cli("fit", saved, formula, *flags.split())
    assert (code, out, err.count("\n")) == (1, "", 1)
    assert err.startswith("error: ") and message in err

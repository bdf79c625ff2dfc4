"""Agreement with R's mice and mitml on the same completed data sets.

Run with -s to print the differences that docs/validation/pooling.md quotes.
"""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mipy
from mipy.analysis import Estimate

COLUMNS = [
    "estimate",
    "std_error",
    "df",
    "p_value",
    "conf_low",
    "conf_high",
    "riv",
    "lambda",
    "fmi",
]
MODELS = {
    "ols": ("y ~ x + z + g", "ols", {}),
    "logistic": ("event ~ x + z + g", "logit", {}),
    "poisson": ("count ~ x + z", "glm", {"family": "poisson", "tol": 1e-13}),
    "multinomial": ("choice ~ x + z", "mnlogit", {}),
    "cox": ("time ~ x + z", "phreg", {"status": "event", "ties": "efron"}),
    "mixed": ("y ~ x + z", "mixedlm", {"groups": "site", "gtol": 1e-9}),
}


def difference(label, ours, theirs):
    """The largest relative difference."""
    largest = np.abs(np.asarray(ours, float) / np.asarray(theirs, float) - 1).max()
    print(f"\n{label}: {largest:.1e}", end="")
    return largest


def fitted(mi, name):
    formula, model, options = MODELS[name]
    return mi.fit(formula, model, **options)


def in_r_order(table):
    """patsy puts categorical terms before numeric ones."""
    return table.loc[sorted(table.index, key=lambda name: str(name).startswith("g["))]


def expected(figures, columns=COLUMNS):
    return pd.DataFrame({column: figures[column] for column in columns})


@pytest.mark.parametrize("name", ["ols", "logistic", "poisson", "multinomial", "cox"])
def test_fits_pool_as_in_mice(mi, from_r, name):
    pooled = fitted(mi, name).pool()
    assert list(pooled.table) == [*COLUMNS[:2], "statistic", *COLUMNS[2:]]
    assert pooled.df_complete == from_r[name]["df_complete"]
    assert difference(name, in_r_order(pooled.table)[COLUMNS], expected(from_r[name])) < 1e-6


def test_a_mixed_model_agrees_as_far_as_the_single_fits_do(mi, from_r):
    pooled, theirs = fitted(mi, "mixed").pool(), from_r["mixed"]
    assert pooled.df_complete == theirs["df_complete"]
    assert difference("mixed estimates", pooled.params, theirs["estimate"]) < 1e-6
    components = from_r["variance_components"]
    assert difference("mixed variances", pooled.variance_components, components) < 1e-6
    # statsmodels inverts the Hessian of all parameters; lme4 takes the variances as known.
    assert difference("mixed errors", pooled.bse, theirs["std_error"]) < 0.01


@pytest.mark.parametrize("name", MODELS)
def test_the_single_fits_from_r_pool_as_in_mice(from_r, name):
    theirs = from_r[name]
    pairs = zip(theirs["single_params"], theirs["single_covs"], strict=True)
    pooled = mipy.pool([Estimate(q, u, df=theirs["df_complete"]) for q, u in pairs])
    assert difference(f"{name}, R's fits", pooled.table[COLUMNS], expected(theirs)) < 1e-8


@pytest.mark.parametrize(
    ("cov_type", "keywords"),
    [("HC3", None), ("cluster", {"groups": "site"}), ("HAC", {"maxlags": 4})],
)
def test_sandwich_errors_pool_as_in_mitml(mi, from_r, cov_type, keywords):
    table = mi.fit("y ~ x + z + g", cov_type=cov_type, cov_kwds=keywords).pool().table
    columns = list(from_r[cov_type])
    assert (
        difference(cov_type, in_r_order(table)[columns], expected(from_r[cov_type], columns)) < 1e-6
    )


def agrees(label, test, figures):
    return difference(label, [getattr(test, key) for key in figures], list(figures.values())) < 1e-6


@pytest.mark.parametrize(
    "case", ["D1_ols", "D1_logistic", "D2_ols", "D2_logistic", "D3_ols", "D3_logistic", "D3_mixed"]
)
def test_nested_models_compare_as_in_r(mi, from_r, case):
    test, name = case.split("_")
    outcome = MODELS[name][0].split("~")[0]
    assert agrees(case, fitted(mi, name).compare(f"{outcome} ~ x", test), from_r[case])


def test_contrasts_and_large_sample_df_are_as_in_mitml(mi, from_r):
    fits = fitted(mi, "ols")
    assert agrees("contrast", fits.pool().wald_test("x + z, g[T.b] = g[T.c]"), from_r["contrast"])
    large = fits.compare(mi.fit("y ~ x"), df_complete=np.inf)
    assert agrees("D1, large sample", large, from_r["D1_large_sample"])


@pytest.mark.parametrize("case", ["r_squared", "r_squared_adjusted"])
def test_r_squared_is_as_in_mice(mi, from_r, case):
    alpha = 2 * stats.norm.sf(1.96)  # mice rounds the normal quantile
    ours = fitted(mi, "ols").pool().r_squared(adjusted=case.endswith("adjusted"), alpha=alpha)
    assert difference(case, ours, from_r[case]) < 1e-6


def test_predictions_are_as_in_mice(mi, from_r):
    table = fitted(mi, "ols").predict({"x": [-1, 2], "z": [0.5, 0], "g": ["a", "c"]})
    ours = np.column_stack([table["estimate"], table["std_error"] ** 2, table["df"]])
    assert difference("prediction", ours, pd.DataFrame(from_r["prediction"])) < 1e-6

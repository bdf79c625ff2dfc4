import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import mipy
from mipy.errors import DataError, RepairWarning


@pytest.fixture
def schools(rng):
    school = np.repeat(np.arange(150), 8)
    x = rng.standard_normal(1200)
    y = x + 2 * rng.standard_normal(150)[school] + rng.standard_normal(1200)
    return pd.DataFrame({"school": school, "x": x, "y": y})


def variances(frame):
    fit = smf.mixedlm("y ~ x", frame, groups="school").fit()
    return fit.cov_re.iloc[0, 0], fit.scale


@pytest.mark.parametrize("method", ["two_level_norm", "chained"])
def test_both_variances_are_kept(schools, rng, method):
    frame = schools.assign(y=schools["y"].mask(rng.random(1200) < 0.4))
    mi = mipy.impute(frame, method, m=3, seed=1, cluster="school", iterations=1)
    assert np.mean([variances(f) for f in mi], axis=0) == pytest.approx(
        variances(schools), rel=0.15
    )
    assert mi[0]["school"].equals(frame["school"])


def test_a_wholly_missing_or_new_cluster_draws_one_intercept(schools):
    frame = schools.assign(y=schools["y"].mask(schools["school"] < 50)).set_index("school")
    mi = mipy.impute(frame, "two_level_norm", m=1, seed=1, cluster="school")
    new = mi.impute_new(frame[:400].rename(index=lambda school: school + 1000))
    for completed in (mi[0][:400], new[0]):
        residuals = (completed["y"] - completed["x"]).groupby("school")
        assert residuals.mean().std() == pytest.approx(2, abs=0.6)
        assert residuals.std().mean() == pytest.approx(1, abs=0.15)


def test_a_cluster_level_column_gets_one_value_for_each_cluster(schools, rng):
    means = schools.groupby("school")["y"].transform("mean")
    size = means + rng.normal(0, 0.5, 150)[schools["school"]]
    gaps = (schools["school"] < 30) | (rng.random(1200) < 0.2)
    frame = schools.assign(size=size.mask(gaps), urban=(size > 0).astype("boolean").mask(gaps))
    completed = mipy.impute(frame, m=1, seed=1, cluster="school", predictors={"size": ["y"]})[0]
    assert (completed.groupby("school")[["size", "urban"]].nunique() == 1).all().all()
    assert completed["size"][240:].equals(size[240:])
    assert completed["size"][:240].corr(size[:240]) > 0.8


def test_clusters_must_be_given_and_complete(frame):
    with pytest.warns(RepairWarning, match="no cluster="):
        mipy.impute(frame, "two_level_pmm", m=1, seed=1)
    with pytest.raises(DataError, match="belong to no cluster"):
        mipy.impute(frame.assign(site=frame["a"].round()), cluster="site", seed=1)

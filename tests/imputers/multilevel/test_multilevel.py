import ast
import re

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, log_expit, logsumexp

import mipy
from mipy.errors import FitWarning, OptionError
from mipy.imputers.multilevel.effects import Structure
from mipy.imputers.multilevel.linear import fit_linear
from mipy.imputers.multilevel.logistic import fit_logistic
from mipy.imputers.multilevel.polya_gamma import polya_gamma
from mipy.imputers.rows import Rows, Target
from mipy.table import Column, Log

pytestmark = pytest.mark.filterwarnings("error::mipy.errors.MipyWarning")

FORMULA = "y ~ x + w + (x | g)"


def pupils(holes, schools=12, size=10):
    """Simulated: slopes of mean 1 and deviation 1, and w the same within each school."""
    rng = np.random.default_rng(4)
    g, x = np.repeat(np.arange(schools), size), rng.normal(size=schools * size)
    w, intercepts, slopes = rng.normal(size=(3, schools))[:, g]
    y = 0.5 * intercepts + (1 + slopes) * x + w + 0.5 * rng.normal(size=len(g))
    full = pd.DataFrame({"g": g, "y": y, "x": x, "w": w})
    gaps = {name: g % 2 == 1 if name == "w" else rng.random(len(g)) < 0.4 for name in holes}
    return full, full.assign(**{name: full[name].mask(rows) for name, rows in gaps.items()})


def impute(data, *method, **options):
    return mipy.impute(data, *method, **{"m": 2, "seed": 1, "iterations": 2} | options)


def slopes(frame):
    x, y = (frame[name] - frame.groupby("g")[name].transform("mean") for name in "xy")
    return (x * y).groupby(frame["g"]).sum() / (x * x).groupby(frame["g"]).sum()


@pytest.mark.parametrize("tilt", [0.0, 1.5, 12.0])
def test_polya_gamma_has_the_laplace_transform_of_its_definition(tilt, rng):
    draws = polya_gamma(np.full(100_000, tilt), rng)
    for t in (1.0, 10.0):
        expected = np.cosh(tilt / 2) / np.cosh(np.sqrt(tilt**2 / 4 + t / 2))
        assert np.exp(-t * draws).mean() == pytest.approx(expected, abs=0.002)


@pytest.mark.parametrize("binary", [False, True])
def test_the_sampler_has_the_posterior_that_quadrature_gives(binary, rng):
    """An intercept and its deviation τ in eight clusters, where the prior of τ matters."""
    g = np.repeat(np.arange(8), 8)
    y = np.linspace(-1, 1.6, 8)[g] + rng.normal(size=64)
    y = 1.0 * (y > 0) if binary else y
    rows = Rows(Column("y", 0, "continuous"), np.ones((64, 1)), np.arange(64), np.array([0]), g)
    target, found = Target.of(rows, y, 0, 1), []
    for _ in range(400):
        rest = (rng, Log()) if binary else (None, rng, Log())
        model = (fit_logistic if binary else fit_linear)(target, Structure(), *rest)
        target.previous = model.state
        found.append([model.effects.coefficients[0], model.effects.precision.item() ** -0.5])

    sds = np.ones(1) if binary else np.linspace(0.6, 1.7, 12)
    mean, tau, sd = np.meshgrid(np.linspace(-4, 5, 31), np.arange(0.05, 6, 0.1), sds)
    logs = -1.5 * np.log1p((tau / (2.5 if binary else 1)) ** 2) - mean**2 / 200
    nodes = np.linspace(-5, 5, 61)
    for own in y.reshape(8, 8):
        if binary:
            scores = mean[..., None] + tau[..., None] * nodes
            inner = own.sum() * log_expit(scores) + (8 - own.sum()) * log_expit(-scores)
            logs += logsumexp(inner - nodes**2 / 2, axis=-1)
        else:
            variance = tau**2 + sd**2 / 8
            logs -= (np.log(variance) + (own.mean() - mean) ** 2 / variance) / 2
            logs -= 7 * np.log(sd) + 4 * own.var() / sd**2
    weights = np.exp(logs - logsumexp(logs))
    expected = [(weights * mean).sum(), (weights * tau).sum()]
    errors = np.std(found, axis=0) / np.sqrt(400 / 2)
    assert (np.abs(np.mean(found, axis=0) - expected) < 3.5 * errors).all()


@pytest.mark.parametrize(
    ("holes", "options"),
    [
        ("y", {"predictors": {"y": "w + (x | g)"}}),
        ("y", {"analysis": FORMULA}),
        ("x", {"analysis": FORMULA, "iterations": 8}),
    ],
)
def test_the_slopes_keep_their_spread(holes, options):
    full, data = pupils(holes, 60, 20)
    found, expected = slopes(impute(data, m=1, **options)[0]), slopes(full)
    # With cluster= alone the deviation is about 0.6 of what it should be.
    assert found.std() == pytest.approx(expected.std(), rel=0.08)
    assert found.corr(expected) > 0.95


def test_a_cluster_level_covariate_follows_its_clusters_outcomes():
    full, data = pupils("w", 100, 30)
    drawn = impute(data, analysis=FORMULA, m=1, iterations=8)[0].groupby("g")["w"]
    assert (drawn.nunique() == 1).all()
    # The school's mean outcome explains 1 / (1 + 0.5²) of the variance of w.
    assert drawn.first()[1::2].corr(full.groupby("g")["w"].first()[1::2]) == pytest.approx(
        0.8, abs=0.15
    )


@pytest.mark.parametrize(("kind", "cuts"), [("binary", [0]), ("ordinal", [-2, 0, 1])])
def test_levels_are_drawn_at_their_clusters_chances(kind, cuts, rng):
    g = np.repeat(np.arange(40), 50)
    score = 2 * rng.normal(size=40)[g]
    y = pd.Series(1.0 * np.digitize(score + rng.logistic(size=2000), cuts))
    data, holes = pd.DataFrame({"g": g, "y": y.mask(y.index % 2 == 1)}), slice(1, None, 2)
    mi = impute(data, cluster="g", kinds={"y": kind}, iterations=1)
    assert "two_level_" + {"binary": "logreg", "ordinal": "polr"}[kind] in repr(mi.log)
    for level, cut in enumerate(cuts):
        drawn = np.mean([frame["y"][holes] > level for frame in mi], axis=0)
        chances = expit(score - cut)[holes]
        assert drawn.mean() == pytest.approx(chances.mean(), abs=0.05)
        # A cluster's 25 observed rows tell about 95% of the variance of its chance.
        assert np.polyfit(chances, drawn, 1)[0] == pytest.approx(0.95, abs=0.12)
    raised = impute(data, cluster="g", kinds={"y": kind}, iterations=1, delta={"y": 2})
    assert raised[0]["y"].mean() > mi[0]["y"].mean() + 0.1


@pytest.mark.parametrize("binary", [False, True])
def test_it_survives_saving_and_fills_new_clusters(binary, tmp_path):
    data = pupils("yxw", 24)[1]
    data["y"] = np.sign(data["y"]).clip(0) if binary else data["y"]
    options = {"analysis": FORMULA, "ignore": data["g"] < 2, "iterations": 1}
    mi = impute(data, workers=2, **options)
    assert mi[1].equals(impute(data, workers=1, **options)[1])
    mi.save(tmp_path / "saved.nc")
    loaded = mipy.load(tmp_path / "saved.nc")
    for frame in (loaded.resume(1)[0], loaded.impute_new(data[:45])[0]):
        assert frame.notna().all().all()
        assert (frame.groupby("g")["w"].nunique() == 1).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"analysis": "y ~ x + (1 | g) + (1 | w)"}, "one grouping"),
        ({"analysis": "y ~ x + (1 | school)"}, "Unknown group in the formula 'school'"),
        ({"analysis": FORMULA, "cluster": "w"}, "Leave cluster out"),
        ({"analysis": "w ~ x + (1 | g)"}, "'w' is constant within each 'g'"),
        ({"predictors": {"w": "(x | g)"}}, "'w' is constant within clusters"),
        ({"predictors": {"y": "(x | g)"}, "method": {"y": "norm"}}, "Use 'two_level_norm'"),
    ],
)
def test_bad_settings_name_the_column(options, message):
    with pytest.raises(OptionError, match=message):
        impute(pupils("y")[1], **options)


@pytest.mark.parametrize("cluster", ["g", False])
def test_the_fit_gives_the_call_that_mends_its_warning(cluster):
    data = pupils("x", 20)[1]
    with pytest.warns(FitWarning, match="lacked") as caught:
        impute(data, cluster=cluster).fit(FORMULA, workers=1)
    formula = ast.literal_eval(re.search("analysis=('.*?')", str(caught[0].message))[1])
    assert formula == FORMULA
    impute(data, analysis=formula).fit(FORMULA, workers=1)

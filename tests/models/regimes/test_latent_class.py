import pickle
import runpy

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import mipy
from mipy.errors import DataError, DataWarning, FitError, FitWarning, OptionError
from mipy.models import Family, fit_latent_class


class LogNormal(Family):
    parameters = ("log_mean", "log_sd")

    def distribution(self, log_mean, log_sd):
        return stats.lognorm(log_sd, scale=np.exp(log_mean))

    def estimate(self, values, weights):
        mean = np.average(np.log(values), weights=weights)
        return mean, np.average((np.log(values) - mean) ** 2, weights=weights) ** 0.5


@pytest.fixture(scope="module")
def fit(sea):
    return fit_latent_class(sea, seed=1, starts=3, tolerance=1e-11)


@pytest.fixture(scope="module")
def papers():
    return runpy.run_path(str(mipy.datasets.path("simulated_buoy").with_name("simulate_buoy.py")))


def test_the_fit_is_the_maximum_and_its_errors_match_a_numerical_hessian(
    sea, fit, densities, check_maximum
):
    def loglike(values):
        own = [{key[1:]: v for key, v in values.items() if key[0] == k} for k in (0, 1)]
        first, second = (densities(sea, each).prod(axis=1) for each in own)
        return np.log(own[0]["", "weight"] * (first - second) + second).sum()

    check_maximum(fit, loglike, [(1, "", "weight"), (0, "sky", "P(rain)"), (1, "sky", "P(rain)")])
    assert fit.selection.index.tolist() == [1, 2, 3, 4] and fit.components == 2
    assert fit.weights.is_monotonic_decreasing and (fit.trace.diff().dropna() > -1e-8).all()


def test_probabilities_expectations_and_intervals_follow_bayes_rule(sea, fit, densities):
    own = [fit.estimates["estimate"].loc[k].to_dict() for k in (0, 1)]
    cells = np.array([densities(sea, each) for each in own])
    joint = fit.weights.to_numpy()[:, None] * cells.prod(axis=2)
    np.testing.assert_allclose(fit.responsibilities.T, joint / joint.sum(axis=0))
    assert (fit.classes == joint.argmax(axis=0)).all()
    odds = joint[:, :, None] / cells
    odds /= odds.sum(axis=0)

    def get(column, parameter):
        return np.array([[each[column, parameter]] for each in own])

    def mixed(place, values):
        return (odds[:, :, place] * values).sum(axis=0)

    zero, wind = get("wind", "P(0)"), stats.gamma(get("wind", "shape"), 0, get("wind", "scale"))
    compass = stats.vonmises(get("dir", "concentration"), np.radians(get("dir", "mean")))
    pressure = stats.norm(get("pressure", "mean"), get("pressure", "sd"))
    ships, expected = stats.poisson(get("ships", "rate")), fit.expected()
    np.testing.assert_allclose(expected["wind"], mixed(1, (1 - zero) * wind.mean()))
    grid = np.linspace(0, 2 * np.pi, 200, endpoint=False)
    vector = mixed(0, compass.pdf(grid) @ np.exp(1j * grid)[:, None])
    np.testing.assert_allclose(expected["dir"], np.degrees(np.angle(vector)) % 360)
    for alpha in (0.05, 0.01):
        low, high = (fit.intervals(alpha)[end] for end in ("low", "high"))
        start = np.radians(low["dir"].to_numpy())
        stop = start + np.radians(((high["dir"] - low["dir"]) % 360).to_numpy())
        np.testing.assert_allclose(
            mixed(0, compass.cdf(stop) - compass.cdf(start)), 1 - alpha, atol=1e-5
        )
        np.testing.assert_allclose(mixed(2, pressure.cdf(low["pressure"])), alpha / 2, rtol=1e-3)
        np.testing.assert_allclose(
            mixed(1, (1 - zero) * wind.sf(high["wind"])), alpha / 2, rtol=1e-3
        )
        assert (low["wind"] == 0).all() and low["sky"].isna().all()
        assert (mixed(3, ships.sf(high["ships"])) <= alpha / 2).all()
        assert (mixed(3, ships.sf(high["ships"] - 1)) > alpha / 2).all()


def test_simulation_has_the_implied_correlations_means_and_zeros(fit):
    long = fit.simulate(100_000, seed=1)
    found = fit.correlations()["expected"]
    assert found["wind", "pressure"] == pytest.approx(long.wind.corr(long.pressure) ** 2, abs=0.005)
    assert found["dir", "ships"] == pytest.approx(
        mipy.circular.mardia(long.ships, long.dir) ** 2, abs=0.007
    )
    assert long.wind.mean() == pytest.approx(fit.weights @ fit.means.wind, rel=0.01)
    assert (long.wind == 0).mean() == pytest.approx(
        fit.density("wind", 0).to_numpy().sum(), abs=0.004
    )
    assert fit.simulate(seed=1).index.equals(fit.data.index)


def test_densities_add_up_to_one(fit):
    assert fit.density("dir", np.arange(360)).to_numpy().sum() == pytest.approx(1)
    assert fit.density("ships", np.arange(-2, 40, 0.5)).to_numpy().sum() == pytest.approx(1)
    np.testing.assert_allclose(fit.density("sky", ["fog", "rain", "clear", "?"]).sum(), fit.weights)


@pytest.mark.parametrize("year", ["2009", "2011"])
def test_the_papers_models_are_recovered(papers, year, rng):
    paper = papers["PAPERS"][year]
    truth = paper["estimate"]
    count = len(truth["weight"])
    found = fit_latent_class(
        papers["draw"](paper, paper["hours"], rng), range(count - 1, count + 2), seed=1
    )
    assert found.components == count
    assert found.selection.parameters[count] == 2 * 6 * count + count - 1
    centres = np.exp(
        1j * np.array([truth[name]["mean"] for name in ("wave_dir", "wind_dir", "far_wind_dir")])
    )
    ours = np.exp(1j * found.means[["wave_dir", "wind_dir", "far_wind_dir"]].to_numpy())
    heights = np.prod(list(truth["wave_height"].values()), axis=0)
    distance = np.abs(ours[:, :, None] - centres).sum(axis=1)
    theirs = (distance + 3 * np.abs(found.means.wave_height.to_numpy()[:, None] - heights)).argmin(
        axis=1
    )
    scores = []
    for (k, column, name), (estimate, error) in found.estimates.iterrows():
        gap = estimate - (truth[column] if column else truth)[name][theirs[k]]
        scores.append((np.angle(np.exp(1j * gap)) if name == "mean" else gap) / error)
    assert np.abs(scores).max() < 4.5 and 0.7 < np.std(scores) < 1.35
    long = papers["draw"](paper, 200_000, rng)
    circle = found.simulate(200_000, seed=1)
    implied = found.correlations()["expected"]["wave_dir", "wind_dir"]
    assert implied == pytest.approx(
        mipy.circular.fisher_lee(circle.wave_dir, circle.wind_dir) ** 2, abs=0.002
    )
    assert long.wave_height.mean() == pytest.approx(circle.wave_height.mean(), rel=0.06)


def test_the_bundled_record_is_what_its_script_writes(papers):
    with xr.open_dataset(mipy.datasets.path("simulated_buoy")) as bundled:
        assert papers["simulate"](np.random.default_rng(2011)).equals(bundled)


def test_the_rank_check_passes_a_right_model_and_fails_a_wrong_one(fit, rng):
    ranks = fit.rank_check(seed=1)
    assert ranks["cells"].equals(fit.data.drop(columns="sky").count().rename_axis("column"))
    assert (ranks["p_value"] > 0.002).all()
    skewed = fit_latent_class(pd.DataFrame({"x": rng.lognormal(size=400)}), 1, seed=1)
    assert skewed.rank_check(seed=1).p_value["x"] < 1e-6


def test_a_supplied_family_matches_the_normal_on_logs(sea):
    data = sea[["dir", "wind", "pressure"]][sea.wind != 0]
    own = fit_latent_class(
        data, 2, seed=1, starts=2, families={"wind": LogNormal()}, tolerance=1e-11
    )
    logs = data.assign(wind=np.log(data.wind))
    plain = fit_latent_class(logs, 2, {"wind": "continuous"}, seed=1, starts=2, tolerance=1e-11)
    np.testing.assert_allclose(own.estimates, plain.estimates, rtol=1e-3)
    assert own.loglike == pytest.approx(plain.loglike - logs.wind.sum())
    np.testing.assert_allclose(
        own.intervals()["high", "wind"], np.exp(plain.intervals()["high", "wind"]), rtol=1e-3
    )
    calms = fit_latent_class(sea, 1, families={"wind": LogNormal()}, seed=1)
    assert calms.families["wind"] == "LogNormal with zeros"


def test_no_class_collapses_on_rounded_values(rng):
    data = pd.DataFrame(
        {"x": rng.standard_normal(300).round(), "dir": rng.integers(4, size=300) * 90.0}
    )
    found = fit_latent_class(data, 6, {"dir": "degrees"}, seed=1, starts=2)
    assert found.density("x", [0, 1]).div(found.weights).max(axis=None) <= 1


def test_a_class_that_never_sees_a_column_borrows_it_and_has_no_errors_for_it(rng):
    far = np.arange(200) < 60
    data = pd.DataFrame({"x": 20 * far + rng.standard_normal(200), "y": rng.gamma(3, size=200)})
    found = fit_latent_class(data.assign(y=data.y.mask(far)), 2, {"y": "positive"}, seed=1)
    assert found.means.y[1] == pytest.approx(data.y[~far].mean())
    assert found.estimates.std_error.isna().tolist() == [False] * 8 + [True] * 2


def test_summary_pickling_and_repr(fit):
    table = pickle.loads(pickle.dumps(fit)).summary()
    estimate, error = fit.estimates.loc[1, "pressure", "sd"]
    assert table.loc[("pressure", "sd"), 1] == f"{estimate:.3f} ({error:.3f})"
    assert table.index[-1] == ("", "weight") and "components=2" in repr(fit)


def test_checks_and_densities_refuse_what_they_cannot_do(fit):
    one_shower = fit_latent_class(
        pd.DataFrame({"rain": [0, 0, 2.5, 0]}), 1, {"rain": "positive"}, seed=1
    )
    with pytest.raises(DataError, match="too few above zero"):
        one_shower.rank_check(seed=1)
    with pytest.raises(OptionError, match="numbers"):
        fit.density("wind", "calm")
    with pytest.raises(OptionError, match="alpha"):
        fit.intervals(95)


def test_warnings(sea, rng):
    with pytest.warns(FitWarning, match="not converged"):
        assert not fit_latent_class(sea, 3, seed=1, starts=1, max_iterations=2).converged
    with pytest.warns(FitWarning, match="Poisson"):
        fit_latent_class(pd.DataFrame({"price": rng.integers(10**6, size=100)}), 2, seed=1)
    with pytest.warns(DataWarning, match="constant"):
        fit_latent_class(sea.assign(flat=1.0), 1, families={"flat": "gamma"}, seed=1)


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"components": 0}, OptionError, "components"),
        ({"components": 500}, FitError, "fewer components"),
        ({"families": "gamma"}, OptionError, "dict"),
        ({"families": {"wnd": "gamma"}}, OptionError, "Did you mean 'wind'"),
        ({"families": {"wind": "gama"}}, OptionError, "Did you mean 'gamma'"),
        ({"families": {"wind": LogNormal}}, OptionError, "instance"),
        ({"families": {"dir": "normal"}}, OptionError, "does not suit"),
        ({"families": {"sky": "normal"}}, OptionError, "no other family"),
        ({"families": {"wind": "poisson"}}, DataError, "fractions"),
    ],
)
def test_bad_options(sea, options, error, words):
    with pytest.raises(error, match=words):
        fit_latent_class(sea, seed=1, **options)

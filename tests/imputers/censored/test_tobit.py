"""Values that are known to lie in an interval, in chained equations and in time."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import mipy
from mipy.errors import DataError, OptionError, RepairWarning
from mipy.imputers.censored.scales import Fit, Scale
from mipy.table import Log

pytestmark = pytest.mark.filterwarnings("error::mipy.MipyWarning")


def test_the_likelihood_is_that_of_survreg():
    """The figures come from survreg.R."""
    from scipy.optimize import minimize

    from mipy.imputers.censored.likelihood import Censored

    i = np.arange(1, 61)
    y, matrix = 1 + 0.8 * np.sin(i) + np.cos(i**2), np.column_stack([np.ones(60), np.sin(i)])
    cases, bracket = [y < 0.3, y > 2, i % 3 == 0], np.floor(2 * y) / 2
    ends = (
        np.select(cases, [-np.inf, 2, bracket], y),
        np.select(cases, [0.3, np.inf, bracket + 0.5], y),
    )
    likelihood = Censored.of(matrix, *ends)
    best = minimize(lambda point: -likelihood.log_likelihood(point), [1, 1, 1])
    assert np.r_[best.x[:2], 1] / best.x[2] == pytest.approx([1.189864, 0.996096, 0.899913], 1e-4)
    assert -best.fun - likelihood.exact * np.log(2 * np.pi) / 2 == pytest.approx(-68.450455)
    fit, rng = Fit.of(Scale(1, 0), matrix, np.array(ends), Log(), "y"), np.random.default_rng(1)
    slopes = [fit.spread * fit.draw(rng).regression.coefficients[1] for _ in range(300)]
    assert np.mean(slopes) == pytest.approx(0.996, abs=0.06)
    assert np.std(slopes) == pytest.approx(0.199, rel=0.2)


def table(rng, shape=lambda v: v, rows=1500):
    z = rng.normal(size=rows)
    return pd.DataFrame({"z": z, "v": shape(0.7 * z + 0.7 * rng.normal(size=rows))})


def hidden_mean(mi, rows):
    return np.mean([frame["v"][rows].astype(float).mean() for frame in mi])


@pytest.mark.parametrize("method", ["auto", "norm", "pmm", "norm_boot"])
def test_values_below_a_limit_are_recovered(rng, method):
    full = table(rng)
    data = full.assign(v=full["v"].mask(low := full["v"] < -0.5))
    mi = mipy.impute(data, method, m=3, seed=1, censored={"v": (None, -0.5)})
    assert all(frame["v"][low].max() <= -0.5 for frame in mi)
    assert hidden_mean(mi, low) == pytest.approx(full["v"][low].mean(), abs=0.07)


@pytest.mark.parametrize(
    ("shape", "dtype"),
    [
        (np.exp, float),
        (lambda v: np.maximum(v, 0) ** 2, float),
        (lambda v: np.rint(3 * np.exp(v)), "Int64"),
    ],
)
def test_a_skewed_top_is_recovered(rng, shape, dtype):
    full = table(rng, shape)
    top = full["v"].quantile(0.9, "lower")
    data = full.assign(v=full["v"].mask(high := full["v"] >= top).astype(dtype))
    mi = mipy.impute(data, m=8, seed=1, iterations=1, censored={"v": (top, None)})
    assert hidden_mean(mi, high) == pytest.approx(full["v"][high].mean(), rel=0.15)


def test_limits_by_row_leave_other_gaps_ordinary(rng):
    full = table(rng, np.exp)
    limit, lost = rng.choice([0.3, 0.8], 1500), rng.random(1500) < 0.2
    low = (full["v"] < limit) & ~lost
    data = full.assign(v=full["v"].mask(low | lost), lod=np.where(low, limit, np.nan))
    mi = mipy.impute(data, m=3, seed=1, iterations=2, censored={"v": (None, "lod")})
    assert mi[0]["lod"].equals(data["lod"]) and mi[0]["v"].min() > 0
    assert hidden_mean(mi, low) == pytest.approx(full["v"][low].mean(), rel=0.06)
    assert hidden_mean(mi, lost) == pytest.approx(full["v"][lost].mean(), rel=0.15)


def test_brackets_alone_are_enough(rng):
    full = table(rng, lambda v: 30 * np.exp(v / 2))
    cuts = np.array([np.nan, 15, 25, 40, 60, np.nan])
    bracket = cuts[1:-1].searchsorted(full["v"])
    data = full.assign(v=np.nan, low=cuts[bracket], high=cuts[bracket + 1])
    frame = mipy.impute(data, m=1, seed=1, iterations=2, censored={"v": ("low", "high")})[0]
    assert not ((frame["v"] < data["low"]) | (frame["v"] > data["high"])).any()
    slopes = [np.polyfit(full["z"], each["v"], 1)[0] for each in (frame, full)]
    assert slopes[0] == pytest.approx(slopes[1], rel=0.08)


def test_a_censored_outcome_tells_of_its_covariates(rng):
    full = table(rng)
    data = full.assign(v=full["v"].mask(full["v"] < 0), z=full["z"].mask(rng.random(1500) < 0.4))
    frame = mipy.impute(data, m=1, seed=1, analysis="v ~ z", censored={"v": (None, 0)})[0]
    assert np.polyfit(frame["z"], frame["v"], 1)[0] == pytest.approx(0.7, abs=0.08)
    assert frame["z"].mean() == pytest.approx(full["z"].mean(), abs=0.06)


def test_clusters_keep_their_levels(rng):
    site = np.arange(600) // 20
    v = np.exp(rng.normal(size=30)[site] + 0.4 * rng.normal(size=600))
    data = pd.DataFrame(
        {"site": site, "z": rng.normal(size=600), "v": np.where(v < 0.5, np.nan, v)}
    )
    frame = mipy.impute(data, m=1, seed=1, cluster="site", censored={"v": (None, 0.5)})[0]
    assert np.log(frame["v"]).groupby(site).std().mean() == pytest.approx(0.4, abs=0.04)


def test_random_slopes_take_censored_values(rng):
    g, z = np.arange(400) // 20, rng.normal(size=400)
    v = (1 + 0.5 * rng.normal(size=20)[g]) * z + 0.5 * rng.normal(size=400)
    data = pd.DataFrame({"g": g, "z": z, "v": np.where(v < -0.8, np.nan, v)})
    mi = mipy.impute(
        data, m=1, seed=1, predictors={"v": "z + (z | g)"}, censored={"v": (None, -0.8)}
    )
    assert hidden_mean(mi, v < -0.8) == pytest.approx(v[v < -0.8].mean(), abs=0.2)


def test_the_limits_survive_a_file(rng, tmp_path):
    data = table(rng, rows=100)
    data["v"] = data["v"].mask(low := data["v"] < 0)
    limits = {"v": (None, np.zeros(100))}
    mipy.impute(data, m=2, seed=1, iterations=1, censored=limits).save(tmp_path / "a.nc")
    mi = mipy.load(tmp_path / "a.nc")
    assert mi.resume(1)[0]["v"][low].max() <= 0
    with pytest.raises(OptionError, match="Pass censored="):
        mi.impute_new(data[low])
    assert mi.impute_new(data[low], censored={"v": (None, -1)})[0]["v"].max() <= -1


def test_a_saturated_tide_keeps_its_peaks(rng):
    hours = np.arange(1200)
    level = np.sin(hours / 1.977) + lfilter([0.03], [1, -0.95], rng.normal(size=1200))
    data = pd.DataFrame({"v": level}, pd.date_range("2024", periods=1200, freq="h"))
    mi = mipy.impute(data.mask(data > 0.8), m=5, seed=1, censored={"v": (0.8, None)}, max_gap=1)
    draws = np.array([frame["v"][level > 0.8] for frame in mi])
    assert mi.method == "timeseries" and draws.min() >= 0.8
    errors = draws.mean(axis=0) - level[level > 0.8]
    assert abs(errors.mean()) < 0.01 and errors.std() < 0.05


def test_slice_steps_keep_the_truncated_law(rng):
    from mipy.models.timeseries.process.bridge import draw_gaps
    from mipy.models.timeseries.process.gaussian import Process
    from mipy.models.timeseries.process.slicing import slice_within

    chosen = np.tile([False, False, True, True, True], 4000)[:, None]
    chosen[-3:] = False
    filters, zeros = np.array([1, -0.8]).reshape(2, 1, 1), np.zeros(chosen.shape)
    process, free, latent = Process(filters, zeros, zeros + 1), zeros.copy(), 0.1 * chosen
    draw_gaps(process, free, chosen, rng)
    for _ in range(30):
        slice_within(process, latent, chosen, (zeros, zeros + np.inf), rng)
    free, latent = (each[chosen].reshape(-1, 3) for each in (free, latent))
    kept = free[(free > 0).all(axis=1)]
    assert latent.mean(axis=0) == pytest.approx(kept.mean(axis=0), abs=0.07)


@pytest.fixture
def small(rng):
    data = table(rng, rows=100)
    return data.assign(v=data["v"].mask(data["v"] < -0.5), group=list("ab") * 50)


def test_readings_left_at_the_limit_are_pointed_out(small):
    small.loc[small.index[small["v"].isna()][1:], "v"] = -0.5
    with pytest.warns(RepairWarning, match="at or beyond its censoring limit"):
        mipy.impute(small, m=1, seed=1, iterations=1, censored={"v": (None, -0.5)})


def test_bounds_that_mean_censoring_are_pointed_out(small):
    with pytest.warns(RepairWarning, match="give that as censored="):
        mipy.impute(small, m=1, seed=1, iterations=1, bounds={"v": (None, -0.5)})


def test_a_column_without_spread_is_refused(small):
    with pytest.raises(DataError, match="censored nearly throughout"):
        mipy.impute(small.assign(v=np.nan), seed=1, censored={"v": (None, 1)})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"censored": "v"}, "Write censored like"),
        ({"censored": {"w": (None, 0)}}, "column in censored"),
        ({"censored": {"v": 0.5}}, r"as \(lower, upper\)"),
        ({"censored": {"v": (1, 0)}}, "censoring limits of 'v' leave no"),
        ({"censored": {"v": (None, "lod")}}, "column in the censoring limits of 'v'"),
        ({"censored": {"group": (None, 0)}}, "'group' is binary"),
        ({"bounds": {"v": (0, None)}}, "outside its bounds"),
        ({"method": {"v": "pmm"}}, "Use 'tobit'"),
        ({"method": "gaussian_em"}, "no censored likelihood"),
        ({"method": "tobit", "power": 2}, "power must be"),
    ],
)
def test_bad_settings_are_refused(small, options, message):
    with pytest.raises(OptionError, match=message):
        mipy.impute(small, seed=1, **{"censored": {"v": (None, -0.5)}} | options)

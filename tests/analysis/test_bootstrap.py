import numpy as np
import pandas as pd
import pytest

from mipy.analysis.bootstrap.estimation import analysis_of_variance
from mipy.analysis.bootstrap.resampling import Resampler
from mipy.bootstrap import bootstrap_then_impute
from mipy.errors import FitError, FitWarning, MipyError

QUICK = {"method": "norm", "iterations": 1}


def test_the_variance_is_that_between_resamples_without_the_imputations_noise(rng):
    estimates = 2 * rng.normal(size=(50, 1, 1000)) + rng.normal(size=(50, 2, 1000))
    found = analysis_of_variance(estimates)
    assert found.total.mean() == pytest.approx(4 * (1 + 1 / 50) + 1 / 100, rel=0.03)
    # A scaled chi-square with df degrees of freedom has a relative variance of 2 / df.
    assert found.df.mean() == pytest.approx(
        2 * found.total.mean() ** 2 / found.total.var(), rel=0.15
    )


def test_the_error_of_a_mean_is_that_of_its_observed_values(rng):
    data = pd.DataFrame({"y": np.r_[rng.normal(size=50), [np.nan] * 50], "u": rng.normal(size=100)})
    result = bootstrap_then_impute(
        data, lambda d: d["y"].mean(), impute=QUICK, resamples=120, seed=1
    )
    assert result.bse.item() == pytest.approx(data["y"].sem(), rel=0.25)
    assert "Bootstrap" in str(result) and "fmi" not in result.table


def test_a_seed_repeats_and_a_spline_covers_every_sample(frame):
    first, second = (
        bootstrap_then_impute(frame, "b ~ bs(a, df=3)", impute=QUICK, resamples=8, seed=3)
        for _ in range(2)
    )
    pd.testing.assert_frame_equal(first.table, second.table)
    assert first.params.index[1] == "bs(a, df=3)[0]"


def test_copies_of_a_cluster_are_whole_and_distinct(rng):
    data = pd.DataFrame({"site": np.repeat(list("abcdefgh"), 3), "origin": np.repeat(range(8), 3)})
    sample = Resampler.of(data, "site", None, []).draw(rng)
    assert sample["origin"].nunique() < 8
    assert (
        sample.groupby("site")["origin"].agg(["size", "nunique"]).to_numpy().tolist()
        == [[3, 1]] * 8
    )


def test_clusters_widen_the_interval(rng):
    data = pd.DataFrame({"site": np.arange(200) // 10, "x": rng.normal(size=200)})
    data["y"] = (rng.normal(size=20)[data.site] + 0.2 * data.x).mask(data.index % 10 == 0)
    result = bootstrap_then_impute(
        data, lambda d: d.y.mean(), impute=QUICK, cluster="site", resamples=40, seed=1
    )
    assert result.bse.item() == pytest.approx(data.groupby("site").y.mean().sem(), rel=0.35)


def test_groups_that_are_imputed_apart_keep_their_size(rng):
    data = pd.DataFrame({"station": ["a"] * 6 + ["b"] * 30})
    sample = Resampler.of(data, None, None, ["station"]).draw(rng)
    assert sample["station"].value_counts().to_dict() == {"a": 6, "b": 30}


@pytest.mark.parametrize("levels", [["time"], ["station", "time"]])
def test_blocks_keep_stations_together_and_the_time_of_day(rng, levels):
    times = pd.date_range("2020", periods=24 * 8 + 5, freq="h")
    data = pd.DataFrame({"station": np.repeat(["a", "b"], len(times)), "time": times.append(times)})
    data = data.assign(origin=data["time"]).set_index(levels)
    sample = Resampler.of(data, None, 24, ["station"]).draw(rng).reset_index()
    assert (sample["time"].dt.hour == sample["origin"].dt.hour).all()
    assert (sample.groupby("time")["origin"].agg(["size", "nunique"]) == [2, 1]).all(axis=None)
    assert sample["time"].is_monotonic_increasing and sample["origin"].nunique() < len(times)


def test_a_failed_resample_is_named(frame):
    def fragile(d):
        if d["c"].mean() > frame["c"].mean() + 0.03:
            raise ValueError("too high")
        return {"c": d["c"].mean()}

    options = {"impute": QUICK, "resamples": 10, "seed": 1}
    with pytest.raises(FitError, match=r"resamples? \d.*too high"):
        bootstrap_then_impute(frame, fragile, **options)
    with pytest.warns(FitWarning, match="too high"):
        assert bootstrap_then_impute(frame, fragile, on_failure="drop", **options).resamples < 10


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "time series"),
        ({"block": 100}, "only 2"),
        ({"block": 5, "m": 1}, "at least 2"),
        ({"block": 5, "impute": {"seed": 1}}, "cannot set seed"),
        ({"block": 5, "impute": {"ignore": np.zeros(200, bool)}}, "would not follow"),
        ({"block": 5, "model": "wls", "weights": np.ones(200)}, "would not follow"),
        ({"cluster": "sight"}, "Unknown column in cluster"),
    ],
)
def test_a_mistake_is_named(frame, options, message):
    timed = frame.set_axis(pd.date_range("2020", periods=200))
    with pytest.raises(MipyError, match=message):
        bootstrap_then_impute(timed, "a ~ b", **{"impute": QUICK, "seed": 1, **options})

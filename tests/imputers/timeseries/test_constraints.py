"""No draw is impossible: orders, limits and running totals are learnt and kept."""

import numpy as np
import pandas as pd
import pytest

import mipy


def found(mi):
    return [
        (entry.column, entry.message.partition(",")[0])
        for entry in mi.log
        if entry.event == "constraint"
    ]


@pytest.fixture
def weather(wander, hourly):
    temp, spread = 10 + 6 * wander(1500, 0.98), np.exp(0.3 + wander(1500, 0.9))
    wind = 4 * np.exp(0.5 * wander(1500))
    gust = wind * (1 + 0.1 * np.exp(0.8 * wander(1500, 0.3)))
    frame = hourly(
        temp=temp, dew=temp - spread, rh=100 * np.exp(-spread / 16), wind=wind, gust=gust
    )
    frame = frame.round(1)
    frame.iloc[77, 3] = frame.iloc[77, 4] + 1
    frame.iloc[300:500], frame.iloc[700:760, [0, 3]], frame.iloc[900:960, [1, 4]] = (
        np.nan,
        np.nan,
        np.nan,
    )
    return frame


def broken(mi):
    drawn = pd.concat(frame[mi.data.isna().any(axis=1)] for frame in mi)
    return [(drawn.dew > drawn.temp).sum(), (drawn.wind > drawn.gust).sum(), (drawn.rh > 100).sum()]


def test_orders_and_limits_hold_whichever_side_is_drawn(weather):
    mi = mipy.impute(weather, m=4, seed=1)
    assert broken(mi) == [0, 0, 0]
    assert {
        ("dew", "is never above 'temp'"),
        ("wind", "is never above 'gust'"),
        ("rh", "is never above 100"),
    } <= set(found(mi))
    assert broken(mi.impute_new(weather.iloc[250:1000])) == [0, 0, 0]
    free = mipy.impute(weather, m=4, seed=1, constraints=False)
    assert sum(broken(free)) > 0 and not found(free)


def test_a_chain_of_orders_holds_for_whole_numbers(rng, wander, hourly):
    middle, reach = 20 + 5 * wander(800), np.exp(wander(800, 0.5))
    frame = hourly(low=middle - reach, mid=middle, high=middle + reach).round().astype("Int64")
    for each in mipy.impute(frame.mask(rng.random(frame.shape) < 0.3), m=3, seed=1):
        assert ((each.low <= each.mid) & (each.mid <= each.high)).all()


def test_an_order_by_accident_is_not_learnt(wander, hourly):
    frame = hourly(a=wander(600, 0.995), b=wander(600, 0.995))
    frame["b"] += (frame.a - frame.b).max()
    frame.iloc[300:320] = np.nan
    assert not [each for each in found(mipy.impute(frame, m=1, seed=1)) if "'" in each[1]]


@pytest.mark.parametrize("restarts", [None, "D", "M"])
def test_a_running_total_never_falls_and_meets_both_ends(wander, hourly, draws, restarts):
    rain = hourly(total=np.maximum(wander(2500, 0.8) - 0.3, 0))["total"]
    spells = np.zeros(2500) if restarts is None else rain.index.to_period(restarts)
    frame = rain.groupby(spells).cumsum().to_frame()
    truth, holes = frame["total"].to_numpy().copy(), np.arange(2500) % 250 >= 210
    frame[holes] = np.nan
    mi = mipy.impute(frame, m=3, seed=1)
    same = pd.Series(spells).duplicated().to_numpy()[1:]
    assert np.diff(draws(mi, "total"))[:, same].min() >= 0
    assert np.abs(draws(mi, "total") - truth)[:, holes].mean() < 4
    assert any("never falls" in message for _, message in found(mi))


@pytest.mark.parametrize("method", ["timeseries", "chained", "norm", "gaussian_em"])
def test_a_bound_that_names_a_column_holds_when_that_is_drawn_too(rng, wander, hourly, method):
    gust = 10 + wander(300)
    frame = hourly(gust=gust, wind=gust - 0.3 * np.abs(wander(300, 0.5)) ** 2)
    frame = frame.mask(rng.random(frame.shape) < 0.4)
    options = {"constraints": False} if method == "timeseries" else {}
    for each in mipy.impute(frame, method, m=3, seed=1, bounds={"wind": (0, "gust")}, **options):
        assert (each.wind <= each.gust).all()
        assert (each.wind == each.gust).mean() < 0.05


def test_the_command_takes_such_a_bound(weather, tmp_path, run_cli):
    weather.to_csv(tmp_path / "in.csv")
    flags = ["-m", 2, "--bounds", "dew=:temp", "--no-constraints"]
    assert run_cli("impute", tmp_path / "in.csv", "-o", tmp_path / "out.nc", *flags)[0] == 0
    mi = mipy.load(tmp_path / "out.nc")
    assert broken(mi)[0] == 0 and not found(mi)


@pytest.mark.parametrize("rule", [lambda h: h / 10, lambda h: h % 24, lambda h: 5 * (h % 24 > 7)])
def test_a_counter_or_a_timer_is_filled_exactly(hourly, draws, rule):
    hours = np.arange(380.0)
    frame = hourly(k=np.where((hours > 200) & (hours < 250), np.nan, rule(hours)))
    np.testing.assert_allclose(
        draws(mipy.impute(frame, m=1, seed=1), "k")[0], rule(hours), atol=1e-9
    )

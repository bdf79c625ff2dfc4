"""What the draws look like, on simulated series whose law is known."""

import numpy as np
import pandas as pd
import pytest

import mipy


def arc(angles):
    return np.abs((angles + 180) % 360 - 180)


def gaps(rows, length, every):
    return np.arange(rows) % every >= every - length


@pytest.mark.parametrize("rows", [380, 3000], ids=["joint model", "second pass"])
def test_a_gap_follows_the_bridge_of_an_autoregression(wander, hourly, draws, rows):
    truth, holes = wander(rows, 0.9), np.roll(gaps(rows, 5, 20), -5)
    filled = draws(mipy.impute(hourly(y=np.where(holes, np.nan, truth)), m=30, seed=1), "y")
    middles = np.flatnonzero(holes)[2::5]
    mean = 0.9**3 / (1 + 0.9**6) * (truth[middles - 3] + truth[middles + 3])
    scores = (filled[:, middles] - mean) / np.sqrt((1 - 0.9**6) / (1 + 0.9**6))
    assert scores.mean() == pytest.approx(0, abs=0.15)
    assert scores.std() == pytest.approx(1, abs=0.25 if rows < 400 else 0.15)


def test_changes_inside_a_gap_and_at_its_edges_are_like_observed_ones(wander, hourly, draws):
    truth, holes = np.exp(0.5 * wander(3000, 0.97)), gaps(3000, 12, 50)
    mi = mipy.impute(hourly(hs=np.where(holes, np.nan, truth)), m=10, seed=1)
    changes, usual = np.abs(np.diff(np.log(draws(mi, "hs")))), np.abs(np.diff(np.log(truth))).mean()
    assert changes[:, holes[1:] & holes[:-1]].mean() == pytest.approx(usual, rel=0.1)
    assert changes[:, holes[1:] != holes[:-1]].mean() == pytest.approx(usual, rel=0.15)


def test_a_non_linear_link_to_another_sensor_is_used(rng, wander, hourly, draws):
    wind, holes = wander(3000, 0.8), gaps(3000, 60, 400)
    waves = np.abs(wind) + 0.2 * rng.standard_normal(3000)
    mi = mipy.impute(hourly(wind=wind, waves=np.where(holes, np.nan, waves)), m=10, seed=1)
    # No linear model of the wind does better than the waves' own deviation, 0.63.
    assert (draws(mi, "waves").mean(axis=0) - waves)[holes].std() < 0.35


def test_gaps_in_rough_spells_are_wider(rng, hourly, draws):
    rough, holes = np.arange(4000) // 200 % 2 == 1, gaps(4000, 1, 10)
    series = np.cumsum(rng.standard_normal(4000) * np.where(rough, 4, 1))
    mi = mipy.impute(hourly(y=np.where(holes, np.nan, series)), m=10, seed=1)
    spread = draws(mi, "y").std(axis=0)
    assert spread[holes & rough].mean() > 2 * spread[holes & ~rough].mean()


def test_directions_cross_north_and_are_calibrated(wander, hourly, draws):
    east, north, holes = wander(3000), 1 + wander(3000), gaps(3000, 4, 20)
    angle = np.degrees(np.arctan2(east, north)) % 360
    frame = hourly(speed=np.hypot(east, north), angle=angle)
    frame[holes] = np.nan
    mi = mipy.impute(frame, m=19, seed=1, kinds={"angle": "degrees", "speed": "positive"})
    errors = (draws(mi, "angle")[:, holes] - angle[holes] + 180) % 360 - 180
    assert np.median(arc(errors)) < 25
    assert ((errors.min(0) < 0) & (errors.max(0) > 0)).mean() == pytest.approx(0.9, abs=0.05)


def test_a_steady_direction_without_a_speed_is_calibrated(wander, hourly, draws):
    angle, holes = 20 * wander(380, 0.8) % 360, gaps(380, 1, 3)
    frame = hourly(angle=np.where(holes, np.nan, angle))
    filled = draws(mipy.impute(frame, m=19, seed=1, kinds={"angle": "degrees"}), "angle")
    errors = (filled[:, holes] - angle[holes] + 180) % 360 - 180
    assert ((errors.min(0) < 0) & (errors.max(0) > 0)).mean() == pytest.approx(0.9, abs=0.07)


def test_a_storm_can_exceed_the_record(wander, hourly, draws):
    wind = wander(2000, 0.9)
    waves = np.exp(0.4 * wind + 0.1 * wander(2000, 0.9))
    holes = wind > 2
    filled = draws(
        mipy.impute(hourly(wind=wind, hs=np.where(holes, np.nan, waves)), m=10, seed=1), "hs"
    )
    assert waves[~holes].max() < np.median(filled.max(axis=1)) < 1.5 * waves.max()


def test_calms_keep_their_share_and_their_runs(wander, hourly, draws):
    rain, holes = np.maximum(wander(2000, 0.9) - 0.3, 0), gaps(2000, 6, 20)
    mi = mipy.impute(
        hourly(rain=np.where(holes, np.nan, rain)), m=5, seed=1, kinds={"rain": "positive"}
    )
    dry = draws(mi, "rain") == 0
    assert dry[:, holes].mean() == pytest.approx((rain == 0).mean(), abs=0.05)
    switches = np.diff(dry)[:, holes[1:]].mean()
    assert switches == pytest.approx(np.diff(rain == 0).mean(), abs=0.04)


@pytest.mark.parametrize("levels", [2, 4, 10])
def test_categories_persist_through_a_short_gap(rng, hourly, levels):
    truth = np.repeat(rng.choice(list("abcdefghij")[:levels], 100), 15)
    holes = gaps(1500, 1, 7)
    mi = mipy.impute(hourly(sky=np.where(holes, None, truth)), m=3, seed=1)
    assert np.mean([(frame["sky"] == truth)[holes] for frame in mi]) > (0.8 if levels < 5 else 0.6)


def test_the_daily_cycle_runs_through_an_outage(rng, hourly, draws):
    cycle, holes = np.sin(np.arange(900) * np.pi / 12), gaps(900, 300, 700)
    series = np.where(holes, np.nan, cycle + 0.3 * rng.standard_normal(900))
    mean = draws(mipy.impute(hourly(y=series), m=10, seed=1), "y").mean(axis=0)
    assert np.corrcoef(mean[holes], cycle[holes])[0, 1] > 0.9


def test_long_gaps_at_either_end_return_to_the_climate(wander, hourly, draws):
    truth = wander(3000, 0.9)
    holes = np.abs(np.arange(3000) - 1500) > 600
    filled = draws(mipy.impute(hourly(y=np.where(holes, np.nan, truth)), m=30, seed=1), "y")
    for end in (filled[:, :800], filled[:, -800:]):
        assert end.mean() == pytest.approx(truth[~holes].mean(), abs=0.3)
        assert end.std(axis=1).mean() == pytest.approx(truth[~holes].std(), rel=0.2)


@pytest.mark.parametrize("noise", [0, 0.02])
@pytest.mark.parametrize("rows", [300, 2000])
def test_a_duplicate_sensor_is_followed_closely(rng, wander, hourly, draws, noise, rows):
    first = np.exp(0.5 * wander(rows))
    second = first * (1 + noise * rng.standard_normal(rows))
    holes = (np.arange(rows) > 0.3 * rows) & (np.arange(rows) < 0.6 * rows)
    mi = mipy.impute(hourly(a=first, b=np.where(holes, np.nan, second)), m=5, seed=1)
    assert np.abs(draws(mi, "b") / first - 1)[:, holes].mean() < 0.01 + 1.5 * noise


def test_an_exact_copy_is_followed_in_every_imputation(wander, hourly, draws):
    for seed in range(4):
        metres, holes = np.exp(0.5 * wander(2000)), np.arange(2000) // 600 == 1
        frame = hourly(metres=metres, feet=np.where(holes, np.nan, metres / 0.3048))
        drawn = draws(mipy.impute(frame, m=15, seed=seed), "feet")
        assert np.abs(0.3048 * drawn / metres - 1)[:, holes].mean(axis=1).max() < 0.02


def test_bounds_that_vary_by_row_hold_without_a_pile_up(wander, hourly, draws):
    gust = 10 + wander(1500)
    holes = gaps(1500, 10, 50)
    frame = hourly(gust=gust, wind=np.where(holes, np.nan, gust - np.abs(wander(1500, 0.5))))
    room = (gust - draws(mipy.impute(frame, m=3, seed=1, bounds={"wind": (0, "gust")}), "wind"))[
        :, holes
    ]
    assert room.min() > 0
    assert 0.02 < (room < 0.1).mean() < 0.12  # 0.08 of the true values lie this close


def test_bounds_far_from_the_data_give_distinct_draws(wander, hourly, draws):
    holes = gaps(200, 2, 20)
    mi = mipy.impute(
        hourly(y=np.where(holes, np.nan, wander(200))), m=1, seed=1, bounds={"y": (50, 60)}
    )
    filled = draws(mi, "y")[0, holes]
    assert ((filled > 50) & (filled < 60)).all()


def test_small_counts_keep_their_frequencies(rng, wander, hourly, draws):
    truth, holes = rng.poisson(np.exp(0.5 * wander(3000, 0.8))), gaps(3000, 3, 10)
    mi = mipy.impute(hourly(n=pd.array(np.where(holes, None, truth), "Int64")), m=4, seed=1)
    filled = draws(mi, "n")[:, holes]
    for count in range(4):
        assert (filled == count).mean() == pytest.approx((truth[~holes] == count).mean(), abs=0.025)


def test_independent_hours_stay_independent(draws):
    data = mipy.datasets.simulated_buoy()
    mi, holes = mipy.impute(data, "timeseries", m=10, seed=1), data["wave_height"].isna().to_numpy()
    filled = draws(mi, "wave_height")
    assert (
        abs(np.corrcoef(filled[:, 1:][:, holes[1:]].flat, filled[:, :-1][:, holes[1:]].flat)[0, 1])
        < 0.1
    )
    assert filled[:, holes].mean() == pytest.approx(data["wave_height"].mean(), rel=0.1)
    link = np.mean(
        [
            pd.Series(each[holes]).corr(data["wind_speed"][holes].reset_index(drop=True))
            for each in filled
        ]
    )
    assert link == pytest.approx(data["wave_height"].corr(data["wind_speed"]), abs=0.12)

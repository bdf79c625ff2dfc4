"""A sensor's stray readings must not make every gap rough, and real bursts are not strays."""

import numpy as np
import pytest

import mipy
from mipy.errors import RepairWarning
from mipy.models.timeseries.physics.faults import find_faults


def test_two_stray_zeros_are_kept_reported_and_not_learnt_from(wander, hourly, draws):
    truth = 20 + 3 * wander(1500, 0.998)
    frame = hourly(y=truth)
    frame.iloc[700:900], frame.iloc[[200, 1200]] = np.nan, 0
    with pytest.warns(RepairWarning, match=r"y: has lone spikes \(2, the first at 2020-01-09T08"):
        drawn = draws(mipy.impute(frame, m=5, seed=1), "y")
    assert (drawn[:, [200, 1200]] == 0).all()
    assert np.diff(drawn[:, 700:900]).std() < 1.5 * np.diff(truth).std()


def test_jumps_bursts_and_heavy_tails_are_not_spikes(wander, rng):
    smooth, slots = wander(3000, 0.999), np.arange(3000)
    rain = np.where(rng.random(3000) < 0.003, 10.0, 0)
    isolated = np.where((abs(slots - 1500) < 300) & (slots != 1500), np.nan, smooth)
    isolated[1500] += 10
    for series in (smooth + 10 * (slots > 1500), rain, rng.standard_cauchy(3000), isolated):
        assert not find_faults(series)


def test_a_failing_thermometer_does_not_send_september_to_winter(sample_data, draws):
    with pytest.warns(mipy.MipyWarning):
        buoy = mipy.read(sample_data / "ndbc" / "44014h1999.txt.gz")
        mi = mipy.impute(buoy, m=3, seed=1)
    september = draws(mi, "WTMP")[:, buoy.index.month == 9]
    assert september.min() > 15 and np.quantile(september, 0.01) > 17
    assert np.quantile(abs(np.diff(september)), 0.99) < 2.2  # as in the roughest observed month


@pytest.mark.parametrize(
    ("what", "readings"),
    [
        ("stuck readings", lambda truth, rng: truth[1000]),
        ("stuck readings", lambda truth, rng: -999.0),
        ("runs of impossible readings", lambda truth, rng: 60 + rng.standard_normal(200) / 5),
    ],
)
def test_a_run_of_faults_is_reported_and_not_learnt_from(
    rng, wander, hourly, draws, what, readings
):
    truth = 20 + 3 * wander(3000, 0.995)
    frame = hourly(y=truth)
    frame.iloc[1000:1200, 0], frame.iloc[2000:2400] = readings(truth, rng), np.nan
    with pytest.warns(RepairWarning, match=rf"y: has {what} \(200, the first at 2020-02-11T16"):
        drawn = draws(mipy.impute(frame, m=8, seed=1), "y")
    assert (drawn[:, 1000:1200] == frame["y"].to_numpy()[1000:1200]).all()
    sizes = np.diff(drawn[:, 2000:2400]).std(axis=1) / np.diff(truth).std()
    assert np.median(sizes) == pytest.approx(1, abs=0.3)
    assert np.abs(drawn[:, 2000:2400] - 20).max() < 25


def test_calms_ice_and_coarse_readings_are_not_stuck(wander):
    season = 6 + 10 * np.sin(np.arange(9000) * 2 * np.pi / 9000)
    calms, ice = np.maximum(wander(9000, 0.97) + 1, 0), np.maximum(season + wander(9000, 0.99), 0)
    for series in (calms, ice.round(2), (season + wander(9000, 0.999)).round(1), season.round()):
        assert not find_faults(series)

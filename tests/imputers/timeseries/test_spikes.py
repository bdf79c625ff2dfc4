"""A sensor's stray readings must not make every gap rough, and real bursts are not strays."""

import numpy as np
import pytest

import mipy
from mipy.errors import RepairWarning
from mipy.models.timeseries.spikes import find_spikes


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
        assert len(find_spikes(series)) == 0


def test_a_failing_thermometer_does_not_send_september_to_winter(sample_data, draws):
    with pytest.warns(mipy.MipyWarning):
        buoy = mipy.read(sample_data / "ndbc" / "44014h1999.txt.gz")
        mi = mipy.impute(buoy, m=3, seed=1)
    september = draws(mi, "WTMP")[:, buoy.index.month == 9]
    assert september.min() > 17
    assert np.quantile(abs(np.diff(september)), 0.99) < 1.6

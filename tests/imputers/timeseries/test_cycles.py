"""Cycles are found where they are, continued through gaps, and not found where they are not."""

import numpy as np
import pandas as pd
import pytest

import mipy
from mipy.models.timeseries.cycles import frequencies
from mipy.models.timeseries.cycles.harmonics import fit_harmonics

#: Speeds in degrees an hour, from the standard tables: M2, S2, N2, K1, O1, M4, MS4 and M6.
SPEEDS = [28.9841042, 30, 28.4397295, 15.0410686, 13.9430356, 57.9682084, 58.9841042, 86.9523127]


def logged(mi, event):
    return " ".join(entry.message for entry in mi.log if entry.event == event)


def test_the_candidates_hold_the_tabulated_tides():
    rates = frequencies.candidates()[0] * 15
    assert np.abs(rates[:, None] - SPEEDS).min(axis=0).max() < 1e-5


def test_a_tide_keeps_its_phase_through_a_fortnight(rng, wander, hourly, draws):
    phases = np.radians(np.outer(np.arange(3000), SPEEDS)) + rng.uniform(0, 6, len(SPEEDS))
    tide = np.cos(phases) @ [0.8, 0.2, 0.12, 0.08, 0.1, 0.17, 0.1, 0.05]
    frame = hourly(level=tide + 0.1 * wander(3000, 0.9))
    frame.iloc[1500:1836] = np.nan
    mi = mipy.impute(frame, m=8, seed=1)
    assert (draws(mi, "level").mean(axis=0) - tide)[1500:1836].std() < 0.07
    assert "a tide with" in logged(mi, "cycles")


def test_a_tidal_current_keeps_turning(wander, hourly, draws):
    phase = np.radians(np.arange(2000) * SPEEDS[0])
    angle = (
        np.degrees(np.angle(np.exp(1j * phase) + 0.2 * (wander(2000) + 1j * wander(2000)))) % 360
    )
    frame = hourly(flow=angle)
    frame.iloc[1000:1300] = np.nan
    filled = draws(mipy.impute(frame, m=3, seed=1, kinds={"flow": "degrees"}), "flow")
    assert np.abs((filled - angle + 180) % 360 - 180)[:, 1000:1300].mean() < 25


def test_the_working_week_is_kept(rng, hourly, draws):
    frame = hourly(load=rng.normal(20, 3, 2000))
    working = (frame.index.hour >= 8) & (frame.index.hour < 18) & (frame.index.day_of_week < 5)
    frame["load"] += 60 * working
    frame.iloc[1000:1168] = np.nan
    mi = mipy.impute(frame, m=4, seed=1)
    assert (draws(mi, "load") - 20 - 60 * working)[:, 1000:1168].std() == pytest.approx(3, rel=0.3)
    assert "weekly" in logged(mi, "cycles")


def test_the_sun_never_shines_at_night_and_days_change_with_the_season(wander, draws):
    times = pd.date_range("2020-01-01", periods=8760, freq="h")
    tilt = -0.41 * np.cos(2 * np.pi * (times.day_of_year.to_numpy() + 10) / 365)
    height = 0.77 * np.sin(tilt) - 0.64 * np.cos(tilt) * np.cos(np.pi * times.hour.to_numpy() / 12)
    sun = 900 * np.maximum(height, 0) * (0.6 + 0.35 * np.tanh(wander(8760)))
    holes = np.isin(times.month, [6, 11]) & (times.day < 21)
    filled = draws(
        mipy.impute(pd.DataFrame({"sun": np.where(holes, np.nan, sun)}, times), m=4, seed=1), "sun"
    )
    assert (filled[:, holes & (height < -0.1)] == 0).all()
    assert (filled[:, holes & (height > 0.1)] > 0).mean() > 0.97
    for month in (6, 11):
        rows = holes & (times.month == month)
        assert filled[:, rows].mean() == pytest.approx(sun[rows].mean(), rel=0.35)


@pytest.mark.parametrize("memory", [0, 0.95])
def test_noise_seldom_has_cycles(wander, memory):
    days = np.arange(2000) / 24
    found = [fit_harmonics(days, wander(2000, memory)[:, None], 1 / 24).families for _ in range(40)]
    assert sum(map(bool, found)) <= 2

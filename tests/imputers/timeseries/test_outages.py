"""Long gaps: their seasons, their slow anomalies, other records, and knowing when to warn."""

import numpy as np
import pandas as pd
import pytest

import mipy
from mipy.errors import DataError, OptionError, RepairWarning


@pytest.fixture
def decades(wander):
    """Thirty simulated years of days, whose weather is twice as variable in winter."""
    times = pd.date_range("1990-01-01", periods=10_950, freq="D")
    winter = np.cos(2 * np.pi * times.day_of_year.to_numpy() / 365.25)
    slow, weather = wander(len(times), 0.995), wander(len(times), 0.6)
    return pd.DataFrame(
        {"temp": 12 - 8 * winter + 0.7 * slow + (1.5 + 0.5 * winter) * weather}, times
    )


def test_the_means_and_spreads_of_missing_years_are_calibrated(decades, draws):
    holes = decades.index.year % 3 == 1
    filled = draws(mipy.impute(decades.mask(holes[:, None]), m=19, seed=1), "temp")
    both = pd.DataFrame(np.vstack([decades["temp"], filled]).T, decades.index)[holes]
    means = both.groupby(both.index.year).mean()
    # Without a slow part, the draws' annual means would vary a third as much.
    errors = means[0] - means.iloc[:, 1:].mean(axis=1)
    assert 0.6 < means.iloc[:, 1:].std(axis=1).mean() / np.sqrt((errors**2).mean()) < 1.7
    changes = both.diff().groupby(both.index.month).std().loc[[1, 7]]
    np.testing.assert_allclose(changes.iloc[:, 1:].mean(axis=1), changes[0], rtol=0.2)


def test_a_trend_runs_through_a_gap_of_years(decades, draws):
    rise = np.linspace(-4, 4, len(decades))
    frame = decades.add(rise, axis=0)
    holes = (frame.index.year >= 2013) & (frame.index.year < 2018)
    mi = mipy.impute(frame.mask(holes[:, None]), m=5, seed=1)
    assert draws(mi, "temp")[:, holes].mean() == pytest.approx(12 + rise[holes].mean(), abs=0.8)
    assert "a trend" in repr(mi.log)


def test_a_column_seen_in_two_years_of_thirty_gets_a_warning_whose_remedies_work(decades, rng):
    frame = decades[::5].assign(
        dew=lambda d: (d["temp"] + rng.normal(size=len(d))).where(d.index.year < 1992)
    )
    with pytest.warns(RepairWarning, match="dew: was observed in only 2 years of 30 years"):
        mipy.impute(frame, m=1, seed=1)
    for remedy in ({"max_gap": "30D"}, {"where": {"dew": False}}):
        mi = mipy.impute(frame, m=1, seed=1, **remedy)
        assert not mi.log.repairs and mi[0]["dew"].count() == frame["dew"].count()


@pytest.fixture
def buoy_and_model(wander, hourly):
    smooth = [np.convolve(wander(2024, 0.9), np.hanning(25) / 12, "valid") for _ in range(2)]
    model = hourly(u=smooth[0], v=smooth[1])
    buoy = hourly(speed=np.hypot(*smooth) + 0.05 * np.abs(wander(2000, 0.8)))
    return buoy, model[::6]


def test_a_coarser_record_predicts_and_is_not_returned(buoy_and_model, draws, tmp_path):
    buoy, model = buoy_and_model
    frame = buoy.copy()
    frame.iloc[800:1200] = np.nan
    local = model.tz_localize("UTC").tz_convert("Asia/Tokyo")
    mi = mipy.impute(
        frame, m=5, seed=1, auxiliary=[local[["u", "v"]], model["u"].rename("east")[:200]]
    )
    errors = draws(mi, "speed").mean(axis=0) - buoy["speed"].to_numpy()
    assert errors[800:1200].std() < 0.2 * buoy["speed"].std()
    assert list(mi[0]) == ["speed"]
    mi.save(tmp_path / "saved.nc")
    again = mipy.load(tmp_path / "saved.nc").impute_new(frame.iloc[700:1000])
    assert (again[0] - buoy).std().item() < 0.3 * buoy["speed"].std()


def test_the_command_takes_auxiliary_files(buoy_and_model, tmp_path, run_cli):
    buoy, model = buoy_and_model
    buoy.mask(np.arange(2000)[:, None] % 100 > 90).to_csv(tmp_path / "buoy.csv")
    model.to_csv(tmp_path / "model.csv")
    flags = ["-o", tmp_path / "out.nc", "-m", 1, "--auxiliary", tmp_path / "model.csv"]
    assert run_cli("impute", tmp_path / "buoy.csv", *flags)[0] == 0
    assert "3 of 3 auxiliary columns" in repr(mipy.load(tmp_path / "out.nc").log)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        (lambda model: model.shift(freq="3000D"), DataError, "Check their dates"),
        (lambda model: model.reset_index(drop=True), DataError, "not indexed by time"),
        (lambda model: model * 0, DataError, "no column that varies"),
        (lambda model: "model.nc", OptionError, "mipy.read"),
    ],
)
def test_an_unusable_auxiliary_record_is_refused(buoy_and_model, change, error, message):
    buoy, model = buoy_and_model
    buoy.iloc[5] = np.nan
    with pytest.raises(error, match=message):
        mipy.impute(buoy, m=1, seed=1, auxiliary=change(model))


def test_a_delta_shifts_the_draws_and_keeps_bounds_and_orders(wander, hourly, draws):
    wind = np.exp(0.5 * wander(380))
    frame = hourly(wind=wind, gust=wind * (1.1 + 0.2 * np.abs(wander(380, 0.3))))
    frame.iloc[100:140] = np.nan
    plain, up, down = (mipy.impute(frame, m=3, seed=1, delta={"wind": d}) for d in (0, 2, -2))
    assert up.method == "timeseries"
    np.testing.assert_allclose((draws(up, "wind") - draws(plain, "wind"))[:, 100:140], 2)
    assert (draws(up, "gust") >= draws(up, "wind")).all()
    assert (
        draws(
            mipy.impute(frame, m=3, seed=1, delta={"wind": -2}, kinds={"wind": "positive"}), "wind"
        ).min()
        > 0
    )
    assert draws(down, "wind")[:, 100:140].mean() < draws(plain, "wind")[:, 100:140].mean()


def test_a_series_has_traces_and_can_be_resumed(wander, hourly, draws):
    frame = hourly(y=wander(300))
    frame.iloc[100:104] = np.nan
    mi = mipy.impute(frame, m=4, seed=1)
    longer = mi.resume(6)
    assert (mi.traces["iteration"].max(), longer.traces["iteration"].max()) == (2, 8)
    last = longer.traces.query("iteration == 8 and statistic == 'mean'")["value"]
    np.testing.assert_allclose(last, draws(longer, "y")[:, 100:104].mean(axis=1))
    assert not longer.log.repairs


def test_overimputation_hides_stretches_as_long_as_the_outage(wander, hourly):
    frame = hourly(y=wander(1500, 0.9))
    frame.iloc[500:750], frame.iloc[::37] = np.nan, np.nan
    check = mipy.diagnostics.overimpute(mipy.impute(frame, m=1, seed=1), m=9)
    outages = check.outages.loc["y"]
    assert (outages["gap"], outages["hidden"], check.table.loc["y", "longest"]) == (250, 250, 250)
    assert outages["stretches"] == 3 and outages["coverage"] == pytest.approx(0.8, abs=0.15)


def test_imputations_do_not_depend_on_their_order(rng, wander):
    """Calms are drawn anew in each imputation, so nothing shared may be learnt from one's draw."""
    from mipy.driver.group import prepare_group
    from mipy.driver.job import make_job

    hours = pd.date_range("2020", periods=1500, freq="h")
    frame = pd.DataFrame(
        {"wind": np.maximum(1.3 + wander(1500, 0.8), 0), "b": wander(1500, 0.9)}, hours
    )
    frame.iloc[600:900, 0] = np.nan
    job = make_job(frame, {"method": "timeseries"}, m=2, seed=1)
    alone, second = prepare_group(job, None), prepare_group(job, None)
    second.impute(0)
    np.testing.assert_array_equal(alone.impute(1).cells[0], second.impute(1).cells[0])

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import mipy
from mipy.climate import normals, return_levels
from mipy.errors import DataError, DataWarning, FitWarning, OptionError

R = json.loads(Path(__file__).with_name("reference.json").read_text())
LIMITS = ["estimate", "conf_low", "conf_high"]
pytestmark = pytest.mark.filterwarnings("error::mipy.errors.MipyWarning")


@pytest.fixture(scope="module")
def daily():
    """R's simulated series, with the days that no fit reads set low."""
    frame = pd.DataFrame({"hs": 1.0}, pd.date_range("1990", "2019-12-31", name="time"))
    frame.iloc[R["day"], 0] = R["value"]
    return frame


def imputed(frame, years, fills):
    """The years lost, and each set's one storm in each of them."""
    lost = frame.index.year.isin(years)
    storm = frame.index.day_of_year == 40
    sets = [frame.mask(pd.Series(lost, frame.index), axis=0)]
    sets += [frame.assign(hs=np.where(lost, np.where(storm, f, 1), frame.hs)) for f in fills]
    return mipy.MI.from_long(pd.concat([d.assign(**{".imp": n}) for n, d in enumerate(sets)]))


def test_annual_maxima_agree_with_evd(daily):
    found = return_levels(daily, "hs", [10, 50])
    np.testing.assert_allclose(found.parameters.iloc[0], R["gev"], atol=2e-4)
    np.testing.assert_allclose(found.table[LIMITS], [R["gev_10"], R["gev_50"]], 1e-3)
    gumbel = return_levels(daily, "hs", 50, shape="zero").table
    np.testing.assert_allclose(gumbel[LIMITS], [R["gumbel_50"]], 1e-3)
    lowest = return_levels(-daily, "hs", 50, tail="low").table
    np.testing.assert_allclose(-lowest[["estimate", "conf_high", "conf_low"]], [R["gev_50"]], 1e-3)


def test_peaks_agree_with_evd(daily):
    found = return_levels(daily, "hs", 50, method="peaks", threshold=R["threshold"])
    assert len(found.extremes) == R["peaks"]
    np.testing.assert_allclose(found.parameters[["scale", "shape"]].iloc[0], R["gpd"], atol=2e-4)
    (estimate, low, high), theirs = found.table[LIMITS].iloc[0], R["gpd_50"]
    assert estimate == pytest.approx(theirs[0], 1e-4)
    # evd takes the rate of storms as known, which makes its limits a little narrower.
    assert 0.99 * theirs[1] < low < theirs[1] and theirs[2] < high < 1.01 * theirs[2]


@pytest.mark.parametrize("shape", [-0.3, 0.25])
def test_limits_lie_where_scipys_profile_puts_them(shape):
    maxima = stats.genextreme(-shape, 1000, 3).rvs(25, random_state=2)
    frame = pd.DataFrame({"p": maxima}, pd.period_range("1990", periods=25, freq="Y"))

    def least(level):
        def loss(point):
            scale = np.exp(point[1])
            centre = level - scale * stats.genextreme.isf(1 / 50, point[0])
            return min(stats.genextreme.nnlf((point[0], centre, scale), maxima), 1e9)

        return optimize.minimize(loss, [0.01, np.log(level - 1000) - 1], method="Nelder-Mead").fun

    best, *ends = map(least, return_levels(frame, "p", 50).table[LIMITS].iloc[0])
    np.testing.assert_allclose(2 * (np.array(ends) - best), 3.841, atol=0.03)


def test_the_gaps_widen_the_interval_by_rubins_amount(daily):
    years, options = range(1990, 1991), {"periods": 50, "shape": "zero"}
    mi = imputed(daily, years, [4, 6, 8, 10, 12])
    each = pd.concat([return_levels(frame, "hs", **options).table for frame in mi])
    found = return_levels(mi, "hs", **options)
    within = ((each.conf_high - each.conf_low) ** 2).mean() / 3.92**2
    between = 1.2 * each.estimate.var()
    row = found.table.iloc[0]
    assert row.estimate == pytest.approx(each.estimate.mean())
    assert row.conf_high - row.conf_low == pytest.approx(3.92 * np.sqrt(within + between), 0.02)
    assert row["lambda"] == pytest.approx(between / (within + between), 0.05)
    assert between > 0.1 * within and found.extremes["imputed"].sum() == 5


def test_absent_years_are_neither_maxima_nor_exposure(daily):
    short = daily[~daily.index.year.isin(range(1995, 2005)) | (daily.index.month == 7)]
    with pytest.warns(DataWarning, match="1995.*min_coverage"):
        assert len(return_levels(short, "hs").extremes) == 20
    with pytest.warns(DataWarning, match="69% of the record"):
        found = return_levels(short, "hs", method="peaks", threshold=3.2)
    assert found.parameters["rate"][0] == pytest.approx(len(found.extremes) / 20.85, 1e-3)


def test_few_extremes_get_a_warning_whose_remedies_work(daily):
    with pytest.warns(FitWarning, match="8 extremes"):
        return_levels(daily[:"1997"], "hs", 10)
    return_levels(daily[:"1997"], "hs", 10, shape="zero")
    return_levels(daily[:"1997"], "hs", 10, method="peaks", threshold=3)


def test_a_station_must_be_chosen(daily):
    both = pd.concat([daily.assign(station="a"), (2 * daily).assign(station="b")])
    with pytest.raises(OptionError, match="station="):
        return_levels(both, "hs")
    found = return_levels(both, "hs", 50, station="b").table
    np.testing.assert_allclose(found[LIMITS], [2 * np.array(R["gev_50"])], 1e-3)


@pytest.mark.parametrize(
    ("rows", "options", "error", "words"),
    [
        (1200, {}, DataError, "method='peaks'"),
        (None, {"periods": 1}, OptionError, "method='peaks'"),
        (None, {"threshold": 3}, OptionError, "method='peaks'"),
        (None, {"method": "peaks", "threshold": 9}, DataError, "10 storms"),
        (None, {"method": "peaks", "separation": 48}, OptionError, "'48h'"),
    ],
)
def test_refusals(daily, rows, options, error, words):
    with pytest.raises(error, match=words):
        return_levels(daily[:rows], "hs", **options)


def test_normals_take_each_year_as_one_observation(daily):
    mi = imputed(daily, [1991, 1992], [4, 9, 30])
    yearly = [frame.hs[frame.index.month == 2].groupby(lambda t: t.year).max() for frame in mi]
    expected = mipy.pool([(y.mean(), y.var() / 30) for y in yearly], df_complete=29).table
    found = normals(mi, "hs", "max")
    np.testing.assert_allclose(found.loc[2, LIMITS], expected[LIMITS].iloc[0])
    assert normals(mi, "hs", per="season")["years"].tolist() == [29, 30, 30, 30]

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mipy
from mipy.errors import DataError, OptionError
from mipy.models import fit_hmm, fit_latent_class
from mipy.models.regimes.transition.timeline import Clock
from mipy.table import encode

QUICK = {"components": 2, "seed": 1, "starts": 1, "tolerance": 1e-11}


@pytest.fixture(scope="module")
def fit(sea):
    return fit_hmm(sea, **QUICK)


def test_the_fit_is_the_maximum_over_two_stations_with_absent_hours(sea, check_maximum):
    data = sea[["pressure"]].iloc[:240].assign(station=np.repeat(["a", "b"], 120))
    data = data.set_axis(sea.index[np.arange(240) % 120]).dropna()
    hours = ((data.index - data.index[0]) / pd.Timedelta("1h")).to_numpy(int)
    moves = np.diff(hours, prepend=hours[-1])

    def loglike(values):
        away, back = values[0, "", "to 1"], values[1, "", "to 0"]
        matrix, total = np.array([[1 - away, away], [back, 1 - back]]), 0
        mean, sd = ([values[k, "pressure", name] for k in (0, 1)] for name in ("mean", "sd"))
        odds = None
        for move, density in zip(moves, stats.norm.pdf(data[["pressure"]], mean, sd), strict=True):
            fresh = np.array([back, away]) / (away + back)
            odds = (fresh if move < 0 else odds @ np.linalg.matrix_power(matrix, move)) * density
            total += np.log(odds.sum())
            odds /= odds.sum()
        return total

    dependent = [(k, "", name) for k in (0, 1) for name in ("weight", f"to {k}")]
    check_maximum(fit_hmm(data.sample(frac=1, random_state=1), **QUICK), loglike, dependent)


def test_persistence_is_recovered(sea, fit):
    moves = fit.estimates.loc[[(0, "", "to 1"), (1, "", "to 0")]]
    assert (abs(moves.estimate - 0.1) < 2.5 * moves.std_error).all()
    np.testing.assert_allclose(fit.dwell_times, 1 / moves.estimate)
    np.testing.assert_allclose(fit.weights @ fit.transitions.to_numpy(), fit.weights)
    assert fit.bic < fit_latent_class(sea, 2, seed=1).bic - 100
    assert (fit.path == fit.classes).mean() > 0.97 and fit.freq == pd.Timedelta("1h")
    again = fit_hmm(fit.simulate(4000, seed=1), **{**QUICK, "tolerance": 1e-4})
    np.testing.assert_allclose(np.sort(again.dwell_times), np.sort(fit.dwell_times), rtol=0.25)


def test_a_cells_expectation_ignores_the_cell_and_uses_its_neighbours(sea, fit, densities):
    own = [fit.estimates["estimate"].loc[k].to_dict() for k in (0, 1)]
    hidden = sea.copy()
    hidden.iloc[(row := sea.pressure.notna().argmax() + 50), 2] = np.nan
    assert not np.isnan(sea.pressure.iloc[row])
    cells = np.array([densities(hidden, each).prod(axis=1) for each in own]).T
    matrix, ahead, behind = fit.transitions.to_numpy(), fit.weights.to_numpy(), np.ones(2)
    for density in cells[:row]:
        ahead = (ahead * density) @ matrix / (ahead @ density)
    for density in cells[:row:-1]:
        behind = matrix @ (density * behind) / (density @ behind)
    odds = ahead * cells[row] * behind
    assert fit.expected().pressure.iloc[row] == pytest.approx(
        odds @ fit.means.pressure / odds.sum(), abs=1e-8
    )


def test_every_way_to_give_times_and_stations_agrees(sea):
    data = sea.mask((np.arange(400) % 20 > 15)[:, None] & np.ones(5, bool)).assign(
        station=np.arange(400) // 200
    )
    short = data[np.arange(400) % 20 <= 15]
    hours = np.flatnonzero(np.arange(400) % 20 <= 15)
    fits = [
        fit_hmm(data, **QUICK),
        fit_hmm(short, **QUICK),
        fit_hmm(data.reset_index(drop=True), **QUICK),
        fit_hmm(short.reset_index(), **QUICK),
        fit_hmm(
            short.rename(columns={"station": "buoy"}).set_index("buoy", append=True),
            **QUICK,
        ),
        fit_hmm(
            short.rename(columns={"station": "id"}).assign(hour=hours),
            time="hour",
            station="id",
            **QUICK,
        ),
    ]
    np.testing.assert_allclose([each.loglike for each in fits], fits[0].loglike, atol=1e-6)
    assert abs(fit_hmm(short.reset_index(drop=True), **QUICK).loglike - fits[0].loglike) > 1


def lay(minutes, freq=None):
    index = pd.Timestamp("2020") + pd.to_timedelta(minutes, "min")
    table = encode(pd.DataFrame({"x": np.arange(len(index)) / 2}, index))
    timeline = Clock.of(table, None, None, freq).lay(table)
    return timeline.slots.tolist(), np.flatnonzero(timeline.starts).tolist()


def test_timelines():
    assert lay([0, 60, 119, 181, 181, 240, 420]) == ([0, 1, 2, 3, 3, 4, 7], [0])
    assert lay([0, 60, 120, 130, 140]) == ([0, 6, 12, 13, 14], [0])
    assert lay([0, 30, 60, 90, 120], "h") == ([0, 0, 1, 1, 2], [0])
    assert lay([0, 60, None, 10**7, 10**7 + 60]) == ([0, 1, 4, 2, 3], [0, 2, 4])


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"freq": "fortnight"}, OptionError, "duration"),
        ({"freq": "60"}, OptionError, "duration"),
        ({"freq": 2}, OptionError, "duration"),
        ({"time": "sky"}, DataError, "dates or numbers"),
        ({"station": "buoy"}, OptionError, "Unknown column in station"),
        ({"station": ["a", "b"]}, OptionError, "one column"),
    ],
)
def test_bad_options(sea, options, error, words):
    with pytest.raises(error, match=words):
        fit_hmm(sea, seed=1, **options)


def test_stacked_records_need_their_station(sea):
    with pytest.raises(DataError, match="station="):
        fit_hmm(pd.concat([sea, sea]), seed=1)


@pytest.mark.filterwarnings("ignore::mipy.errors.DataWarning")
def test_real_records(sample_data):
    buoy = mipy.read(sample_data / "ndbc" / "44014h1999.txt.gz")[["WVHT", "MWD", "WSPD", "WDIR"]]
    kinds = {"Wave.Dir": "radians", "Wave.Hs": "positive"}
    adriatic = pd.read_csv(sample_data / "tables" / "adriatic_wind_waves.csv")[["row", *kinds]]
    for found in (
        fit_hmm(buoy, 3, seed=1, starts=2),
        fit_hmm(adriatic, 3, kinds, 1, time="row", starts=2),
    ):
        assert found.converged and (found.dwell_times > 5).all()
        assert found.estimates.std_error.notna().mean() > 0.8
    assert found.expected()["Wave.Dir"].between(-np.pi, np.pi).all()

from itertools import groupby

import numpy as np
import pandas as pd
import pytest

import mipy
from mipy import this_record
from mipy.analysis.records.spread import interval
from mipy.errors import DataError, DataWarning, OptionError

pytestmark = pytest.mark.filterwarnings("error::mipy.errors.MipyWarning")


def average(mi, function):
    return np.mean([function(frame) for frame in mi], axis=0)


@pytest.mark.parametrize("m", [2, 5, 20, 39, 100])
def test_an_interval_holds_one_more_draw(m, rng):
    draws = rng.standard_normal((m + 1, 20_000))
    found = interval(draws[1:], 0.05)
    inside = (found["conf_low"] <= draws[0]) & (draws[0] <= found["conf_high"])
    assert inside.mean() == pytest.approx(0.95, abs=0.006)


def test_evaluate_takes_numbers_series_and_tables(mi):
    one = mi.evaluate(lambda d: d.hs.mean()).iloc[0]
    assert one.conf_low < one.estimate < one.conf_high
    assert one.estimate == pytest.approx(average(mi, lambda d: d.hs.mean()))
    table = mi.evaluate(lambda d: d[["hs", "tp"]].resample("YS").max())
    assert table.loc[(pd.Timestamp("2002"), "tp")].tolist() == [mi.data.tp["2002"].max()] * 3
    top = max(frame.hs.mean() for frame in mi)
    assert mi.evaluate(lambda d: d.hs.mean() == top).iloc[0].tolist() == pytest.approx([0.2, 0, 1])
    assert len(mi.evaluate(lambda d: np.quantile(d.hs, [0.1, 0.9]))) == 2
    with pytest.raises(OptionError, match="must return a number"):
        mi.evaluate(lambda d: d.hs.idxmax())


def test_evaluate_keeps_directions_on_the_circle(mi):
    def figures(d):
        return {"mean": mipy.circular.mean(d.dir["2001-03"], 360), "count": d.dir.count()}

    assert np.ptp([figures(d)["mean"] for d in mi]) > 300
    table = mi.evaluate(figures)
    assert abs(mipy.circular.difference(table.estimate["mean"], 0, 360)) < 5
    assert table.conf_high["mean"] - table.conf_low["mean"] < 40
    assert table.estimate["count"] == len(mi.data)


def test_evaluate_says_when_a_figure_is_in_some_sets_only(mi):
    def counts(d):
        return d.hs["2001-03"].round(1).value_counts().sort_index()

    with pytest.warns(DataWarning, match="fill_value=0"):
        mi.evaluate(counts)
    assert mi.evaluate(counts, fill_value=0).estimate.sum() == pytest.approx(124)


@pytest.mark.parametrize("statistic", ["mean", "max", "min", "std", "median", "sum", 0.9])
def test_values_are_pandas_own(mi, statistic):
    def monthly(d):
        months = d.hs.resample("MS")
        return months.agg(statistic) if isinstance(statistic, str) else months.quantile(statistic)

    table = this_record.values(mi, "hs", statistic, per="month")
    np.testing.assert_allclose(table.estimate, average(mi, monthly))
    np.testing.assert_allclose(table.share_imputed, mi.data.hs.isna().resample("MS").mean())
    assert (table.conf_low == table.conf_high)["2002-01":].all()
    assert table.conf_low["2001-03"] < table.conf_high["2001-03"]


def test_seasons_and_years_that_start_in_july(mi):
    table = this_record.values(mi, "hs", per="season").estimate
    assert table["2002 DJF"] == pytest.approx(
        average(mi, lambda d: d.hs["2001-12":"2002-02"].mean())
    )
    assert table.isna().tolist() == [True, *[False] * 7, True]
    table = this_record.values(mi, "hs", year_start=7).estimate
    assert table[2001] == pytest.approx(average(mi, lambda d: d.hs["2001-07":"2002-06"].mean()))


def test_directions_are_averaged_on_the_circle(mi):
    table = this_record.values(mi, "dir", per="month")
    assert np.abs(mipy.circular.difference(table.estimate, 0, 360)).max() < 10
    with pytest.raises(DataError, match="is a direction"):
        this_record.values(mi, "dir", "max")


def test_rows_count_by_their_time_and_absent_rows_are_reported(mi):
    slower = mi.pipe(
        lambda d: d.assign(hs=1.0 + (d.index.month > 6))[(d.index.month > 6) | (d.index.hour == 0)]
    )
    np.testing.assert_allclose(this_record.values(slower, "hs").estimate, 1 + 184 / 365, 2e-3)
    holed = mi.pipe(lambda d: d.drop(d.loc["2002-02":"2002-05"].index))
    with pytest.warns(DataWarning, match="'2002' is left out"):
        assert this_record.values(holed, "hs").estimate.isna().tolist() == [False, True]
    table = this_record.values(holed, "hs", min_coverage=0.5)
    assert table.estimate.notna().all() and table.share_missing[2002] == pytest.approx(120 / 365)


def test_stations_times_in_a_column_and_zones(mi):
    expected = this_record.values(mi, "hs").estimate.to_numpy()

    def stacked(d):
        both = pd.concat([d.assign(station="b", hs=2 * d.hs), d.assign(station="a")])
        return both.tz_localize("Etc/GMT-9").reset_index().iloc[::-1]

    table = this_record.values(mi.pipe(stacked), "hs").estimate
    np.testing.assert_allclose([table["a"], table["b"]], [expected, 2 * expected])
    with pytest.raises(DataError, match="by="):
        this_record.values(mi.pipe(lambda d: stacked(d).drop(columns="station")), "hs")


def test_the_time_that_the_imputation_used_is_used(mi):
    data = mi.data.loc["2001-01", ["hs"]]
    data = data.reset_index(drop=True).assign(when=data.index.astype(str))
    timed = mipy.impute(data, "timeseries", time="when", m=2, seed=1, workers=1)
    found = this_record.values(timed.assign(hs=lambda d: 2 * d.hs), "hs", per="month").estimate
    assert found["2001-01"] == pytest.approx(2 * average(timed, lambda d: d.hs.mean()))
    with pytest.raises(DataError, match="no calendar"):
        this_record.values(timed.assign(when=range(len(data))), "hs")


def test_fills_that_ignore_time_get_a_warning(mi):
    timeless = mipy.impute(mi.data[["hs"]], "sample", m=2, seed=1, iterations=1, workers=1)
    with pytest.warns(DataWarning, match="method='timeseries'"):
        this_record.values(timeless, "hs")


def test_exceedance_hours(mi):
    table = this_record.exceedance_hours(mi, "hs", 2)
    expected = average(mi, lambda d: 6 * (d.hs > 2).resample("YS").sum())
    np.testing.assert_allclose(table.estimate, expected)
    assert table.conf_low[2001] >= 6 * (mi.data.hs["2001"] > 2).sum()
    below = this_record.exceedance_hours(mi, "hs", 2, below=True)
    np.testing.assert_allclose(table.estimate + below.estimate, 8760)


def test_weather_windows_are_the_long_spells(mi):
    def spells(d):
        fair = (d.hs <= 1.2) & ((d.dir >= 300) | (d.dir <= 50))
        found = [6 * n for ok, run in groupby(fair) if (n := len(list(run))) >= 4 and ok]
        return len(found), sum(found), 100 * sum(found) / 17520

    limits = {"hs": 1.2, "dir": (300, 50)}
    found = [
        this_record.weather_windows(mi, limits, 24, measure=measure, per="record").estimate["all"]
        for measure in ("count", "hours", "percent")
    ]
    np.testing.assert_allclose(found, average(mi, spells))


def test_an_absent_row_ends_a_window(mi):
    holed = mi.pipe(lambda d: d.drop(d.index[100]))
    assert this_record.weather_windows(holed, {"hs": 99}, 24, per="record").estimate["all"] == 2


def test_roses_and_scatter_tables(mi):
    rose = this_record.rose(mi, "dir", "hs", sectors=4, edges=[1, 2]).estimate
    north = average(mi, lambda d: 100 * (((d.dir >= 315) | (d.dir < 45)) & (d.hs >= 2)).mean())
    assert rose[0, "2 or more"] == pytest.approx(north)
    assert rose.xs("all", level=1).sum() == pytest.approx(100)
    assert len(this_record.rose(mi, "dir")) == 17
    table = this_record.scatter_table(mi, "hs", "tp", height_edges=[1, 2], period_edges=[5])
    edges = [[0, 1, 2, 99], [0, 5, 99]]
    expected = average(mi, lambda d: np.histogram2d(d.hs, d.tp, edges)[0] / len(d) * 100)
    np.testing.assert_allclose(table.estimate.unstack(), expected)


def test_plots_show_the_tables(mi):
    from matplotlib.figure import Figure

    table = this_record.values(mi, "hs", per="month")
    ax = mipy.plots.period_values(table, ax=Figure().add_subplot())
    np.testing.assert_allclose(ax.lines[-1].get_ydata(), table.estimate[table.share_imputed > 0.1])
    rose = this_record.rose(mi, "dir", "hs")
    ax = mipy.plots.record_rose(rose, ax=Figure().add_subplot())
    assert sum(bar.get_height() for bar in ax.patches) == pytest.approx(100)
    ax = mipy.plots.scatter_table(
        this_record.scatter_table(mi, "hs", "tp"), ax=Figure().add_subplot()
    )
    assert sum(float(text.get_text().lstrip("<")) for text in ax.texts) == pytest.approx(100, 0.01)


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("record values hs --statistic 0.9", lambda mi: this_record.values(mi, "hs", 0.9)),
        ("record exceedance hs --above 2", lambda mi: this_record.exceedance_hours(mi, "hs", 2)),
        (
            "record windows --limit hs=1.5 --limit dir=300:50 --hours 12",
            lambda mi: this_record.weather_windows(mi, {"hs": 1.5, "dir": (300, 50)}, 12),
        ),
        (
            "record rose dir hs --edges 1,2",
            lambda mi: this_record.rose(mi, "dir", "hs", edges=[1, 2]),
        ),
        ("record scatter hs tp", lambda mi: this_record.scatter_table(mi, "hs", "tp")),
        ("climate normals hs", lambda mi: mipy.climate.normals(mi, "hs")),
        (
            "climate return-levels hs --years 5 --threshold 2 --annual mean",
            lambda mi: mipy.climate.return_levels(mi, "hs", 5, method="peaks", threshold=2).table,
        ),
    ],
)
def test_commands(mi, run_cli, tmp_path, command, expected):
    mi.save(saved := tmp_path / "saved.nc")
    (group, name, *rest), plot = command.split(), tmp_path / "plot.svg"
    drawn = ["--plot", plot] if name == "return-levels" else []
    code, out, err = run_cli(group, name, saved, *rest, "-o", tmp_path / "out.csv", *drawn)
    assert (code, err) == (0, "") and out.startswith(("This record", "The climate"))
    np.testing.assert_allclose(pd.read_csv(tmp_path / "out.csv").conf_high, expected(mi).conf_high)
    assert not drawn or "<svg" in plot.read_text("utf-8")

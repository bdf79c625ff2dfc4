import pickle

import numpy as np
import pandas as pd
import pytest

import mipy
from mipy.errors import DataError, DirectionWarning, OptionError

pytestmark = pytest.mark.filterwarnings("error::mipy.errors.DirectionWarning")


def impute(seed=1, m=4, stations=False, method="sample"):
    rng, n = np.random.default_rng(0), 240
    times = pd.date_range("2020", periods=n // (1 + stations), freq="h", name="time")
    data = pd.DataFrame(
        {
            "x": rng.gamma(3, size=n),
            "y": rng.normal(size=n),
            "wdir": rng.normal(0, 40, n) % 360,
            "g": pd.Categorical(rng.choice(list("ABC"), n)),
            "b": pd.array(rng.random(n) < 0.1, "boolean"),
            "station": np.repeat(["p", "q"], n // 2),
        },
        times.append([times] * stations),
    )
    for name in ("x", "wdir", "g", "b"):
        data.loc[rng.random(n) < 0.2, name] = None
    data.attrs = {"kinds": {"wdir": "degrees", "x": "positive"}, "units": {"x": "m"}}
    methods = {"x": "sample", "g": "sample", "b": "sample", "wdir": method}
    return mipy.impute(data, methods, m=m, seed=seed, iterations=1, workers=1)


@pytest.fixture(scope="module")
def stations():
    return impute(m=3, stations=True)


@pytest.fixture(scope="module")
def mi():
    return impute()


FUNCTIONS = {
    "filter": lambda d: d[d.x > 3],
    "renumbered": lambda d: d[d.x > 3].reset_index(drop=True),
    "sort": lambda d: d.sort_values("x"),
    "filter and fixed sort": lambda d: d[d.x > 3].sort_values("y"),
    "top": lambda d: d.nlargest(5, "x"),
    "join": lambda d: d.merge(pd.DataFrame({"g": list("AB"), "n": [1, 2]}), on="g"),
    "resample": lambda d: d[["x", "y"]].resample("D").mean(),
    "groups": lambda d: d.groupby(["station", "g"], observed=True).x.agg(["size", "max"]),
    "melt": lambda d: d[["x", "y"]].melt(ignore_index=False),
    "dtypes": lambda d: d.assign(
        high=d.x > 3,
        whole=d.x.astype(int),
        band=pd.cut(d.x, [0, 2, 99]),
        word=np.where(d.x > 3, "a", "b"),
        some=d.x.where(d.x > 3),
        wait=pd.to_timedelta(d.x, "h"),
    ),
}


@pytest.mark.parametrize("function", FUNCTIONS.values(), ids=FUNCTIONS)
def test_each_set_is_the_functions_result(stations, function):
    for found, source in zip(stations.pipe(function), stations, strict=True):
        pd.testing.assert_frame_equal(found, function(source), check_freq=False)


def test_the_result_survives_saving(mi, tmp_path):
    def function(d):
        return d.pipe(FUNCTIONS["dtypes"]).pipe(FUNCTIONS["filter"]).pipe(FUNCTIONS["sort"])

    mi.pipe(function).save(tmp_path / "a.nc")
    for found, source in zip(mipy.load(tmp_path / "a.nc"), mi, strict=True):
        pd.testing.assert_frame_equal(found, function(source))


def test_a_filter_stores_no_more_than_the_original(stations):
    piped = stations.pipe(lambda d: d[d.x > 1])
    assert piped.record.ranks is None and len(piped.data) <= len(stations.data)
    assert (piped.data.isna().sum() <= stations.data.isna().sum()).all()
    assert len(pickle.dumps(piped)) < 1.2 * len(pickle.dumps(stations))
    assert " to " in repr(piped)
    assert piped.long().groupby(".imp").size().tolist()[1:] == [len(d) for d in piped]


def test_cells_stay_imputed_although_every_draw_agrees(mi):
    data = mi.assign(huge=lambda d: d.x > 7, twice=lambda d: 2 * d.y, flag=lambda d: d.b).data
    assert data.huge.isna().equals(mi.data.x.isna()) and data.twice.notna().all()
    assert data.flag.isna().equals(mi.data.b.isna()) and data.b.isna().equals(mi.data.b.isna())


def test_kinds_and_units_follow_their_columns(mi):
    moved = mi.pipe(lambda d: d[d.y > 0].rename(columns={"wdir": "from", "x": "hs"}))
    assert (moved.kinds["from"], moved.kinds["hs"]) == ("degrees", "positive")
    assert moved[0].attrs["units"] == {"hs": "m"} and "wdir" not in moved[0].attrs["kinds"]
    new = mi.assign(
        to=lambda d: (d.wdir + 180) % 360,
        east=lambda d: np.sin(np.deg2rad(d.wdir)),
        x=lambda d: np.log(d.x),
    )
    assert [new.kinds[name] for name in ("to", "east", "x")] == ["degrees", *["continuous"] * 2]
    assert new[0].attrs["units"] == {}


def test_a_direction_that_is_averaged_as_a_number_is_noticed(mi):
    with pytest.warns(DirectionWarning, match="circular.mean"):
        assert mi.pipe(lambda d: d[["wdir"]].resample("D").mean()).kinds["wdir"] == "continuous"
    daily = mi.pipe(lambda d: d.wdir.resample("D").agg(mipy.circular.mean, 360))
    assert daily.kinds == {"wdir": "degrees"}
    radians = mi.assign(wdir=lambda d: np.deg2rad(d.wdir), kinds={"wdir": "radians"})
    assert radians.kinds["wdir"] == radians[0].attrs["kinds"]["wdir"] == "radians"


@pytest.mark.filterwarnings("ignore::mipy.errors.RepairWarning")
def test_a_pair_off_the_unit_circle_keeps_its_lengths():
    mi, formula = impute(method=mipy.imputers.CircularDirect(raw=True)), "y ~ cos(wdir) + sin(wdir)"
    assert mi.record.cells[2].lengths is not None
    expected = mi.fit(formula, subset="y > 0").pool().table
    pd.testing.assert_frame_equal(mi.pipe(lambda d: d[d.y > 0]).fit(formula).pool().table, expected)


def test_a_filter_on_imputed_values_fits_as_each_set_does(mi):
    import statsmodels.formula.api as smf

    def rough(d):
        return d[(d.x > 2) & (d.g != "C")]

    expected = mipy.pool(smf.ols("y ~ x + g", rough(d).astype({"g": str})).fit() for d in mi).table
    pd.testing.assert_frame_equal(mi.pipe(rough).fit("y ~ x + g").pool().table, expected)
    found = mi.fit("y ~ x + g", subset="x > 2 and g != 'C'").pool().table
    pd.testing.assert_frame_equal(found, expected)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda mi: mi.pipe(lambda d: d.x.mean()), OptionError, "mi.evaluate"),
        (lambda mi: mi.pipe("x > 0"), OptionError, "takes a function"),
        (lambda mi: mi.pipe(lambda d: d[d.x < 0]), DataError, "no rows"),
        (lambda mi: mi.pipe(lambda d: d[["y"]].add_suffix(d.x.sum())), DataError, "some sets"),
        (lambda mi: mi.assign(q=lambda d: pd.qcut(d.x, 3)), DataError, "labels="),
        (lambda mi: mi.assign(z=1).resume(), OptionError, "assign or pipe"),
        (lambda mi: mi.pipe(FUNCTIONS["filter"]).to_xarray(), DataError, "same rows"),
        (lambda mi: mi.pipe(FUNCTIONS["filter"]).cell_summary(), DataError, "same rows"),
        (lambda mi: mipy.MI.concat([mi, impute(m=2)]), DataError, "seed of its own"),
        (lambda mi: mipy.MI.concat([mi, impute(2).assign(z=1)]), DataError, "differ in their data"),
        (lambda mi: mipy.MI.concat(mi), OptionError, "list of MI"),
    ],
)
def test_refusals(mi, call, error, words):
    with pytest.raises(error, match=words):
        call(mi)


def test_runs_are_joined(mi, tmp_path):
    other = impute(2, m=3)
    mipy.MI.concat([mi, other]).save(tmp_path / "a.nc")
    joined = mipy.load(tmp_path / "a.nc")
    for found, expected in zip(joined, [*mi, *other], strict=True):
        pd.testing.assert_frame_equal(found, expected)
    assert joined.seed is None and joined.traces["imputation"].nunique() == 7
    runs = [mi.fit("y ~ x"), other.fit("y ~ x")]
    pd.testing.assert_frame_equal(mipy.pool(runs).table, joined.fit("y ~ x").pool().table)
    with pytest.raises(DataError, match="same draws"):
        mipy.MI.concat([joined, other])
    with pytest.raises(DataError, match="same draws"):
        mipy.pool([runs[0], runs[0]])
    with pytest.raises(mipy.errors.FitError, match=r"MI\.concat"):
        mipy.pool([each.fit("y ~ bs(x, df=4)") for each in (mi, other)])

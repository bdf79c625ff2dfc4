"""Formulas over data sets, failures, and where the fits run."""

import os
import pickle
import threading
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import patsy
import pytest
import statsmodels.formula.api as smf

import mipy
from mipy.analysis.fitting import running
from mipy.errors import DirectionWarning, FitError, FitWarning, OptionError
from mipy.table import Cells, Record

pytestmark = pytest.mark.filterwarnings("error::mipy.errors.MipyWarning")


def test_a_formula_sees_numpy_and_the_callers_names(mi):
    def doubled(values):
        return 2 * values

    shift, C, x = 3, 1.0, "not the column"  # noqa: F841
    ours = mi.fit("y ~ C(g) + doubled(np.abs(x) + shift)").params
    np.testing.assert_allclose(2 * ours.iloc[:, -1], mi.fit("y ~ g + abs(x)").params.iloc[:, -1])
    with pytest.raises(FitError, match="Did you mean 'time'"):
        mi.fit("y ~ tmie")
    with pytest.raises(FitError, match=r"Write np\.log"):
        mi.fit("y ~ log(time)")


def test_nullable_dtypes_awkward_names_and_index_levels(mi):
    names = {"x": "it's x", "event": 7, "z": "C"}
    dtypes = {"event": "boolean", "count": "UInt8", "x": "Float64", "g": "string"}
    long = mi.long().astype(dtypes).rename(columns=names).set_index("site")
    ours = mipy.MI.from_long(long).fit('y ~ g + Q(7) + Q("it\'s x") + I(count * 200) + C + site')
    expected = mi.fit("y ~ g + event + x + I(count * 200) + z + site")
    np.testing.assert_allclose(ours.pool().table, expected.pool().table)


@pytest.mark.parametrize("term", ["bs(x, df=4)", "standardize(x)", "cr(center(x), df=3) - 1"])
def test_all_data_sets_share_one_basis(mi, term):
    spec = patsy.dmatrix(term, pd.concat(list(mi))).design_info
    designs = [patsy.build_design_matrices([spec], frame)[0] for frame in mi]
    expected = [
        np.linalg.lstsq(design, frame.y)[0] for design, frame in zip(designs, mi, strict=True)
    ]
    fits = mi.fit(f"y ~ {term}")
    np.testing.assert_allclose(fits.params, expected)
    assert list(fits.params) == spec.column_names == list(fits[0].params.index)


def test_a_function_is_told_of_a_basis_of_its_own_and_of_dropped_rows(mi):
    with pytest.warns(FitWarning, match="basis from one data set"):
        mi.fit(lambda d: smf.ols("y ~ standardize(x)", d).fit())
    with pytest.warns(FitWarning, match="dropped 1 rows"):
        mi.fit(lambda d: smf.ols("y ~ x.shift()", d).fit())


def test_the_order_of_an_interactions_factors_does_not_matter(mi):
    formulas = ["y ~ w + x:z", "y ~ z:x + w"] * 3
    results = [smf.ols(formula, d).fit() for formula, d in zip(formulas, mi, strict=True)]
    larger = mi.fit("y ~ w + x:z")
    pd.testing.assert_frame_equal(mipy.pool(results).table, larger.pool().table)
    assert larger.compare(mi.fit("y ~ z:x")).df_num == 1


def test_cells_left_missing_are_never_dropped_silently(mi):
    long = mi.long()
    long.loc[long[".id"] <= 8, "w"] = np.nan
    gappy = mipy.MI.from_long(long)
    assert gappy.fit("y ~ x").pool().nobs == 120
    for formula, options in [("y ~ w", {}), ("y ~ x", {"subset": "w > 0"})]:
        with pytest.raises(FitError, match=r"8 in 'w'.*missing='drop'"):
            gappy.fit(formula, **options)
    options = {"cov_type": "cluster", "cov_kwds": {"groups": mi.data["site"]}}
    fits = gappy.fit("y ~ x + w", missing="drop", **options)
    assert (fits.pool().nobs, fits.pool().df_complete) == (112, 13)
    assert "8 rows" in fits.pool().notes[0]
    assert fits.backward().fits.pool().nobs == 112
    assert gappy.fit("w ~ x", "sarimax", missing="drop").pool().nobs == 120
    with pytest.raises(FitError, match="time steps"):
        gappy.fit("y ~ w", "sarimax", missing="drop")


def test_subsets(mi):
    expected = mi.fit(lambda d: smf.ols("y ~ x", d[d.site > 5]).fit()).params
    for subset in ("site > 5", mi.data["site"] > 5, mi.data.index[40:]):
        pd.testing.assert_frame_equal(mi.fit("y ~ x", subset=subset).params, expected)
    assert "differs between fits" in mi.fit("y ~ x", subset="z > 0").pool().notes[0]


def test_a_failed_fit_is_named_and_dropped_only_on_request(mi):
    def fragile(frame):
        if frame.equals(mi[2]):
            raise ZeroDivisionError("unlucky")
        return smf.ols("y ~ x", frame).fit()

    with pytest.raises(FitError, match="imputation 2: ZeroDivisionError: unlucky") as caught:
        mi.fit(fragile)
    assert isinstance(caught.value.__cause__, ZeroDivisionError)
    with pytest.warns(FitWarning, match="imputation 2"):
        fits = mi.fit(fragile, on_failure="drop")
    assert list(fits.problems) == [2] and list(fits.params.index) == [0, 1, 3, 4, 5]
    assert fits.pool().m == 5 and "imputation 2" in fits.pool().notes[0]
    with pytest.raises(FitError, match="different imputations"):
        fits.compare(mi.fit("y ~ 1"))


def test_a_deterministic_fill_is_not_pooled(mi):
    fits = mipy.analysis.fit(replace(mi.record, single=True), "y ~ x")
    for pool in (fits.pool, lambda: mipy.pool(fits)):
        with pytest.raises(FitError, match="deterministically"):
            pool()


def test_pooled_results_hold_no_rows_and_full_results_come_on_demand(mi):
    fits = mi.fit("y ~ x")
    assert len(pickle.dumps(fits.pool())) < 8 * 120 * mi.m
    assert fits[-1].rsquared == smf.ols("y ~ x", mi[5]).fit().rsquared
    pd.testing.assert_frame_equal(mipy.pool(list(fits)).table, fits.pool().table)


def test_only_slow_fits_go_to_processes_and_give_the_same_results(mi, monkeypatch):
    def process(frame):
        return os.getpid(), 1.0

    def squared(values):
        return values**2

    formula = "y ~ bs(x, df=4) + squared(z)"
    serial = mi.fit(formula, workers=2).params
    assert set(mi.fit(process, workers=2).params["statistic"]) == {os.getpid()}
    monkeypatch.setattr(running, "POOL_PAYS", 0)
    assert len(set(mi.fit(process, workers=2).params["statistic"])) > 1
    pd.testing.assert_frame_equal(mi.fit(formula, workers=2).params, serial)
    lock = threading.Lock()
    assert len(mi.fit(lambda d: (float(lock.locked()), 1.0), workers=2)) == mi.m


@pytest.fixture
def off_circle(rng):
    """A record in which ten directions were imputed as pairs that are not of length one."""
    data = pd.DataFrame({"y": rng.normal(size=40), "d": rng.uniform(0, 360, 40)}, index=[5] * 40)
    data.iloc[:10, 1] = np.nan
    cells = Cells(np.arange(10), rng.uniform(0, 360, 20), rng.uniform(0.2, 1.5, (2, 10)))
    return Record(data, 2, {1: cells}, {"y": "continuous", "d": "degrees"}, "circular_direct")


def test_lengths_scale_the_first_harmonic_in_imputed_rows(off_circle):
    fits = mipy.analysis.fit(off_circle, "y ~ cos(d) + sin(d - 30) + cos(2 * d)", subset="y > -1")
    for result, frame, lengths in zip(fits, off_circle, off_circle.cells[1].lengths, strict=True):
        angle, length = np.radians(frame.d), np.r_[lengths, np.ones(30)]
        columns = [length * np.cos(angle), length * np.sin(angle - np.pi / 6), np.cos(2 * angle)]
        np.testing.assert_allclose(result.model.exog[:, 1:], np.transpose(columns)[frame.y > -1])
    assert list(fits.params) == ["Intercept", "cos(d)", "sin(d - 30)", "cos(2 * d)"]
    at_north = fits.pool().params @ [1, 1, -0.5, 1]
    assert fits.predict({"d": [0.0]})["estimate"].item() == pytest.approx(at_north)


class Directional:
    """A model of another package, whose outcome is a direction."""

    circular_outcome = True

    @classmethod
    def from_formula(cls, formula, data, *, period, eval_env):
        model = cls()
        model.period = period
        return model

    def fit(self, starts=1):
        return SimpleNamespace(
            params={("east", "y"): self.period, ("north", "y"): starts}, cov=np.eye(2)
        )


def test_a_direction_as_the_outcome(off_circle):
    with pytest.warns(DirectionWarning, match="'d' is a direction") as caught:
        mipy.analysis.fit(off_circle, "d ~ y")
    assert len(caught) == 1 and caught[0].filename == __file__
    pooled = mipy.analysis.fit(off_circle, "d ~ y", Directional, starts=3).pool()
    assert pooled.params.tolist() == [360, 3]
    assert pooled.wald_test_terms().loc["y", "df_num"] == 2
    with pytest.raises(OptionError, match="needs a direction"):
        mipy.analysis.fit(off_circle, "y ~ cos(d)", Directional)


def test_the_cosine_of_undeclared_degrees_is_warned_of(off_circle):
    with pytest.warns(DirectionWarning, match="'d': 'degrees'"):
        mipy.analysis.fit(replace(off_circle, kinds={"d": "continuous"}), "y ~ cos(d)")


@pytest.fixture
def series(rng):
    def make(rho, stations):
        noise = rng.normal(size=(400, stations))
        for step in range(1, 400):
            noise[step] += rho * noise[step - 1]
        times = pd.date_range("2020", periods=400, freq="h", name="time").repeat(stations)
        data = pd.DataFrame({"y": noise.ravel(), "x": rng.normal(size=noise.size)}, times)
        data.iloc[::30, 1] = np.nan
        return mipy.impute(data, "norm", m=3, seed=1)

    return make


@pytest.mark.parametrize(("stations", "cov_type"), [(1, "HAC"), (3, "hac-groupsum")])
def test_autocorrelation_is_noted_with_an_option_that_works(series, stations, cov_type):
    assert series(0.0, stations).fit("y ~ x").pool().notes == ()
    mi = series(0.8, stations)
    naive = mi.fit("y ~ x").pool()
    assert "autocorrelated" in naive.notes[0] and f"cov_type='{cov_type}'" in naive.notes[0]
    advice = eval(f"dict({naive.notes[0][naive.notes[0].index('cov_type') : -1]})")
    robust = mi.fit("y ~ x", **advice).pool()
    assert robust.notes == () and robust.df_complete > 390
    assert 2 < robust.bse["Intercept"] / naive.bse["Intercept"] < 4  # √(1.8 / 0.2) = 3
    assert "autocorrelated" in mi.fit(lambda d: smf.ols("y ~ x", d).fit()).pool().notes[0]


def test_hac_on_interleaved_stations_is_warned_of(series):
    with pytest.warns(FitWarning, match="not neighbours in time"):
        series(0.8, 3).fit("y ~ x", cov_type="HAC", cov_kwds={"maxlags": 5})

"""The contract that every imputer keeps, as checks that a plug-in's own tests can run.

Examples
--------
>>> check_imputer("norm")

Or, with pytest, one test for each check:

    @pytest.mark.parametrize("check", mipy.testing.CHECKS)
    def test_contract(check):
        check("my_method")
"""

import tracemalloc
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from mipy.api import impute
from mipy.errors import MipyWarning, RepairWarning
from mipy.imputers import registry
from mipy.mi import MI
from mipy.table import NUMERIC_KINDS

__all__ = ["CHECKS", "applies", "check_imputer"]


def check_imputer(method: Any, **options: Any) -> None:
    """Run every check that applies to an imputer.

    Parameters
    ----------
    method
        A registered name, or an imputer object.
    **options
        For the named imputer's constructor.

    Raises
    ------
    AssertionError
        At the first promise that the imputer breaks.
    """
    for check in CHECKS:
        if applies(check, method):
            check(method, **options)


def applies(check: Callable[..., None], method: Any) -> bool:
    """Whether a check has anything to test in a method.

    Parameters
    ----------
    check
        One of ``CHECKS``.
    method
        A registered name, or an imputer object.

    Returns
    -------
    bool
        False only for the check of rotation, with a method that takes no directions.
    """
    return check is not check_rotation or "circular" in _kinds(method)


def _expect(holds: Any, promise: str) -> None:
    if not holds:
        raise AssertionError(f"The imputer breaks its contract: {promise}.")


def _kinds(method: Any) -> frozenset[str]:
    return registry.kinds_of(registry.lookup(method) if isinstance(method, str) else method)


def _example(method: Any, rows: int | None = None) -> pd.DataFrame:
    """A simulated hourly table, with an incomplete column of each kind that the method handles."""
    # The time-series imputer takes its second pass only for a column with 400 observed rows.
    rows = rows or (600 if method == "timeseries" else 150)
    rng = np.random.default_rng(rows)
    common = rng.standard_normal(rows)

    def noisy() -> np.ndarray:
        return 0.7 * common + 0.7 * rng.standard_normal(rows)

    columns = {
        "continuous": 1013 + 10 * noisy(),
        "positive": np.exp(0.8 * noisy()).astype("float32"),
        "count": pd.array(rng.poisson(np.exp(0.5 * noisy())), "Int64"),
        "binary": pd.array(noisy() > 0, "boolean"),
        "categorical": pd.array(np.array(["b", "c", "a"])[np.digitize(noisy(), [-0.4, 0.4])]),
        "ordinal": pd.cut(noisy(), [-9, -0.5, 0.5, 9], labels=["low", "mid", "high"]),
        "circular": np.degrees(np.arctan2(noisy(), 1.5 + rng.standard_normal(rows))) % 360,
    }
    kinds = _kinds(method)
    frame = pd.DataFrame({kind: values for kind, values in columns.items() if kind in kinds})
    frame = frame.mask(rng.random(frame.shape) < 0.2)
    if "continuous" in kinds or registry.is_column_method(method):
        frame["x"], frame["z"] = noisy(), noisy()
    frame.index = pd.date_range("2020-01-01", periods=rows, freq="h", name="time")
    declared = {"positive": "positive", "circular": "degrees"}
    frame.attrs["kinds"] = {name: kind for name, kind in declared.items() if name in frame}
    return frame


def _first_with_predictors(frame: pd.DataFrame) -> pd.DataFrame:
    return frame[[frame.columns[0], *(name for name in ("x", "z") if name in frame)]].copy()


def _impute(frame: pd.DataFrame, method: Any, options: dict[str, Any], **arguments: Any) -> MI:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MipyWarning)
        return impute(frame, method, **{"m": 2, "seed": 1, **options, **arguments})


def _draws(mi: MI, name: str) -> np.ndarray:
    holes = mi.data[name].isna().to_numpy()
    return np.array([frame[name].to_numpy()[holes] for frame in mi])


def check_observed_cells_are_kept(method: Any, **options: Any) -> None:
    """Observed cells, labels and dtypes come back unchanged, and the input is not written to."""
    frame = _example(method)
    frame["remark"] = [f"note {row}" for row in range(len(frame))]
    frame["sent"] = frame.index + pd.Timedelta(minutes=5)
    frame = frame.iloc[[*range(len(frame)), 3, 7]].rename(columns={"x": "wave 'é' (m)", "z": 7})
    before = frame.copy()
    for completed in _impute(frame, method, options):
        pd.testing.assert_frame_equal(
            completed.mask(before.isna().to_numpy()), before, check_exact=True
        )
    pd.testing.assert_frame_equal(frame, before, check_exact=True)


def check_every_gap_is_filled(method: Any, **options: Any) -> None:
    """Gaps are filled, in wholly empty rows too; an empty column stays, with one warning."""
    frame = _example(method)
    frame = frame.mask(np.isin(np.indices(frame.shape)[0], [0, 40]))
    frame.insert(1, "unused", np.nan)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        mi = impute(frame, method, m=2, seed=1, **options)
    categories = [warning.category for warning in caught]
    _expect(
        categories == [RepairWarning], f"repairs are summed up in one warning, not {categories}"
    )
    _expect(any(entry.column == "unused" for entry in mi.log.repairs), "repairs are logged")
    for completed in mi:
        _expect(completed.pop("unused").isna().all(), "an empty column stays empty")
        _expect(completed.notna().all().all(), "every missing cell is filled")


def check_kinds_and_bounds(method: Any, **options: Any) -> None:
    """Draws keep to their kind and their bounds, without piling up on a bound."""
    frame = _example(method)
    bounds = {"continuous": (1008, 1020), "count": (1, 3)}
    mi = _impute(
        frame, method, options, m=5, bounds={k: v for k, v in bounds.items() if k in frame}
    )
    for name, (low, high) in {**bounds, "positive": (0, np.inf), "circular": (0, 360)}.items():
        if name in frame:
            draws = _draws(mi, name).astype(float)
            _expect(((draws >= low) & (draws <= high)).all(), f"{name} draws keep their range")
            piled = np.isclose(draws[..., None], [low, high], rtol=0, atol=1e-6).any(-1).mean()
            _expect(name == "count" or piled < 0.02, f"{name} draws do not pile up on a bound")
    for name in ("binary", "categorical", "ordinal"):
        if name in frame:
            _expect(set(_draws(mi, name).flat) <= set(frame[name].dropna()), "levels are known")


def check_draws_are_proper(method: Any, **options: Any) -> None:
    """The mean of many imputed cells varies between imputations as its estimate would.

    With 40 values observed and 360 missing, that variance is about ten times what fixed parameters
    give. The check asks for two and a half times.
    """
    frame = _first_with_predictors(_example(method, 400))
    name, rng = frame.columns[0], np.random.default_rng(0)
    if name == "circular":
        frame[name] = (frame[name] + 180) % 360  # away from north, which another check tests
    frame[name] = frame[name].iloc[rng.permutation(400)].array
    frame.loc[frame.index[frame[name].notna().cumsum() > 40], name] = None
    draws = _draws(_impute(frame, method, options, m=30), name)
    if name == "circular":
        values = np.sin(np.radians(draws.astype(float)))
    else:
        values = (draws if name in NUMERIC_KINDS else draws == draws[0, 0]).astype(float)
    fixed = values.var(axis=1).mean() / values.shape[1]
    ratio = values.mean(axis=1).var(ddof=1) / fixed if fixed else 0
    _expect(ratio > 2.5, f"draws carry parameter uncertainty (variance ratio {ratio:.1f})")


def check_seed_decides_the_draws(method: Any, **options: Any) -> None:
    """One seed gives one result for any number of workers, and global state is left alone."""
    frame = _example(method)
    state = repr(np.random.get_state())  # noqa: NPY002
    one, two = (_impute(frame, method, options, m=3, workers=workers) for workers in (1, 2))
    after = repr(np.random.get_state())  # noqa: NPY002
    _expect(state == after, "the global generator is not used")
    _expect(one.long().equals(two.long()), "draws do not depend on the workers")
    _expect(not one[0].equals(one[1]), "imputations differ from each other")
    _expect(not one[0].equals(_impute(frame, method, options, seed=2)[0]), "seeds differ")


def check_rescaling(method: Any, **options: Any) -> None:
    """A change of unit changes nothing else. Powers of two keep rounding out of the comparison."""
    frame = _example(method)
    factors = {"continuous": 2.0**20, "positive": 2.0**-20, "x": 2.0**-30}
    factors = {name: factor for name, factor in factors.items() if name in frame}

    def rescaled(table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(**{name: table[name] * factor for name, factor in factors.items()})

    expected = rescaled(_impute(frame, method, options)[0])
    actual = _impute(rescaled(frame), method, options)[0]
    pd.testing.assert_frame_equal(actual, expected, rtol=1e-5, atol=0)


def check_rotation(method: Any, **options: Any) -> None:
    """Moving a direction's zero moves its draws and, in distribution, nothing else."""
    if not applies(check_rotation, method):
        return
    frame, means = _example(method), []
    frame = frame[[name for name in ("circular", "x", "z") if name in frame]]
    for turn in (0, 160):
        turned = frame.assign(circular=(frame["circular"] + turn) % 360)
        angles = np.radians(_draws(_impute(turned, method, options, m=20), "circular") - turn)
        means.append(np.array([np.cos(angles).mean(axis=1), np.sin(angles).mean(axis=1)]))
    error = np.sqrt(sum(each.var(axis=1, ddof=1) for each in means) / 20)
    gap = np.abs(means[0].mean(axis=1) - means[1].mean(axis=1))
    _expect((gap <= 4 * error).all(), "draws follow a rotation of the compass")


def check_other_rows(method: Any, **options: Any) -> None:
    """A fitted model fills rows that it did not learn from."""
    frame = _example(method)
    late = np.arange(len(frame)) >= 0.8 * len(frame)
    if "x" in frame:
        frame.loc[frame.index[-5:], "x"] = np.nan
    for completed in _impute(frame, method, options, ignore=late):
        _expect(completed.notna().all().all(), "rows left out of the fitting are filled")


def check_memory_is_linear(method: Any, **options: Any) -> None:
    """Four times the rows take at most eight times the memory."""
    peaks = []
    for rows in (200, 1000, 4000):
        frame = _first_with_predictors(_example(method, rows))
        tracemalloc.start()
        try:
            _impute(frame, method, options, m=1, workers=1)
            peaks.append(tracemalloc.get_traced_memory()[1])
        finally:
            tracemalloc.stop()
    _expect(peaks[2] < 8 * peaks[1], "nothing is rows × rows")


CHECKS: tuple[Callable[..., None], ...] = (
    check_observed_cells_are_kept,
    check_every_gap_is_filled,
    check_kinds_and_bounds,
    check_draws_are_proper,
    check_seed_decides_the_draws,
    check_rescaling,
    check_rotation,
    check_other_rows,
    check_memory_is_linear,
)
"""The checks. Each takes the arguments of ``check_imputer``, and raises AssertionError."""

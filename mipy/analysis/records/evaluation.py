"""Any function of the record, with what the gaps leave uncertain about it."""

from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from mipy.analysis.records import spread
from mipy.errors import DataWarning, OptionError, check_share, listing, warn
from mipy.table import Record
from mipy.table.kinds import as_floats, holds_numbers
from mipy.table.transform import probing


def evaluate(
    record: Record, function: Callable[[pd.DataFrame], Any], alpha: float, fill_value: float | None
) -> pd.DataFrame:
    """See ``MI.evaluate``."""
    check_share("alpha", alpha)
    spread.check_draws(record)
    if not isinstance(fill_value, Real | None):
        raise OptionError(f"fill_value must be a number; got {fill_value!r}.")

    def figures(frame: pd.DataFrame) -> pd.Series:
        return _flat(function(frame))

    results = [figures(frame) for frame in record]
    index = _all_labels([each.index for each in results])
    draws = np.array([_on(index, each) for each in results])
    if fill_value is not None:
        draws[np.isnan(draws)] = fill_value
    absent = np.isnan(draws)
    if (partly := absent.any(axis=0) & ~absent.all(axis=0)).any():
        warn(
            f"The function gives a value for {listing(index[partly], 5)} in some sets only, so "
            "those rows are NaN. If an absent value means zero, as for a count, pass fill_value=0.",
            DataWarning,
        )
    # A count cannot fall below zero, nor a yes or no rise above one.
    counts = (draws == np.abs(np.rint(draws))).all(axis=0)
    highest = np.where(counts & (draws <= 1).all(axis=0), 1, np.inf)
    found = spread.interval(draws, alpha, np.where(counts, 0, -np.inf), highest)
    table = pd.DataFrame(found, index)
    for period, probe in probing.turned(record.completed(0), record.kinds):
        other = probing.tried(figures, probe)
        if other is not None and (other.index.equals(index) or other.index.is_unique):
            turns = probing.follows_turn(draws[0], _on(index, other), period)
            found = spread.interval_of_directions(draws[:, turns], alpha, period)
            table.iloc[turns] = np.column_stack(list(found.values()))
    table.attrs = {"alpha": alpha}
    return table


def _flat(result: Any) -> pd.Series:
    """A number, an array, a dict, a Series or a DataFrame, as labelled floats."""
    if isinstance(result, pd.DataFrame):
        index = result.index.repeat(result.shape[1])
        columns = result.columns[np.tile(np.arange(result.shape[1]), len(result))]
        levels = [
            each.get_level_values(n) for each in (index, columns) for n in range(each.nlevels)
        ]
        cells = np.array([_floats(column) for _, column in result.items()]).T.ravel()
        return pd.Series(cells, pd.MultiIndex.from_arrays(levels))
    if isinstance(result, np.ndarray) and result.ndim == 2:
        return _flat(pd.DataFrame(result))
    if not isinstance(result, pd.Series | dict | list | tuple) and not getattr(result, "ndim", 0):
        result = {"value": result.item() if isinstance(result, np.ndarray) else result}
    if np.ndim(result) > 1:
        return _flat(pd.DataFrame(list(map(np.ravel, result))))
    series = pd.Series(result)
    return pd.Series(_floats(series), series.index)


def _floats(column: pd.Series) -> np.ndarray:
    if not holds_numbers(column) and pd.api.types.infer_dtype(column) != "boolean":
        raise OptionError(
            "The function must return a number, or a Series or DataFrame of numbers; got "
            f"{type(next(iter(column.dropna()), None)).__name__}. Give a duration in hours, as "
            "with / pd.Timedelta('1h'); for a fitted model, use mi.fit."
        )
    return as_floats(column)


def _all_labels(indexes: list[pd.Index]) -> pd.Index:
    first = indexes[0]
    if all(index.equals(first) for index in indexes):
        return first
    if not all(index.is_unique for index in indexes):
        raise OptionError(
            "The function's labels repeat, and differ between sets, so its values cannot be "
            "matched. Give each value a label of its own."
        )
    labels = first.append(indexes[1:]).unique()
    in_order = all(index.is_monotonic_increasing for index in indexes)
    return labels.sort_values() if in_order else labels


def _on(index: pd.Index, values: pd.Series) -> np.ndarray:
    return (values if values.index.equals(index) else values.reindex(index)).to_numpy()

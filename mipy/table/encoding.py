"""From a DataFrame to an encoded table, and from drawn values back to the column's dtype."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from mipy._types import Bools, Floats, Ints
from mipy.errors import DataError, OptionError, listing, unknown
from mipy.table.bounds import draw_limits
from mipy.table.encoded import Column, Table
from mipy.table.kinds import (
    LEVEL_KINDS,
    NUMERIC_KINDS,
    PASSTHROUGH,
    Kind,
    as_floats,
    origin_of,
    period_of,
    resolve_kinds,
)
from mipy.table.orders import between, stated_pairs
from mipy.table.times import row_times

#: A declared categorical column may have this many levels; each becomes a predictor.
MOST_DECLARED_LEVELS = 500


def encode(
    frame: pd.DataFrame,
    kinds: Mapping[Hashable, Kind] | None = None,
    bounds: Mapping[Hashable, Any] | None = None,
) -> Table:
    """Encode every column that is not passed through; ``frame`` is only read."""
    resolved = resolve_kinds(frame, kinds)
    if bounds is not None and not isinstance(bounds, Mapping):
        raise OptionError(f"bounds must be a dict such as {{'rh': (0, 100)}}; got {bounds!r}.")
    for name in bounds or {}:
        if name not in resolved:
            raise unknown("column in bounds", name, resolved)
        if resolved[name] not in NUMERIC_KINDS:
            raise OptionError(
                f"Bounds apply to continuous, positive and count columns, and {name!r} is "
                f"{resolved[name]}. Remove its bounds or declare another kind."
            )
    columns = [
        _describe(frame, name, position, kind)
        for position, (name, kind) in enumerate(resolved.items())
        if kind != PASSTHROUGH
    ]
    return encode_like(frame, columns, bounds)


def encode_like(
    frame: pd.DataFrame, columns: Sequence[Column], bounds: Mapping[Hashable, Any] | None = None
) -> Table:
    """Encode ``frame`` with the kinds and levels of a table that was encoded before."""
    absent = [column.name for column in columns if column.name not in frame.columns]
    if absent:
        raise DataError(f"The rows lack the columns {listing(absent)}. Add them, even if empty.")
    # A frame of plain numbers is its own encoding, which spares a large table a copy.
    plain = list(frame.columns) == [c.name for c in columns if c.kind in NUMERIC_KINDS]
    plain = plain and all(dtype == np.dtype(float) for dtype in frame.dtypes)
    shape = (len(frame), len(columns))
    values = np.asfortranarray(frame.to_numpy()).view() if plain else np.empty(shape, order="F")
    positions = {name: position for position, name in enumerate(frame.columns)}
    placed = []
    for place, column in enumerate(columns):
        column = replace(column, position=positions[column.name], censored=None)
        cells = frame.iloc[:, column.position]
        encoded = _numbers(cells, column) if column.levels is None else _codes(cells, column)
        if not plain:
            values[:, place] = encoded
        if column.kind in NUMERIC_KINDS:
            stated = (bounds or {}).get(column.name)
            lower, upper = draw_limits(frame, column.name, column.kind, column.integer, stated)
            column = replace(column, lower=lower, upper=upper)
        placed.append(column)
    modelled = {column.name for column in columns}
    aside = {name: cells.array for name, cells in frame.items() if name not in modelled}
    table = Table(values, tuple(placed), row_times(frame.index), aside, frame.index)
    return _with_orders(table, bounds or {})


def _with_orders(table: Table, bounds: Mapping[Hashable, Any]) -> Table:
    """Let a bound that names a number bind that column's draws too."""
    numbers = [column.name for column in table.columns if column.kind in NUMERIC_KINDS]
    orders = [
        (name, end) if upper else (end, name)
        for name, pair in bounds.items()
        for upper, end in enumerate(pair or ())
        if isinstance(end, str) and end in numbers and name in numbers and end != name
    ]
    if not orders:
        return table
    pairs = stated_pairs(table := replace(table, orders=tuple(orders)))
    columns = (between(table, place, pairs, table.values) for place in range(len(table.columns)))
    return replace(table, columns=tuple(columns))


def decode(column: Column, draws: Floats, rows: Ints, original: pd.Series) -> Any:
    """Turn encoded draws (imputations × rows) into one pandas array of the column's dtype."""
    if column.levels is not None:
        levels = column.levels.take(draws.ravel().astype(np.intp))
        return levels.astype(original.dtype).array
    dtype = original.dtype
    stored = np.dtype(dtype.numpy_dtype) if hasattr(dtype, "numpy_dtype") else dtype
    precision = stored if isinstance(stored, np.dtype) and stored.kind == "f" else np.dtype(float)
    lower, upper = column.limits(rows)
    if column.kind == "circular":
        values = _directions(column, draws, as_floats(original), precision)
    elif column.integer:
        values = column.rounded(draws, rows) + 0.0
    else:
        values = draws.astype(precision, copy=False)
        if precision.itemsize < 8:
            # Rounding to a short float can step over a bound.
            wide, away = values.astype(float), np.array(np.inf, precision)
            values = np.where(wide < lower, np.nextafter(values, away), values)
            values = np.where(wide > upper, np.nextafter(values, -away), values)
    return pd.Series(values.ravel(), copy=False).astype(dtype).array


def _directions(column: Column, draws: Floats, seen: Floats, precision: np.dtype) -> Floats:
    values = column.in_own_unit(draws)
    values = (np.rint(values) if column.integer else values).astype(precision)
    values[values >= column.origin + column.period] = column.origin
    # A donor's direction must come back exactly as it was written, 360 for north included.
    seen = np.unique(seen[~np.isnan(seen)])
    seen = seen[(seen >= column.origin - 1e-6) & (seen <= column.origin + column.period + 1e-6)]
    if len(seen):
        radians = _radians(seen, column.period)
        order = np.argsort(radians, kind="stable")
        near = order[np.minimum(np.searchsorted(radians[order], draws - 1e-12), len(seen) - 1)]
        values = np.where(np.abs(radians[near] - draws) < 1e-12, seen[near], values)
    return values


def _radians(values: Floats, period: float) -> Floats:
    return (values % period) * (math.tau / period) % math.tau


def _describe(frame: pd.DataFrame, name: Hashable, position: int, kind: str) -> Column:
    cells = frame.iloc[:, position]
    unit = str(frame.attrs.get("units", {}).get(name, ""))
    if kind in LEVEL_KINDS:
        return Column(name, position, kind, levels=_levels(cells, name, kind), unit=unit)
    integer = kind == "count" or types.is_integer_dtype(cells.dtype)
    column = Column(name, position, kind, integer=integer, unit=unit)
    if period := period_of(kind):
        origin = origin_of(_floats(cells, column), period)
        return replace(column, kind="circular", period=period, origin=origin)
    return column


def _levels(cells: pd.Series, name: Hashable, kind: str) -> pd.Index:
    levels = pd.Index(cells.dropna().unique())
    if types.infer_dtype(levels) not in ("mixed", "mixed-integer"):
        levels = levels.sort_values()
    if kind == "binary" and len(levels) > 2:
        raise DataError(
            f"Column {name!r} is declared binary but holds {listing(levels, 5)}. "
            "Correct the values, or declare it 'categorical'."
        )
    if kind == "ordinal" and len(levels) > 2 and types.infer_dtype(levels) == "string":
        raise DataError(
            f"Column {name!r} is declared ordinal, but text has no order of its own. Give it "
            "one with pandas.Categorical(values, categories=[lowest, ..., highest], ordered=True)."
        )
    if len(levels) > MOST_DECLARED_LEVELS:
        raise DataError(
            f"Column {name!r} has {len(levels)} levels, and at most {MOST_DECLARED_LEVELS} can be "
            "modelled. Merge rare levels, or declare it 'passthrough'."
        )
    return levels


def _codes(cells: pd.Series, column: Column) -> Floats:
    assert column.levels is not None
    found, distinct = pd.factorize(cells)
    known = {level: code for code, level in enumerate(column.levels)}
    new = [level for level in distinct if level not in known]
    if new:
        raise DataError(
            f"Column {column.name!r} holds {listing(new, 5)}, which the training rows did not. "
            f"Recode to one of {listing(column.levels)}, or make those cells missing."
        )
    return np.array([*(known[level] for level in distinct), np.nan])[found]


def _floats(cells: pd.Series, column: Column) -> Floats:
    if cells.dtype.kind in "fiu" or types.is_object_dtype(cells.dtype) or cells.isna().all():
        try:
            return as_floats(cells)
        except (TypeError, ValueError):
            pass
    raise DataError(
        f"Column {column.name!r} is declared {column.kind}, but its cells ({cells.dtype}) are not "
        "all numbers. Convert it with pandas.to_numeric, or declare another kind."
    )


def _numbers(cells: pd.Series, column: Column) -> Floats:
    values = _floats(cells, column)

    def refuse(wrong: Bools, problem: str, remedy: str) -> None:
        if wrong.any():
            row = int(wrong.argmax())
            raise DataError(
                f"Column {column.name!r} {problem}: row {cells.index[row]} holds {values[row]:g} "
                f"({wrong.sum()} such in all). Make such cells missing{remedy}."
            )

    refuse(np.isinf(values), "has infinite values", ", or correct them")
    if column.kind in ("positive", "count"):
        refuse(values < 0, f"is {column.kind} but has negative values", ", or use 'continuous'")
    if column.kind == "count":
        refuse(values > np.floor(values), "is a count but has fractions", ", or use 'positive'")
    if column.kind != "circular":
        return values
    refuse(
        (values < -column.period) | (values > 2 * column.period),
        f"has period {column.period:.6g} but values far outside one turn",
        " if they are a missing-value code, or declare the right unit",
    )
    return _radians(values, column.period)

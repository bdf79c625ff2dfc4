"""Any table as plain numbers, for models that know only those."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Floats
from mipy.errors import DataError, DataWarning, listing, warn
from mipy.table import NUMERIC_KINDS, Column, Kind, Table, decode, encode


def expand(column: Column, values: Floats) -> Floats:
    """Rows × coordinates: a direction's cosine and sine, a category's indicators, or the number.

    The first level has no indicator. Binary and ordinal columns keep their codes.
    """
    if column.kind == "circular":
        return np.column_stack([np.cos(values), np.sin(values)])
    if column.kind == "categorical":
        indicators = values[:, None] == np.arange(1, column.level_count)
        return np.where(np.isnan(values)[:, None], np.nan, indicators)
    return values[:, None]


def coordinate_labels(column: Column) -> list[Hashable]:
    """The names of the coordinates that ``expand`` gives."""
    if column.kind == "circular":
        return [f"cos({column.name})", f"sin({column.name})"]
    if column.kind == "categorical" and column.levels is not None:
        return [f"{column.name}[{level}]" for level in column.levels[1:]]
    return [column.name]


@dataclass(frozen=True, eq=False)
class Coordinates:
    """A DataFrame as labelled numbers.

    Attributes
    ----------
    values, labels
        Rows × coordinates in the data's own units, and the coordinates' names.
    spans
        By a column's place in ``table``, its coordinates. Empty and constant columns have none.
    """

    frame: pd.DataFrame
    table: Table
    values: Floats
    labels: pd.Index
    spans: Mapping[int, slice]

    @classmethod
    def of(cls, data: Any, kinds: Mapping[Any, Kind] | None) -> "Coordinates":
        """Encode a DataFrame or a 2-D array, and warn of the columns that are left out."""
        if isinstance(data, pd.Series) or (
            isinstance(data, np.ndarray | list) and np.ndim(data) == 2
        ):
            data = pd.DataFrame(data)
        if not isinstance(data, pd.DataFrame):
            raise DataError(
                f"Expected a DataFrame or a 2-D array; got {type(data).__name__}. "
                "mipy.read turns a file or an xarray.Dataset into a DataFrame."
            )
        table = encode(data, kinds)
        parts, spans, flat = [], {}, []
        labels: list[Hashable] = []
        for place, (column, values) in enumerate(zip(table.columns, table.values.T, strict=True)):
            seen = values[~np.isnan(values)]
            if not len(seen) or seen.min() == seen.max():
                flat.append(column.name)
                continue
            parts.append(expand(column, values))
            spans[place] = slice(len(labels), len(labels) + parts[-1].shape[1])
            labels += coordinate_labels(column)
        if not parts:
            raise DataError(
                "No column has two different observed values, so there is nothing to fit. "
                "Check the data, and the kinds of their columns."
            )
        if flat:
            warn(f"Left out of the model, as empty or constant: {listing(flat)}.", DataWarning)
        return cls(data.copy(), table, np.hstack(parts), pd.Index(labels), spans)

    def standardised(self) -> tuple[Floats, Floats, Floats]:
        """The standardised values, and each coordinate's centre and scale."""
        centre, scale = np.nanmean(self.values, axis=0), np.nanstd(self.values, axis=0)
        # Two opposite directions have a constant cosine or sine.
        for place, span in self.spans.items():
            if self.table.columns[place].kind == "circular":
                scale[span] = math.sqrt(np.mean(scale[span] ** 2))
        return (self.values - centre) / scale, centre, scale

    def log_jacobian(self, scale: Floats) -> float:
        """What a log-likelihood of the standardised values gains in the data's own units."""
        return -float((~np.isnan(self.values)).sum(axis=0) @ np.log(scale))

    def restore(self, filled: Floats) -> pd.DataFrame:
        """The data with their holes filled: numbers as floats, others by the nearest value."""
        frame = self.frame.copy()
        for place, column in enumerate(self.table.columns):
            holes = self.table.missing[:, place]
            if holes.all() or not holes.any():
                continue
            values, rows = self.table.values[:, place].copy(), np.flatnonzero(holes)
            span = self.spans.get(place)
            values[rows] = (
                np.nanmax(values) if span is None else _nearest(column, filled[rows, span])
            )
            if column.kind in NUMERIC_KINDS:
                frame.isetitem(column.position, values)
                continue
            cells = frame.iloc[:, column.position].copy()
            cells.iloc[rows] = decode(column, values[None, rows], rows, cells)
            frame.isetitem(column.position, cells.array)
        return frame


def _nearest(column: Column, points: Floats) -> Floats:
    if column.kind == "circular":
        return np.arctan2(points[:, 1], points[:, 0]) % math.tau
    if column.kind == "categorical":
        return np.column_stack([1 - points.sum(axis=1), points]).argmax(axis=1).astype(float)
    if column.levels is not None:
        return np.clip(np.rint(points[:, 0]), 0, column.level_count - 1)
    return points[:, 0]

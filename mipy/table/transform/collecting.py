"""From m tables, seen one at a time, to one table and the cells in which they differ."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Bools, Ints
from mipy.errors import DataError, listing
from mipy.table.record import Cells
from mipy.table.transform.rows import row_keys, shared_order


def differs(left: pd.Series, right: pd.Series) -> Bools:
    """Where two columns of one length hold different values. Two gaps are alike."""
    left, right = left.reset_index(drop=True), right.reset_index(drop=True)
    if left.dtype != right.dtype:
        left, right = left.astype(object), right.astype(object)
    gaps, other_gaps = left.isna().to_numpy(), right.isna().to_numpy()
    found, both = gaps != other_gaps, ~gaps & ~other_gaps
    found[both] = np.asarray(left[both] != right[both], bool)
    return found


class Collection:
    """The sets so far: every row as it was first seen, and each set's departures from that."""

    def __init__(self, first: pd.DataFrame, telling: Sequence[Hashable]) -> None:
        self.base, self.telling = first, telling
        self._first_index, self._all_rows = first.index, np.arange(len(first), dtype=np.int32)
        self._keys: pd.Index | None = None
        self._rows: list[Ints] = []
        self._changes: dict[Hashable, list[tuple[Ints, pd.Series]]] = {n: [] for n in first}
        self._dtypes: dict[Hashable, list[Any]] = {name: [] for name in first}

    def add(self, frame: pd.DataFrame) -> None:
        """Take in the next set."""
        if odd := [n for n in (*self.base, *frame) if (n in self.base) != (n in frame)]:
            raise DataError(
                f"The function gives the column {listing(odd)} in some sets and not in others. "
                "Give every set the same columns, as with reindex(columns=...)."
            )
        rows = self._place(frame)
        self._rows.append(rows)
        for name, column in frame.items():
            changed = differs(self.base[name].take(rows), column)
            self._changes[name].append((rows[changed], column[changed].reset_index(drop=True)))
            self._dtypes[name].append(column.dtype)

    def _place(self, frame: pd.DataFrame) -> Ints:
        if frame.index.equals(self._first_index):
            return self._all_rows
        if self._keys is None:
            self._keys = row_keys(self.base, self.telling)
        keys = row_keys(frame, self.telling)
        rows = self._keys.get_indexer(keys).astype(np.int32)
        if (new := rows < 0).any():
            rows[new] = len(self.base) + np.arange(new.sum())
            self._keys = self._keys.append(keys[new])
            self.base = pd.concat([self.base, frame[new]]) if len(self.base) else frame[new]
        return rows

    def finish(self, imputed: Mapping[Hashable, Bools]) -> dict[str, Any]:
        """A record's fields. ``imputed`` marks rows of ``base`` that count even if all agree."""
        count, m = len(self.base), len(self._rows)
        order = shared_order(self.base.index, self._rows)
        places = order.argsort()
        index = self.base.index if (np.diff(order) > 0).all() else self.base.index[order]
        columns, cells = {}, {}
        for position, name in enumerate(self.base):
            changes = self._changes[name]
            varies = np.array(imputed.get(name, np.zeros(count, bool)))
            varies[np.concatenate([rows for rows, _ in changes])] = True
            parts = [self.base[name], *(values for _, values in changes if len(values))]
            dtype = _shared_dtype(name, self._dtypes[name], parts)
            pool = pd.concat([part.astype(dtype) for part in parts], ignore_index=True)
            column = pool.take(order)
            if len(holes := np.flatnonzero(varies[order])):
                picks, start = np.tile(order[holes], (m, 1)), count
                for number, (rows, _) in enumerate(changes):
                    picks[number, holes.searchsorted(places[rows])] = start + np.arange(len(rows))
                    start += len(rows)
                cells[position] = Cells(holes, pool.take(picks.ravel()).array)
                if isinstance(dtype, np.dtype) and dtype.kind in "iub":
                    column = column.convert_dtypes()
                column = column.mask(varies[order])
            columns[position] = column.reset_index(drop=True)
        data = pd.DataFrame(columns, pd.RangeIndex(count))
        data.index, data.columns = index, self.base.columns
        return {"data": data, "cells": cells, **self._membership(places)}

    def _membership(self, places: Ints) -> dict[str, Any]:
        ranks = np.full((len(self._rows), len(places)), -1, np.int32)
        for own, rows in zip(ranks, self._rows, strict=True):
            own[places[rows]] = np.arange(len(rows))
        in_order = all((np.diff(own[own >= 0]) > 0).all() for own in ranks)
        present = ranks >= 0
        return {"present": None if present.all() else present, "ranks": None if in_order else ranks}


def _shared_dtype(name: Hashable, dtypes: list[Any], parts: list[pd.Series]) -> Any:
    if all(dtype == dtypes[0] for dtype in dtypes):
        return dtypes[0]
    if not all(isinstance(dtype, pd.CategoricalDtype) for dtype in dtypes):
        return pd.concat([part.iloc[:1] for part in parts]).dtype
    widest = max(dtypes, key=lambda dtype: len(dtype.categories))
    if all(dtype.categories.isin(widest.categories).all() for dtype in dtypes):
        return widest
    if widest.ordered:
        raise DataError(
            f"The ordered levels of {name!r} differ between sets, as the edges from pandas.qcut "
            "do. Name the levels with labels=, or cut at fixed edges."
        )
    levels = widest.categories
    for dtype in dtypes:
        levels = levels.union(dtype.categories)
    return pd.CategoricalDtype(levels)

"""A record's cells of conditional columns, which are filled in some imputations only."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from mipy._types import Bools, Ints
from mipy.table.record import Cells, Record


def conditional_positions(record: Record) -> list[int]:
    """Where the conditional columns stand in the data."""
    stated = record.settings.get("conditions") or ()
    return [position for position, name in enumerate(record.data.columns) if name in stated]


def on_same_cells(records: Sequence[Record]) -> list[Record]:
    """Runs on the same data, each with the conditional cells that any of them filled."""
    widened = [dict(record.cells) for record in records]
    for position in conditional_positions(records[0]):
        if not (found := [each[position].rows for each in widened if position in each]):
            continue
        rows = np.unique(np.concatenate(found))
        for record, cells in zip(records, widened, strict=True):
            parts = [record.padded(i).iloc[rows, position] for i in range(record.m)]
            cells[position] = Cells(rows, pd.concat(parts).array)
    return [replace(record, cells=cells) for record, cells in zip(records, widened, strict=True)]


def where_applicable(record: Record) -> Record:
    """For summaries of cells: the draws in which a cell applies stand in for those of the rest."""
    cells = dict(record.cells)
    for position in set(conditional_positions(record)) & set(cells):
        cells[position] = _from(cells[position], ~_skipped(cells[position]))
    return replace(record, cells=cells)


def on_commonest_route(record: Record) -> Record:
    """For one filled table: each row has only the draws that skip as most of its draws do."""
    if not (positions := set(conditional_positions(record)) & set(record.cells)):
        return record
    routes = np.zeros((record.m, len(record.data)), np.int64)
    for cells in (record.cells[position] for position in positions):
        routes[:, cells.rows] = routes[:, cells.rows] * 2 + _skipped(cells)
        routes = pd.factorize(routes.ravel())[0].reshape(routes.shape)
    shares = np.array([(routes == route).sum(axis=0) for route in routes])
    usual = routes == np.take_along_axis(routes, shares.argmax(axis=0)[None], 0)
    return replace(record, cells={p: _from(c, usual[:, c.rows]) for p, c in record.cells.items()})


def _skipped(cells: Cells) -> Bools:
    return np.asarray(pd.isna(cells.values)).reshape(-1, len(cells.rows))


def _from(cells: Cells, kept: Bools) -> Cells:
    """The cells with their ``kept`` draws repeated in turn."""
    m, count = kept.shape
    turns: Ints = np.arange(m)[:, None] % np.maximum(kept.sum(axis=0), 1)
    picks = np.take_along_axis(np.argsort(~kept, axis=0, kind="stable"), turns, 0)
    return Cells(cells.rows, cells.values.take((picks * count + np.arange(count)).ravel()))

"""Several runs on the same data, as one."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from pandas.util import hash_pandas_object

from mipy.errors import DataError
from mipy.table.conditions.cells import conditional_positions, on_same_cells
from mipy.table.log import Log
from mipy.table.record import Cells, Record


def concat(records: Sequence[Record]) -> Record:
    """One record with the imputations of all, in order."""
    check_joinable(records)
    records = on_same_cells(records)
    first, cells = records[0], {}
    for position, own in first.cells.items():
        parts = [record.cells[position] for record in records]
        values = pd.concat([pd.Series(part.values) for part in parts]).array
        lengths = [
            np.ones((record.m, len(own.rows))) if part.lengths is None else part.lengths
            for record, part in zip(records, parts, strict=True)
        ]
        off_circle = any(part.lengths is not None for part in parts)
        cells[position] = Cells(own.rows, values, np.vstack(lengths) if off_circle else None)
    log = Log(entry for record in records for entry in record.log)
    runs = "; ".join(f"{each.m} by {each.method!r} with seed {each.seed}" for each in records)
    log.note("joined", f"joins the imputations of {len(records)} runs: {runs}")
    alike = all(each.settings.get("imputer") == first.settings.get("imputer") for each in records)
    return replace(
        first,
        m=sum(record.m for record in records),
        cells=cells,
        method=" + ".join(dict.fromkeys(record.method for record in records)),
        seed=first.seed if len(records) == 1 else None,
        settings=first.settings if alike else {},
        log=log,
        traces=_traces(records) if alike else first.traces.iloc[:0],
    )


def check_joinable(records: Sequence[Record]) -> None:
    """Refuse runs that are not independent imputations of the same cells."""
    first = records[0]
    for number, record in enumerate(records):
        if record.single:
            raise DataError(
                f"Run {number} is a deterministic fill, which carries no uncertainty. Leave it out."
            )
        if record.present is not None or record.ranks is not None:
            raise DataError(
                f"The sets of run {number} differ in their rows. Join the runs with MI.concat "
                "first, and filter or sort afterwards."
            )
        if not record.data.equals(first.data) or dict(record.kinds) != dict(first.kinds):
            raise DataError(
                f"Runs 0 and {number} differ in their data or their kinds. MI.concat joins runs on "
                "the same data; do that before any assign or pipe. For other rows, such as more "
                "stations, stack the data and impute with by=."
            )
        if _filled(record) != _filled(first):
            raise DataError(
                f"Runs 0 and {number} filled different cells. Impute both with the same where=, "
                "max_gap= and conditions=."
            )
    for (a, one), (b, other) in combinations(enumerate(records), 2):
        same_seed = one.seed is not None and one.seed == other.seed
        if first.cells and _repeats(one, other, same_seed):
            raise DataError(
                f"Runs {a} and {b} hold the same draws, which would count twice and make intervals "
                "too narrow. Give each run a seed of its own."
            )


def _filled(record: Record) -> dict[int, Any]:
    """The rows that each column has filled, or for a conditional one its condition."""
    stated, names = record.settings.get("conditions") or {}, record.data.columns
    rows = {position: cells.rows.tolist() for position, cells in record.cells.items()}
    tests = {position: stated[names[position]] for position in conditional_positions(record)}
    return rows | {p: test if isinstance(test, str) else None for p, test in tests.items()}


def _repeats(one: Record, other: Record, same_seed: bool) -> bool:
    """Whether two runs share a set. A few cells of levels can agree by chance."""
    drawn = [set(map(bytes, _fingerprints(record))) for record in (one, other)]
    by_chance = all(len(own) < r.m for own, r in zip(drawn, (one, other), strict=True))
    if same_seed or one is other:
        return bool(drawn[0] & drawn[1])
    few = sum(len(cells.rows) for cells in one.cells.values()) < 30
    return bool(drawn[0] & drawn[1]) and not (few or by_chance)


def _fingerprints(record: Record) -> np.ndarray:
    hashes = [
        hash_pandas_object(pd.Series(cells.values), index=False).to_numpy().reshape(record.m, -1)
        for _, cells in sorted(record.cells.items())
    ]
    return np.hstack(hashes)


def _traces(records: Sequence[Record]) -> pd.DataFrame:
    """The chains side by side, as far as the shortest ran."""
    if any(record.traces.empty for record in records):
        return records[0].traces.iloc[:0]
    starts = np.cumsum([0, *(record.m for record in records[:-1])])
    last = min(record.traces["iteration"].max() for record in records)
    parts = [
        record.traces.assign(imputation=record.traces["imputation"] + start)
        for record, start in zip(records, starts, strict=True)
    ]
    joined = pd.concat(parts)
    return joined[joined["iteration"] <= last].reset_index(drop=True)

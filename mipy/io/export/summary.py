"""The centre and the spread of each imputed cell's draws."""

from typing import Any

import numpy as np
import pandas as pd

from mipy.circular import mean, quantile
from mipy.errors import check_share
from mipy.table import LEVEL_KINDS, Record, period_of
from mipy.table.conditions.cells import where_applicable
from mipy.table.kinds import as_floats, origin_of


def cell_summary(record: Record, *, alpha: float = 0.05) -> pd.DataFrame:
    """A row for each imputed cell, column by column.

    The columns are the data's index, ``station`` if there is one, ``row`` (counted from 1, like
    ``.id``) and ``variable``. Numbers get their mean as ``centre``, and the quantiles ``low`` and
    ``high``. Directions get the same on the circle, so ``low`` exceeds ``high`` across north.
    Categories get their commonest ``level``, and its ``share`` of the draws.

    The k-th smallest of m draws stands at probability k/(m + 1), so that one more draw would fall
    inside with probability 1 − alpha. That takes m ≥ 2/alpha − 1; with fewer, the interval is the
    range of the draws. ``coverage`` gives the probability that was reached.
    """
    check_share("alpha", alpha)
    record.check_same_rows("A summary of cells")
    m, data = record.m, record.data
    # The place of the lower end among the sorted draws, as a share of the way from first to last.
    tail = max(alpha / 2 * (m + 1) - 1, 0) / max(m - 1, 1)
    coverage = min(1 - alpha, (m - 1) / (m + 1))
    parts = []
    for position, cells in sorted(where_applicable(record).cells.items()):
        name = data.columns[position]
        draws = pd.Series(cells.values)
        if record.kinds[name] in LEVEL_KINDS or not pd.api.types.is_numeric_dtype(
            draws.infer_objects()
        ):
            figures = _commonest(draws, m)
        else:
            period = period_of(record.kinds[name])
            figures = _interval(as_floats(draws).reshape(m, -1), tail, period, data[name])
            figures["coverage"] = coverage
        parts.append(pd.DataFrame({"row": cells.rows + 1, "variable": str(name), **figures}))
    columns = ["row", "variable", "centre", "low", "high", "coverage"]
    table = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=columns)
    table = table.reindex(columns=columns + [name for name in ("level", "share") if name in table])
    rows = table["row"].to_numpy(int) - 1
    if "station" in data.columns:
        table.insert(0, "station", data["station"].array[rows])
    for name, labels in reversed(index_columns(data.index, table.columns).items()):
        table.insert(0, name, labels[rows])
    return table


def index_columns(index: pd.Index, taken: pd.Index) -> dict[str, pd.Index]:
    """The levels of an index that says more than the rows' order, under names not yet taken."""
    if index.name is None and index.equals(pd.RangeIndex(len(index))):
        return {}
    columns: dict[str, pd.Index] = {}
    for level, given in enumerate(index.names):
        labels = index.get_level_values(level)
        name = str(given) if given is not None else "time" if labels.dtype.kind == "M" else "index"
        while name in taken or name in columns:
            name += "_"
        columns[name] = labels
    return columns


def _interval(
    draws: np.ndarray, tail: float, period: float | None, observed: pd.Series
) -> dict[str, Any]:
    if period is None:
        centre, ends = draws.mean(axis=0), np.quantile(draws, [tail, 1 - tail], axis=0)
    else:
        origin = origin_of(as_floats(observed), period)
        centre = (mean(draws, period, axis=0) - origin) % period + origin
        ends = (quantile(draws, [tail, 1 - tail], period, axis=0) - origin) % period + origin
    low, high = ends if len(draws) > 1 else (np.nan, np.nan)
    return {"centre": centre, "low": low, "high": high}


def _commonest(draws: pd.Series, m: int) -> dict[str, Any]:
    codes, levels = pd.factorize(draws, use_na_sentinel=False)
    counts = np.zeros((len(draws) // m, len(levels)), int)
    np.add.at(counts, (np.tile(np.arange(len(counts)), m), codes), 1)
    names = np.array([str(level) for level in levels], object)
    return {"level": names[counts.argmax(axis=1)], "share": counts.max(axis=1) / m}

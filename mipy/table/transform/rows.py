"""Telling which rows of several tables are the same row."""

from collections.abc import Hashable, Sequence
from graphlib import CycleError, TopologicalSorter

import numpy as np
import pandas as pd
from pandas.util import hash_pandas_object

from mipy._types import Ints


def row_keys(frame: pd.DataFrame, telling: Sequence[Hashable]) -> pd.Index:
    """A distinct number for each row: from its label, the ``telling`` columns and its turn."""
    levels = [pd.Series(frame.index.get_level_values(n)) for n in range(frame.index.nlevels)]
    hashes = [_hashed(column) for column in (*levels, *(frame[name] for name in telling))]
    joined = hash_pandas_object(pd.DataFrame(dict(enumerate(hashes))), index=False)
    turns = joined.groupby(joined.to_numpy(), sort=False).cumcount()
    return pd.Index(joined.to_numpy() + turns.to_numpy(np.uint64))


def _hashed(column: pd.Series) -> np.ndarray:
    try:
        return hash_pandas_object(column, index=False).to_numpy()
    except TypeError:  # cells such as lists
        return hash_pandas_object(column.map(repr), index=False).to_numpy()


def shared_order(labels: pd.Index, sets: Sequence[Ints]) -> Ints:
    """An order of all the rows that keeps each set's own order, or else the order that they have.

    ``sets`` holds the positions of each set's rows among the ``labels``.
    """
    count = len(labels)
    try:
        by_label = labels.argsort(kind="stable")
    except TypeError:
        by_label = np.arange(count)
    for order in (np.arange(count), by_label)[:: 1 if all(len(s) == count for s in sets) else -1]:
        places = order.argsort()
        if all((np.diff(places[rows]) > 0).all() for rows in sets):
            return order
    sorter = TopologicalSorter[int](dict.fromkeys(range(count), ()))
    pairs = np.unique(np.concatenate([r[:-1].astype(np.int64) * count + r[1:] for r in sets]))
    for before, after in zip(*(part.tolist() for part in np.divmod(pairs, count)), strict=True):
        sorter.add(after, before)
    try:
        return np.fromiter(sorter.static_order(), np.intp, count)
    except CycleError:
        return np.arange(count)

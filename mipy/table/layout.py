"""mice's long layout: the data sets stacked, told apart by ``.imp`` and ``.id``."""

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd

from mipy.errors import DataError
from mipy.table.kinds import Kind, declared_kinds, resolve_kinds
from mipy.table.record import Cells, Record


def to_long(record: Record, original: bool = True) -> pd.DataFrame:
    """Stack the completed data sets as ``.imp`` 1 to m, under the original as ``.imp`` 0."""
    for name in (".imp", ".id"):
        if name in record.data.columns:
            raise DataError(f"The long layout needs the name {name!r}. Rename that column.")
    first = 0 if original else 1
    rows = [np.arange(len(record.data)), *map(record.rows, range(record.m))][first:]
    stacked = pd.concat([record.data, *record][first:])
    numbers = np.arange(first, record.m + 1)
    stacked.insert(0, ".id", np.concatenate(rows) + 1)
    stacked.insert(0, ".imp", np.repeat(numbers, [len(each) for each in rows]))
    return stacked


def from_long(frame: pd.DataFrame, kinds: Mapping[Hashable, Kind] | None = None) -> Record:
    """Split a long table into the original and its imputed cells."""
    blocks = _blocks(frame)
    data = blocks.pop(0, None)
    completed = list(blocks.values())
    if not completed:
        raise DataError("The long table holds no imputations: every .imp is 0.")
    if data is None:
        # Without the original, the cells that vary are the ones that were imputed.
        varies = np.any([_differs(completed[0], other) for other in completed], axis=0)
        data = completed[0].mask(varies)
    missing = data.isna().to_numpy()
    for number, block in blocks.items():
        changed = _differs(data, block) & ~missing
        if changed.any():
            row, position = np.argwhere(changed)[0]
            raise DataError(
                f"Imputation {number} changes the observed {data.columns[position]!r} in row "
                f"{data.index[row]}. Make that cell missing in the rows with .imp 0, or leave "
                "those rows out, as mi.long(original=False) does. mi.assign adds a column directly."
            )
    cells = {}
    for position in range(data.shape[1]):
        filled = np.any([block.iloc[:, position].notna() for block in completed], axis=0)
        rows = np.flatnonzero(missing[:, position] & filled)
        if len(rows):
            values = pd.concat([block.iloc[rows, position] for block in completed])
            cells[position] = Cells(rows, values.astype(data.dtypes.iloc[position]).array)
    if declared := declared_kinds(data, kinds):
        data.attrs["kinds"] = declared
    return Record(data, len(completed), cells, resolve_kinds(data), "imported")


def _blocks(frame: pd.DataFrame) -> dict[int, pd.DataFrame]:
    """Each ``.imp``'s rows, all in the first one's order and with its index."""
    if not isinstance(frame, pd.DataFrame) or ".imp" not in frame.columns or frame.empty:
        raise DataError(
            "A long table is a DataFrame with rows and a column '.imp'. "
            "In R, make it with complete(imp, 'long', include = TRUE)."
        )
    numbers = pd.to_numeric(frame[".imp"], errors="coerce").to_numpy(float, na_value=np.nan)
    if not (numbers == np.abs(np.rint(numbers))).all():
        raise DataError("'.imp' must hold whole numbers: 0 for the original, then 1, 2, ...")
    blocks = {int(number): frame[numbers == number] for number in np.unique(numbers)}
    ids = {
        number: pd.Index(block[".id"].array) if ".id" in frame else pd.RangeIndex(len(block))
        for number, block in blocks.items()
    }
    order = next(iter(ids.values()))
    for number, own in ids.items():
        if len(own) != len(order) or not own.is_unique or not own.isin(order).all():
            raise DataError(
                f"The rows with .imp {number} do not hold each .id exactly once. "
                "Every data set in a long table needs the same rows."
            )
        blocks[number] = blocks[number].iloc[own.get_indexer(order)]
    index = next(iter(blocks.values())).index
    if not all(block.index.equals(index) for block in blocks.values()):
        index = order
    return {
        number: block.drop(columns=[".imp", ".id"], errors="ignore").set_axis(index)
        for number, block in blocks.items()
    }


def _differs(left: pd.DataFrame, right: pd.DataFrame) -> np.ndarray:
    same = (left == right).fillna(False).to_numpy(bool)
    return ~(same | (left.isna() & right.isna()).to_numpy())

"""One filled table, for a program that takes no more than one."""

from dataclasses import replace
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mipy import circular
from mipy._types import Floats
from mipy.errors import DataError, DataWarning, OptionError, check_share, warn
from mipy.io.export.cf import to_xarray
from mipy.table import Cells, Record, period_of
from mipy.table.conditions.cells import on_commonest_route, where_applicable
from mipy.table.kinds import as_floats, holds_numbers, origin_of

if TYPE_CHECKING:
    import xarray

TOO_SMOOTH = (
    "Each gap holds the median of its draws, which is too smooth for extremes, variability and "
    "time over a threshold. Take those from each completed set, or from a single draw."
)
ONE_DRAW = (
    "Each gap holds one draw, which varies as real values do but is not what happened. An "
    "analysis of it alone understates its uncertainty."
)
#: The default m of 20 reaches 90% intervals, and not 95%.
ALPHA = 0.1
_ENDS = ("low", "high")


def filled(
    record: Record, draw: int | None, intervals: bool, flags: bool, alpha: float
) -> pd.DataFrame:
    """See ``MI.filled``."""
    one, ends = _parts(record, draw, intervals, alpha)
    frame = one.completed(0)
    units, kinds = (dict(frame.attrs.get(key, {})) for key in ("units", "kinds"))
    for position, cells in sorted(one.cells.items(), reverse=True):
        name = record.data.columns[position]
        added = dict(zip(_ENDS, ends[position], strict=True)) if position in ends else {}
        for each in (units, kinds):
            each |= {f"{name}_{end}": each[name] for end in added if name in each}
        if flags:
            added["imputed"] = np.isin(np.arange(len(frame)), cells.rows[pd.notna(cells.values)])
        for place, (suffix, values) in enumerate(added.items(), position + 1):
            if (label := f"{name}_{suffix}") in frame.columns:
                raise DataError(
                    f"The data already have a column {label!r}. Rename it with "
                    "mi.pipe(lambda d: d.rename(columns=...))."
                )
            frame.insert(place, label, values)
    frame.attrs |= {key: each for key, each in (("units", units), ("kinds", kinds)) if each}
    frame.attrs["comment"] = comment(record, draw, intervals, alpha)
    return frame


def filled_dataset(record: Record, draw: int | None, alpha: float) -> "xarray.Dataset":
    """The same as a CF dataset, with flags and, given two imputations or more, intervals."""
    intervals = has_intervals(record)
    one, ends = _parts(record, draw, intervals, alpha)
    dataset = to_xarray(one).isel(imputation=0, drop=True)
    data = record.data.copy()
    for position in ends:
        data.isetitem(position, np.full(len(data), np.nan))
    cells = {p: Cells(np.arange(len(data)), pd.Series(np.ravel(e)).array) for p, e in ends.items()}
    limits = to_xarray(replace(record, data=data, cells=cells, m=2))
    wanted = {str(record.data.columns[position]) for position in ends}
    for name, variable in list(dataset.data_vars.items()):
        if variable.attrs.get("original_name", name) not in wanted:
            continue
        for number, end in enumerate(_ENDS):
            label = f"{name}_{end}"
            while label in dataset.variables:
                label += "_"
            attrs = {key: variable.attrs[key] for key in ("units",) if key in variable.attrs}
            attrs["long_name"] = f"{end} end of the {_level(record, alpha)} interval of {name}"
            dataset[label] = (variable.dims, limits[name].isel(imputation=number).data, attrs)
            dataset[name].attrs["ancillary_variables"] += f" {label}"
    title = str(dataset.attrs["title"]).partition(" of ")[2]
    dataset.attrs["title"] = f"Gap-filled {title or 'record'}"
    dataset.attrs["comment"] = comment(record, draw, intervals, alpha)
    return dataset


def has_intervals(record: Record) -> bool:
    """Whether there are draws enough for any interval."""
    return record.m > 1 and not record.single


def comment(record: Record, draw: int | None, intervals: bool, alpha: float) -> str:
    """What a reader of the filled values must know."""
    text = TOO_SMOOTH if draw is None else ONE_DRAW
    return f"{text} The intervals hold {_level(record, alpha)} of draws." if intervals else text


def _level(record: Record, alpha: float) -> str:
    return f"{100 * min(1 - alpha, (record.m - 1) / (record.m + 1)):.3g}%"


def _parts(
    record: Record, draw: int | None, intervals: bool, alpha: float
) -> tuple[Record, dict[int, Floats]]:
    """A record of the one set, and by position the 2 × rows ends of each number's intervals."""
    check_share("alpha", alpha)
    record.check_same_rows("One filled table")
    m = record.m
    if draw is not None and (
        type(draw) is bool or not isinstance(draw, Integral) or not -m <= draw < m
    ):
        raise OptionError(f"draw must be an imputation from 0 to {m - 1}; got {draw!r}.")
    if intervals and not has_intervals(record):
        raise OptionError("One fill has no intervals. Impute with random draws, and m=20 or so.")
    if intervals and record.cells and alpha / 2 * (m + 1) < 1 - 1e-9:
        warn(
            f"With m={m} the intervals are the range of the draws, and their level is "
            f"{_level(record, alpha)}. Impute with m={int(np.ceil(2 / alpha - 1 - 1e-9))}, or "
            f"pass alpha={np.ceil(2000 / (m + 1)) / 1000:g}.",
            DataWarning,
        )
    whole = np.zeros(len(record.data), bool)
    for position, own in record.cells.items():
        in_order = _is_number(record, position) and not period_of(_kind(record, position))
        whole[own.rows] |= in_order and _is_discrete(record, position)
    cells, ends, usual, asked = {}, {}, on_commonest_route(record), where_applicable(record)
    for position, own in record.cells.items():
        values = _centre(usual, position, whole) if draw is None else own.of(draw % m)
        cells[position] = Cells(own.rows, values)
        if intervals and _is_number(record, position):
            ends[position] = np.tile(as_floats(record.data.iloc[:, position]), (2, 1))
            ends[position][:, own.rows] = _quantiles(asked, position, [alpha / 2, 1 - alpha / 2])
            ends[position][:, own.rows[pd.isna(values)]] = np.nan
    return replace(record, m=1, cells=cells, ranks=None), ends


def _kind(record: Record, position: int) -> str:
    return record.kinds[record.data.columns[position]]


def _draws(record: Record, position: int) -> pd.Series:
    return pd.Series(record.cells[position].values)


def _is_number(record: Record, position: int) -> bool:
    unordered = _kind(record, position) in ("binary", "categorical")
    draws = _draws(record, position)
    return not unordered and holds_numbers(draws) and draws.dtype.kind != "b"


def _is_discrete(record: Record, position: int) -> bool:
    """Whether a value halfway between two draws would not be one of the column's values."""
    integers = _draws(record, position).dtype.kind in "iu"
    return integers or _kind(record, position) in ("count", "ordinal")


def _quantiles(record: Record, position: int, levels: list[float]) -> Floats:
    """The j-th smallest of m draws stands at j/(m + 1), so that one more draw falls as stated."""
    m, draws = record.m, as_floats(_draws(record, position)).reshape(record.m, -1)
    places = ((np.array(levels) * (m + 1) - 1) / max(m - 1, 1)).clip(0, 1)
    if period := period_of(_kind(record, position)):
        origin = origin_of(as_floats(record.data.iloc[:, position]), period)
        return (circular.quantile(draws, places, period, axis=0) - origin) % period + origin
    return np.quantile(draws, places, axis=0)


def _centre(record: Record, position: int, whole: np.ndarray) -> Any:
    """Each cell's median, or its commonest level.

    If low ≤ high in every draw, any one quantile of their draws keeps that order. So a row with a
    column of whole numbers takes the lower of two middle draws in all of its columns.
    """
    m, cells, draws = record.m, record.cells[position], _draws(record, position)
    count, columns = len(cells.rows), np.arange(len(cells.rows))
    if not _is_number(record, position):
        ranked = _kind(record, position) == "ordinal" or draws.dtype.kind in "mM"
        codes = pd.factorize(draws, sort=ranked, use_na_sentinel=False)[0].reshape(m, count)
        if ranked:
            picks = codes.argsort(axis=0, kind="stable")[(m - 1) // 2]
        else:
            picks = np.array([(codes == row).sum(axis=0) for row in codes]).argmax(axis=0)
        return draws.array.take(picks * count + columns)
    values, middle = as_floats(draws).reshape(m, count), _quantiles(record, position, [0.5])[0]
    period = period_of(_kind(record, position))
    if period:
        picks = np.abs(circular.difference(values, middle, period)).argmin(axis=0)
    else:
        picks = values.argsort(axis=0, kind="stable")[(m - 1) // 2]
    picked = draws.take(picks * count + columns)
    if _is_discrete(record, position):
        return picked.array
    found = np.where(whole[cells.rows], as_floats(picked), middle)
    return pd.Series(found).astype(draws.dtype).array

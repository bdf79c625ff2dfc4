"""The rows and columns that one fit sees, and the options that have a value for each row."""

import re
from collections.abc import Collection, Hashable, Iterable, Mapping, Sized
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from mipy._types import Bools, Ints
from mipy.errors import FitError, OptionError, unknown
from mipy.table import Record
from mipy.table.formulas.notation import Expression
from mipy.table.transform import SOURCE

#: Options that hold a value for each row, and so may name a column.
BY_ROW = (
    "weights",
    "freq_weights",
    "var_weights",
    "offset",
    "exposure",
    "status",
    "entry",
    "strata",
    "groups",
    "time",
    "sigma",
)


@dataclass(frozen=True)
class Computed:
    """An option's value in each row: one expression, or the combinations of several."""

    parts: tuple[Expression, ...]

    def on(self, frame: pd.DataFrame) -> Any:
        """The values in one data set."""
        found = [part.on(frame).to_numpy() for part in self.parts]
        return pd.MultiIndex.from_arrays(found).factorize()[0] if found[1:] else found[0]


def available(data: pd.DataFrame) -> list[Hashable]:
    """The names that a formula may use: the columns, and the index's levels."""
    levels = [name for name in data.index.names if name is not None and name not in data.columns]
    return [*data.columns, *levels]


def narrowed(record: Record, names: Iterable[Hashable]) -> Record:
    """A record of these variables alone, which is quicker to complete and to send to a worker."""
    data, wanted = record.data, set(names)
    kept = [position for position, name in enumerate(data.columns) if name in wanted]
    narrow = data.iloc[:, kept].copy()
    narrow.attrs = {}
    for name in available(data)[data.shape[1] :]:
        if name in wanted:
            narrow[name] = data.index.get_level_values(name)
    # statsmodels finds rows by label, which goes wrong when labels repeat.
    simple = data.index.is_unique and data.index.nlevels == 1
    narrow.index = data.index if simple else pd.RangeIndex(len(data))
    if narrow.index.name in narrow.columns:
        narrow.index = narrow.index.rename(None)
    cells = {new: record.cells[old] for new, old in enumerate(kept) if old in record.cells}
    return Record(
        narrow,
        record.m,
        cells,
        record.kinds,
        record.method,
        single=record.single,
        present=record.present,
    )


def incomplete(record: Record) -> Record:
    """The record with nothing imputed."""
    shared = record.present
    if shared is not None:
        shared = np.broadcast_to(shared.all(axis=0), shared.shape)
    return replace(record, cells={}, present=shared)


def lengths_of(record: Record, imputation: int) -> dict[Hashable, pd.Series]:
    """For each direction imputed off the unit circle, the length of its pair in every row."""
    found = {}
    for position, cells in record.cells.items():
        if cells.lengths is not None:
            lengths = np.ones(len(record.data))
            lengths[cells.rows] = cells.lengths[imputation]
            found[record.data.columns[position]] = pd.Series(lengths, record.data.index)
    return found


def conditional(record: Record) -> tuple[Hashable, ...]:
    """The columns that apply in some rows only, so that an analysis of them is of those rows."""
    stated = record.settings.get(SOURCE, record.settings).get("conditions") or ()
    if not stated:
        return ()
    # A transformation may have filled the skips.
    first = record.padded(0)
    return tuple(name for name in stated if name in first and first[name].hasnans)


def applying(frame: pd.DataFrame, conditional: Collection[Hashable]) -> Bools:
    """The rows in which all of the frame's conditional columns apply."""
    names = [name for name in conditional if name in frame.columns]
    return frame[names].notna().all(axis=1).to_numpy() if names else np.ones(len(frame), bool)


def refuse_missing(frame: pd.DataFrame) -> None:
    """Refuse cells that the imputation left missing, whose rows statsmodels would drop."""
    counts = frame.isna().sum()
    if counts.any():
        where = ", ".join(f"{count:,} in {name!r}" for name, count in counts[counts > 0].items())
        raise FitError(
            f"The imputation left cells missing: {where}. Impute them, leave those columns out of "
            "the model, or pass missing='drop' to fit the other rows."
        )


def named_columns(options: Mapping[str, Any], known: list[Hashable]) -> list[Hashable]:
    """The columns that options name."""
    names: list[Hashable] = []
    for key, value in options.items():
        if key == "cov_kwds" and value:
            names += named_columns(value, known)
        elif key in (*BY_ROW, "dep_data"):
            for name in _names(value, len(known)):
                if name not in known:
                    raise unknown(f"column in {key}", name, known)
                names.append(name)
    return names


def _names(value: Any, most: int = 2) -> list[Any]:
    if isinstance(value, Computed):
        return [name for part in value.parts for name in part.reads]
    if (
        isinstance(value, list | tuple)
        and len(value) <= most
        and all(isinstance(v, str) for v in value)
    ):
        return list(value)
    return [value] if isinstance(value, str) else []


def check_alignment(options: Mapping[str, Any], index: pd.Index) -> None:
    """Refuse a value for each row that does not match the rows."""
    for key, value in options.items():
        if key == "cov_kwds" and value:
            check_alignment(value, index)
        elif key in BY_ROW and not _names(value) and is_list_like(value):
            if not isinstance(value, Sized):
                raise OptionError(f"{key} must be an array, or the name of a column.")
            if len(value) != len(index):
                raise OptionError(
                    f"{key} has {len(value):,} values for {len(index):,} rows. Name a column."
                )
            if isinstance(value, pd.Series | pd.DataFrame) and not value.index.equals(index):
                raise OptionError(
                    f"{key} must have the data's index. Reindex it, or name a column."
                )


def subset_mask(subset: Any, index: pd.Index) -> Bools:
    """The rows meant by a mask or by labels of the index."""
    if isinstance(subset, pd.Series) and not subset.index.equals(index):
        raise OptionError("subset must have the data's index. Reindex it.")
    values = np.asarray(subset, object)
    content = pd.api.types.infer_dtype(values.ravel())
    # A 0 or 1 for every row is Stata's way to mark a sample, and no list of labels.
    marks = values.shape == index.shape and len(index) > 2 and content in ("integer", "floating")
    if content == "boolean" or (marks and pd.Series(values).isin([0, 1]).all()):
        if values.shape == index.shape and not pd.isna(values).any():
            return values.astype(bool)
    elif (
        values.ndim == 1
        and all(isinstance(v, Hashable) for v in values)
        and pd.Index(subset).isin(index).all()
    ):
        return index.isin(subset)
    raise OptionError(
        "subset must be True or False for each row, labels of the index, or a condition such as "
        "'speed > 5'."
    )


def for_rows(options: Mapping[str, Any], frame: pd.DataFrame, kept: Bools | Ints) -> dict[str, Any]:
    """Options with names of columns looked up in ``frame``, and arrays cut to its rows."""
    found = dict(options)
    for key, value in options.items():
        if key == "cov_kwds" and value:
            found[key] = for_rows(value, frame, kept)
            for name in {"groups", "time"} & set(value):
                found[key][name] = codes(found[key][name])
        elif isinstance(value, Computed):
            found[key] = value.on(frame)
        elif key in BY_ROW and (names := _names(value)):
            found[key] = frame[names if names[1:] else names[0]].to_numpy()
        elif key in BY_ROW and np.ndim(value):
            cut = np.asarray(value)[kept]
            found[key] = cut[:, kept] if key == "sigma" and cut.ndim == 2 else cut
    return found


def weighted_rows(options: Mapping[str, Any], frame: pd.DataFrame) -> Bools:
    """The rows whose weight is not 0. statsmodels would count the others as observations."""
    kept = np.ones(len(frame), bool)
    given = {k: options[k] for k in ("weights", "var_weights", "freq_weights") if k in options}
    for key, weights in for_rows(given, frame, kept.copy()).items():
        if np.shape(weights) == kept.shape:
            numbers = pd.to_numeric(pd.Series(weights), errors="coerce").astype(float)
            if (numbers < 0).any():
                raise FitError(f"{key} has negative values. Correct them, or drop those rows.")
            kept &= (numbers != 0).to_numpy()
    return kept


def codes(labels: Any) -> Any:
    """Labels of clusters or times as whole numbers from 0, which the sandwich estimators need."""
    labels = np.asarray(labels)
    if labels.ndim == 2:
        return np.column_stack([codes(column) for column in labels.T])
    if pd.isna(labels).any():
        raise FitError("Some rows have no cluster or time. Fill those labels in, or drop the rows.")
    return pd.factorize(labels, sort=True)[0]


def labels_of(data: pd.DataFrame, name: Hashable, option: str) -> Any:
    """The values of a column or of a level of the index."""
    if not isinstance(name, Hashable) or name not in available(data):
        raise unknown(f"column in {option}", name, available(data))
    return data[name] if name in data.columns else data.index.get_level_values(name)


def names_in_condition(text: str, known: list[Hashable]) -> list[Hashable]:
    """The columns that a condition mentions."""
    bare = re.sub(r"'[^']*'|\"[^\"]*\"", "", text)
    words = {word.strip("`") for word in re.findall(r"`[^`]*`|\w+", bare)}
    return [name for name in known if name in words]


def condition(text: str, frame: pd.DataFrame) -> Bools:
    """The rows of one data set that meet a condition, written as for ``DataFrame.query``."""
    try:
        met = frame.eval(text)
    except Exception as error:
        raise OptionError(f"Cannot evaluate subset={text!r}: {error}.") from error
    if not isinstance(met, pd.Series) or not pd.api.types.is_bool_dtype(met):
        raise OptionError(f"subset={text!r} must be true or false in each row, like 'speed > 5'.")
    # A row whose condition is unknown stays, to be refused or dropped as incomplete.
    unknown = frame[names_in_condition(text, list(frame.columns))].isna().any(axis=1)
    return (met.fillna(False) | unknown).to_numpy(bool, copy=True)

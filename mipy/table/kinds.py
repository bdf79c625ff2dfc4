"""What a column is: declared by the caller, carried in ``attrs`` or read from the dtype."""

import math
import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from pandas.api import types

from mipy.errors import DataError, DirectionWarning, OptionError, listing, unknown, warn
from mipy.table.names import named_as_direction, words

NUMERIC_KINDS = frozenset({"continuous", "positive", "count"})
LEVEL_KINDS = frozenset({"binary", "categorical", "ordinal"})
ALL_KINDS = NUMERIC_KINDS | LEVEL_KINDS | {"circular"}
"""The kinds that imputers tell apart: every direction is "circular", whatever its period."""
PASSTHROUGH = "passthrough"

#: Undeclared text with more distinct values than this is an identifier or free text.
MOST_LEVELS = 50

#: Integers whose mean is this many deviations above zero, like years or heights, count nothing.
_FAR_FROM_ZERO = 5
_PERIODS = {"degrees": 360.0, "radians": math.tau}
_NAMES = sorted(NUMERIC_KINDS | LEVEL_KINDS | {PASSTHROUGH, *_PERIODS})
_IDENTIFIER = re.compile(r"(?<![a-z])(id|index|row|rownames|key)$|^unnamed")
_NUMBER_DTYPES = ("integer", "floating", "mixed-integer-float", "decimal", "empty")


@dataclass(frozen=True)
class Circular:
    """The kind of a column that wraps round at ``period``.

    Parameters
    ----------
    period
        One full turn, in the column's unit.

    Raises
    ------
    OptionError
        Unless it is a finite number above 0.

    Examples
    --------
    >>> str(Circular(24))  # the hour of the day
    'circular(24)'
    """

    period: float

    def __post_init__(self) -> None:
        if not isinstance(self.period, Real) or not 0 < float(self.period) < math.inf:
            raise OptionError(f"Circular needs a positive period, such as 24; got {self.period!r}.")

    def __str__(self) -> str:
        for name, period in _PERIODS.items():
            if self.period == period:
                return name
        return f"circular({repr(float(self.period)).removesuffix('.0')})"


Kind: TypeAlias = str | Circular


def kind_name(kind: Kind) -> str:
    """Check a kind, and spell it as ``attrs["kinds"]`` does."""
    if isinstance(kind, Circular):
        return str(kind)
    if isinstance(kind, str):
        if kind in _NAMES:
            return kind
        if match := re.fullmatch(r"[cC]ircular\((\d+\.?\d*(e[+-]?\d+)?)\)", kind):
            return str(Circular(float(match[1])))
    raise unknown("kind", kind, [*_NAMES, "circular(24)"])


def period_of(kind: Kind | None) -> float | None:
    """The period of a circular kind, and None for any other."""
    name = "" if kind is None else kind_name(kind)
    if name.startswith("circular("):
        return float(name[len("circular(") : -1])
    return _PERIODS.get(name)


def periods_of(kinds: Mapping[Hashable, str]) -> dict[Hashable, float]:
    """The period of each circular column."""
    return {name: period for name, kind in kinds.items() if (period := period_of(kind))}


def origin_of(directions: np.ndarray, period: float) -> float:
    """Where the range of these directions starts: at 0, or half a turn before it."""
    signed = (directions < 0).any() and not (directions > 0.51 * period).any()
    return -period / 2 if signed else 0.0


def declared_kinds(
    frame: pd.DataFrame, kinds: Mapping[Any, Kind] | None = None
) -> dict[Hashable, str]:
    """The kinds stated in ``kinds`` or, failing that, in ``frame.attrs["kinds"]``."""
    if kinds is not None and not isinstance(kinds, Mapping):
        raise OptionError(f"kinds must be a dict such as {{'wdir': 'degrees'}}; got {kinds!r}.")
    for name in kinds or {}:
        if name not in frame.columns:
            raise unknown("column in kinds", name, frame.columns)
    stated = {**frame.attrs.get("kinds", {}), **(kinds or {})}
    return {name: kind_name(stated[name]) for name in frame.columns if name in stated}


def resolve_kinds(
    frame: pd.DataFrame, kinds: Mapping[Any, Kind] | None = None, *, quiet: bool = False
) -> dict[Hashable, str]:
    """The kind of every column. Unless ``quiet``, warn of undeclared directions."""
    if not frame.columns.is_unique:
        repeated = frame.columns[frame.columns.duplicated()].unique()
        raise DataError(f"Duplicate column names: {listing(repeated)}. Rename or drop the copies.")
    declared = declared_kinds(frame, kinds)
    resolved: dict[Hashable, str] = {}
    suspects: dict[Hashable, str] = {}
    for name, column in frame.items():
        resolved[name] = declared.get(name) or _infer(name, column)
        undeclared_number = name not in declared and resolved[name] in NUMERIC_KINDS
        if undeclared_number and not quiet and (unit := _direction_unit(name, column)):
            suspects[name] = unit
    if suspects:
        warn(
            f"{listing(suspects)} looks like a direction but is treated as an ordinary number. "
            f"Declare it with kinds={suspects!r}, or as 'continuous' if it is not one.",
            DirectionWarning,
        )
    return resolved


def holds_numbers(column: pd.Series) -> bool:
    """Whether the cells are real numbers, in a numeric dtype or as Python objects."""
    if types.is_object_dtype(column.dtype):
        return types.infer_dtype(column.dropna()) in _NUMBER_DTYPES
    return types.is_numeric_dtype(column.dtype) and not types.is_complex_dtype(column.dtype)


def as_floats(column: pd.Series) -> np.ndarray:
    """The cells as float64, with NaN for every spelling of missing."""
    if types.is_object_dtype(column.dtype) or isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object).where(column.notna(), np.nan)
    return column.to_numpy(dtype=float, na_value=np.nan)


def _infer(name: Hashable, column: pd.Series) -> str:
    if isinstance(column.dtype, pd.CategoricalDtype):
        levels = column.nunique()
        if levels > MOST_LEVELS:
            return PASSTHROUGH
        return "binary" if levels <= 2 else "ordinal" if column.cat.ordered else "categorical"
    if types.is_bool_dtype(column.dtype):
        return "binary"
    if holds_numbers(column):
        return _infer_number(name, column)
    observed = column.dropna()
    content = types.infer_dtype(observed)
    if content in ("mixed", "mixed-integer", "string"):
        _refuse_stray_words(name, column)
    if content not in ("string", "boolean", "empty"):
        return PASSTHROUGH
    levels = observed.nunique()
    mostly_distinct = levels > 0.9 * len(observed) and levels > 5
    if levels > MOST_LEVELS or mostly_distinct:
        return PASSTHROUGH
    return "binary" if levels <= 2 else "categorical"


def _infer_number(name: Hashable, column: pd.Series) -> str:
    values = as_floats(column)
    low, high = np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)
    if (low, high) == (0, 1) and not ((values > 0) & (values < 1)).any():
        return "binary"
    if _IDENTIFIER.search(words(name)) and (values == np.rint(values)).all() and column.is_unique:
        return PASSTHROUGH
    if not types.is_integer_dtype(column.dtype) or low < 0:
        return "continuous"
    far = low < high and np.nanmean(values) > _FAR_FROM_ZERO * np.nanstd(values)
    return "continuous" if far else "count"


def _refuse_stray_words(name: Hashable, column: pd.Series) -> None:
    """Numbers with a word or two among them are a mistake, and must not become categories."""
    observed = column.dropna()
    if pd.to_numeric(observed.iloc[:200].map(str), errors="coerce").notna().mean() < 0.8:
        return
    stray = observed[pd.to_numeric(observed.map(str), errors="coerce").isna().to_numpy()]
    if 0 < stray.nunique() <= 3 and len(stray) < 0.2 * len(observed) and observed.nunique() > 12:
        raise DataError(
            f"Column {name!r} holds numbers, but row {stray.index[0]} holds {stray.iloc[0]!r}. "
            "Correct it or make it missing (pandas.to_numeric with errors='coerce'), or declare "
            f"the column with kinds={{{name!r}: 'categorical'}} or 'passthrough'."
        )


def _direction_unit(name: Hashable, column: pd.Series) -> str | None:
    if not named_as_direction(name, in_angle_unit=False) or column.isna().all():
        return None
    values = as_floats(column)
    low, high = np.nanmin(values), np.nanmax(values)
    if low >= -math.pi - 0.01 and 1 < high <= math.tau + 0.01:
        return "radians"
    return "degrees" if low >= -180 and math.tau < high <= 360 else None

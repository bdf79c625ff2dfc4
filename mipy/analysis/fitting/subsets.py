"""Analyses of some of the rows, and the levels that those rows leave empty."""

import inspect
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Bools
from mipy.analysis.design import rows
from mipy.analysis.fitting.analyses import Formula, Function
from mipy.errors import FitError, OptionError, check_choice
from mipy.table import Record


def without_empty_levels(analysis: Formula) -> Formula:
    """The analysis without the categories that no fitted row of any set has, as in R."""
    dtypes = analysis.record.data.dtypes.items()
    empty = {n: set(each.categories) for n, each in dtypes if isinstance(each, pd.CategoricalDtype)}
    for imputation in range(analysis.record.m):
        frame = analysis.rows(imputation)[0]
        empty = {n: left for n, own in empty.items() if (left := own - set(frame[n].unique()))}
        if not empty:
            return analysis
    return replace(analysis, empty_levels={name: list(own) for name, own in empty.items()})


def with_column(record: Record, name: str, values: Any) -> Record:
    """The record with an option's value for each row as a column, which then follows the rows."""
    data = record.data.copy()
    data[name] = np.asarray(values)
    return replace(record, data=data)


@dataclass(frozen=True)
class Subset:
    """The rows that meet a condition, with or without those that still have missing cells."""

    condition: str | None = None
    drop_missing: bool = False
    conditional: tuple[Hashable, ...] = ()

    #: The column that holds a subset that was given as a mask.
    MASK = ".subset"

    @classmethod
    def of(cls, record: Record, subset: Any, missing: str) -> tuple[Record, "Subset"]:
        """From the options of ``mi.fit``. The record gains a column if ``subset`` is a mask."""
        check_choice("missing", missing, ("raise", "drop"))
        conditional = rows.conditional(record)
        if subset is not None and not isinstance(subset, str):
            record = with_column(record, cls.MASK, rows.subset_mask(subset, record.data.index))
            subset = f"`{cls.MASK}`"
        return record, cls(subset, missing == "drop", conditional)

    def reads(self, frame: pd.DataFrame) -> list[Hashable]:
        """The columns that the condition mentions."""
        return rows.names_in_condition(self.condition or "", list(frame.columns))

    def mask(self, frame: pd.DataFrame, needed: list[Hashable]) -> Bools:
        """The chosen rows of one set, in which the ``needed`` columns are then all present."""
        kept = np.ones(len(frame), bool)
        if self.condition is not None:
            kept = rows.condition(self.condition, frame)
        cells = frame[list(dict.fromkeys([*needed, *self.reads(frame)]))]
        kept &= rows.applying(frame[list(dict.fromkeys(needed))], self.conditional)
        if self.drop_missing:
            kept &= cells.notna().all(axis=1).to_numpy()
        else:
            rows.refuse_missing(cells[kept])
        if not kept.any():
            raise FitError("No rows are left. Widen the subset, or leave out empty columns.")
        return kept


@dataclass(frozen=True)
class _OnSubset:
    function: Callable[..., Any]
    subset: Subset

    def __call__(self, frame: pd.DataFrame, **options: Any) -> Any:
        part = frame[self.subset.mask(frame, list(frame) if self.subset.drop_missing else [])]
        part = part.drop(columns=Subset.MASK, errors="ignore")
        for name, column in part.items():
            if isinstance(column.dtype, pd.CategoricalDtype):
                part[name] = column.cat.remove_unused_categories()
        return self.function(part, **options)


def function_on_subset(analysis: Function) -> Function:
    """Apply ``subset`` and ``missing`` for a user's function that does not take them itself."""
    options = dict(analysis.options)
    ours = {n: options.pop(n) for n in ("subset", "missing") if _is_ours(analysis, n)}
    if not ours:
        return analysis
    record, subset = Subset.of(analysis.record, ours.get("subset"), ours.get("missing", "raise"))
    function = _OnSubset(analysis.function, subset)
    return replace(analysis, record=record, function=function, options=options)


def refuse_unused(analysis: Function, names: tuple[str, ...]) -> None:
    """Refuse options that only a formula or a ready-made statistic can honour."""
    for name in names:
        if _is_ours(analysis, name):
            raise OptionError(
                f"{name} goes with a formula or one of mipy.statistics. A function of your own "
                "gets the whole set, and must use that column itself."
            )


def _is_ours(analysis: Function, name: str) -> bool:
    if name not in analysis.options:
        return False
    try:
        inspect.signature(analysis.function).bind_partial(None, **{name: None})
    except (TypeError, ValueError):
        return True
    return False

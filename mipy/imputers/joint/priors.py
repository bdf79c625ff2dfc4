"""The ``priors`` option: reading it, and finding the cells that it names."""

import contextlib
from collections.abc import Collection, Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Floats, Ints
from mipy.errors import OptionError, listing
from mipy.table import NUMERIC_KINDS, Log, Table

_FIELDS = ["row", "column", "mean", "sd"]


@dataclass(frozen=True, eq=False)
class Priors:
    """The caller's frame. Any further column of it names a label of the rows, such as a station."""

    frame: pd.DataFrame

    @classmethod
    def of(cls, given: Any) -> "Priors | None":
        """Check what can be checked without the data; None if there are no priors."""
        if given is None:
            return None
        if isinstance(given, Mapping | list):
            with contextlib.suppress(ValueError):
                given = pd.DataFrame(given)
        names = list(given.columns) if isinstance(given, pd.DataFrame) else []
        if any(names.count(name) != 1 for name in _FIELDS):
            got = f"the columns {listing(names)}" if names else f"a {type(given).__name__}"
            raise OptionError(
                f"priors must be a DataFrame with the columns {listing(_FIELDS)}; got {got}."
            )
        frame = given.reset_index(drop=True)
        for name, needed in (("mean", "a finite number"), ("sd", "a finite number above 0")):
            numbers = pd.to_numeric(frame[name], errors="coerce").to_numpy(float, na_value=np.nan)
            wrong = ~np.isfinite(numbers) | ((numbers <= 0) & (name == "sd"))
            if wrong.any():
                at = int(wrong.argmax())
                raise OptionError(
                    f"{_named(frame, at)} has {name}={_item(frame[name], at)!r}. Give {needed}, "
                    "or put a value that is known exactly in the data."
                )
            frame[name] = numbers
        return cls(frame) if len(frame) else None

    def of_whole_columns(self) -> "Priors":
        """Those that name no row."""
        return Priors(self.frame[self.frame["row"].isna()])

    def check(self, table: Table, labels: Collection[Hashable], log: Log) -> None:
        """Refuse a prior that is not for one missing number; ``labels`` are not modelled."""
        for key in set(self._keys) - {*table.aside, *_index(table).names}:
            raise OptionError(
                f"priors has the column {key!r}, which is not {listing(_FIELDS)}, the column of "
                "by=, an identifier or a level of the index. Drop it."
            )
        priors, rows = self._pairs(table)
        counts = np.bincount(priors, minlength=len(self.frame))
        single = self.frame["row"].notna().to_numpy()
        for at in np.flatnonzero(counts == 0).tolist():
            raise OptionError(
                f"{_named(self.frame, at)} matches no row. Give a label of the data's index, such "
                f"as {_index(table)[:1].tolist()[0]!r}; for a position i, use data.index[i]."
            )
        for at in np.flatnonzero(single & (counts > 1)).tolist():
            raise OptionError(
                f"{_named(self.frame, at)} matches {counts[at]} rows with that label. Make the "
                "index unique with reset_index(), or add the column of by= to priors."
            )
        for name, own in self._by_column(priors):
            place = table.find(name, "priors")
            if place is None or name in labels or table.columns[place].kind not in NUMERIC_KINDS:
                raise OptionError(
                    f"{name!r} cannot take priors, as it is not modelled as a number. Remove them "
                    f"or, if it holds numbers, declare kinds={{{name!r}: 'continuous'}}."
                )
            self._check_cells(table, place, priors[own], rows[own])
            if not (count := len(np.unique(rows[own][table.missing[rows[own], place]]))):
                log.repair("priors", "has no missing cell, so its prior was not used", name)
            else:
                log.note("priors", f"has a prior in {count} of its missing cells", name)

    def _check_cells(self, table: Table, place: int, priors: Ints, rows: Ints) -> None:
        single, holes = self.frame["row"].notna().to_numpy()[priors], table.missing[rows, place]
        means = self.frame["mean"].to_numpy()[priors]
        beyond = np.abs(means - np.clip(means, *table.columns[place].limits(rows)))
        faults = {
            "is for an observed cell. Remove it, or set that cell to NaN so that it is imputed.": (
                single & ~holes
            ),
            "repeats another for the same cell. Keep one of them.": (
                pd.Index(2 * rows + single).duplicated()
            ),
            "lies outside the column's bounds. Give it in the column's own unit, "
            "untransformed, or widen the bounds.": holes
            & (beyond > 4 * self.frame["sd"].to_numpy()[priors]),
        }
        for message, wrong in faults.items():
            if wrong.any():
                raise OptionError(f"{_named(self.frame, priors[wrong.argmax()])} {message}")

    def log_unused(self, table: Table, log: Log) -> None:
        """Log the priors on columns that these rows leave empty or constant."""
        for name, _ in self._by_column(self._pairs(table)[0]):
            if table.find(name, "priors") is None:
                log.repair("priors", "is empty or constant, so its priors were not used", name)

    def cells(self, table: Table) -> Iterator[tuple[int, Ints, Floats, Floats]]:
        """By column: its place, and the rows, means and sds of its missing cells' priors."""
        priors, rows = self._pairs(table)
        means, sds = self.frame["mean"].to_numpy(), self.frame["sd"].to_numpy()
        for name, own in self._by_column(priors):
            if (place := table.find(name, "priors")) is not None:
                own = own[table.missing[rows[own], place]]
                # A cell's own prior comes before its column's.
                own = own[np.unique(rows[own], return_index=True)[1]]
                yield place, rows[own], means[priors[own]], np.clip(sds[priors[own]], 1e-100, 1e100)

    @property
    def _keys(self) -> list[Hashable]:
        return [name for name in self.frame.columns if name not in _FIELDS]

    def _by_column(self, priors: Ints) -> Iterator[tuple[Hashable, Ints]]:
        codes, names = pd.factorize(self.frame["column"], use_na_sentinel=False)
        for code in np.unique(codes[priors]):
            yield names.tolist()[code], np.flatnonzero(codes[priors] == code)

    def _pairs(self, table: Table) -> tuple[Ints, Ints]:
        """Each prior with each row that it names, those for single cells first."""
        frame, single = self.frame, self.frame["row"].notna().to_numpy()
        found = [np.empty((2, 0), np.intp)]
        for chosen in filter(len, (np.flatnonzero(single), np.flatnonzero(~single))):
            keys = {key: pd.Index(table.labels(key, "priors")) for key in self._keys}
            keys |= {"row": _index(table)} if single[chosen[0]] else {}
            held, asked = np.zeros(len(table), np.intp), np.zeros(len(chosen), np.intp)
            for key, labels in keys.items():
                codes = _codes(labels, frame[key].iloc[chosen].tolist()) + 1
                both = pd.factorize(np.append(held, asked) * (len(table) + 1) + codes)[0]
                held, asked = both[: len(table)], both[len(table) :]
            order = np.argsort(held, kind="stable")
            firsts = held[order].searchsorted(asked)
            counts = held[order].searchsorted(asked, "right") - firsts
            places = np.arange(counts.sum()) + np.repeat(firsts + counts - counts.cumsum(), counts)
            found.append(np.array([np.repeat(chosen, counts), order[places]]))
        priors, rows = np.hstack(found)
        return priors, rows


def _index(table: Table) -> pd.Index:
    return pd.RangeIndex(len(table)) if table.index is None else table.index


def _codes(labels: pd.Index, wanted: list[Any]) -> Ints:
    """Codes of the labels and then of the wanted ones, −1 for none. Any may be wanted as text."""
    own, distinct = labels.to_flat_index().factorize()
    asked = pd.Index(wanted, tupleize_cols=False)
    with contextlib.suppress(ValueError, TypeError):
        if isinstance(distinct, pd.DatetimeIndex) and asked.dtype.kind not in "fiu":
            stamps = pd.to_datetime(asked, format="ISO8601", utc=distinct.tz is None)
            naive = distinct.tz is not None and stamps.tz is None
            asked = stamps.tz_localize(distinct.tz) if naive else stamps.tz_convert(distinct.tz)
    codes = distinct.get_indexer(asked)
    if (codes < 0).any() and (texts := distinct.map(str)).is_unique:
        codes = np.where(codes < 0, texts.get_indexer(asked.map(str)), codes)
    return np.append(own, codes)


def _item(cells: pd.Series, at: int) -> Any:
    return cells.iloc[[at]].tolist()[0]


def _named(frame: pd.DataFrame, at: int) -> str:
    row = f" in row {_item(frame['row'], at)!r}" if frame["row"].notna().iloc[at] else ""
    return f"The prior of {_item(frame['column'], at)!r}{row}"

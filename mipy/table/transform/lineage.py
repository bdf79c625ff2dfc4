"""What a function's columns inherit: their kinds, their units and which cells were imputed."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Bools, Ints
from mipy.errors import DirectionWarning, listing, warn
from mipy.table.kinds import (
    LEVEL_KINDS,
    PASSTHROUGH,
    Circular,
    as_floats,
    holds_numbers,
    period_of,
)
from mipy.table.record import Record
from mipy.table.transform import probing
from mipy.table.transform.collecting import differs
from mipy.table.transform.rows import row_keys


@dataclass(frozen=True, eq=False)
class Lineage:
    """The first set before and after a function."""

    record: Record
    function: Callable[[pd.DataFrame], pd.DataFrame]
    before: pd.DataFrame
    after: pd.DataFrame
    telling: Sequence[Hashable]

    def _rows_in(self, earlier: pd.DataFrame, later: pd.DataFrame) -> Ints:
        """Each later row's position among the earlier, or −1."""
        if later.index.equals(earlier.index):
            return np.arange(len(later))
        return row_keys(earlier, self.telling).get_indexer(row_keys(later, self.telling))

    def _copies_at(self, rows: Ints) -> dict[Hashable, Hashable]:
        known, found = rows >= 0, dict[Hashable, Hashable]()
        if not known.mean() > 0.5:
            return found
        before, after = self.before.take(rows[known]), self.after[known]
        for name, column in after.items():
            alike = before.columns[(before.dtypes == column.dtype).to_numpy(bool)]
            for source in [name, *alike] if name in before else alike:
                if not any(
                    differs(column.iloc[:stop], before[source].iloc[:stop]).any()
                    for stop in (20, None)
                ):
                    found[name] = source
                    break
        return found

    @cached_property
    def _match(self) -> tuple[bool, dict[Hashable, Hashable]]:
        """Whether rows go by position and not by label, and the source of each copied column."""
        copies = self._copies_at(self._rows_in(self.before, self.after))
        if len(self.after) == len(self.before) and not self.after.index.equals(self.before.index):
            in_place = self._copies_at(np.arange(len(self.after)))
            if len(in_place) > len(copies):
                return True, in_place
        return False, copies

    def imputed(self, union: pd.DataFrame) -> dict[Hashable, Bools]:
        """By column, the rows of ``union`` that hold an imputed value or were made from one."""
        record, (in_place, copies) = self.record, self._match
        if not copies and not self.after.index.equals(self.before.index):
            return {}
        if not in_place:
            rows = self._rows_in(record.data, union)
        elif record.present is None and record.ranks is None and len(union) == len(record.data):
            rows = np.arange(len(union))
        else:
            return {}
        gaps = {
            record.data.columns[position]: np.isin(rows, cells.rows)
            for position, cells in record.cells.items()
        }
        found = {name: gaps[source] for name, source in copies.items() if source in gaps}
        made = [name for name in self.after if name not in copies]
        for name, source in probing.inputs_of(
            self.function, self.before, self.after, made, list(gaps)
        ):
            found[name] = found.get(name, False) | gaps[source]
        return found

    def kinds(self, stated: Mapping[Hashable, str]) -> dict[Hashable, str]:
        """The kinds that follow from the old columns', and those ``stated``."""
        old, copies = self.record.kinds, self._match[1]
        found = {name: old[source] for name, source in copies.items()}
        made = [name for name in self.after if name not in copies and name not in stated]
        found |= self._directions([name for name in made if holds_numbers(self.after[name])])
        lost = []
        for name in (name for name in made if name in old and name not in found):
            if _suits(old[name], self.before[name], self.after[name]):
                found[name] = old[name]
            elif period_of(old[name]) and holds_numbers(self.after[name]):
                lost.append(name)
                found[name] = "continuous"
        if lost:
            warn(
                f"The function does not treat {listing(lost)} as a direction, so the result is "
                "taken as an ordinary number. An arithmetic mean of 350° and 10° is 180°: average "
                "with mipy.circular.mean. If the result is right, state its kind, as in "
                f"kinds={{{lost[0]!r}: 'radians'}} or 'continuous'.",
                DirectionWarning,
            )
        return found | dict(stated)

    def _directions(self, names: list[Hashable]) -> dict[Hashable, str]:
        """The columns that turn when one of the old directions is turned."""
        found = {}
        for period, probe in probing.turned(self.before, self.record.kinds) if names else ():
            if pair := probing.aligned(self.after, probing.tried(self.function, probe)):
                for name in (name for name in names if holds_numbers(pair[1][name])):
                    before, after = (as_floats(each[name]) for each in pair)
                    known = ~np.isnan(before + after)
                    if known.any() and probing.follows_turn(before, after, period)[known].all():
                        found[name] = str(Circular(period))
        return found

    def carried(self, by_column: Mapping[Hashable, Any]) -> dict[Hashable, Any]:
        """Units or the like, for copies and for summaries that stay within the old values."""
        sources = dict(self._match[1])
        if not self.after.index.equals(self.before.index):
            for name in self.after:
                if name in self.before and _within(self.before[name], self.after[name]):
                    sources.setdefault(name, name)
        return {name: by_column[old] for name, old in sources.items() if old in by_column}


def _within(old: pd.Series, new: pd.Series) -> bool:
    if not (holds_numbers(old) and holds_numbers(new)) or not old.count():
        return False
    before, after = as_floats(old), as_floats(new)
    return not ((after < np.nanmin(before)) | (after > np.nanmax(before))).any()


def _suits(kind: str, old: pd.Series, new: pd.Series) -> bool:
    """Whether a column that kept its name but not its values can keep its kind."""
    if kind in LEVEL_KINDS or period_of(kind):
        return bool(new.dropna().isin(old.unique()).all())
    if kind == PASSTHROUGH:
        return bool(new.dtype == old.dtype)
    if not holds_numbers(new) or pd.api.types.is_bool_dtype(new):
        return False
    values = as_floats(new.dropna())
    signed = kind == "continuous" or (values >= 0).all()
    return bool(signed and (kind != "count" or (values == np.rint(values)).all()))

"""A function applied to every completed set."""

import copy
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from itertools import islice
from typing import Any

import pandas as pd

from mipy.errors import DataError, OptionError, listing
from mipy.table.kinds import Kind, declared_kinds, period_of, resolve_kinds
from mipy.table.log import Log
from mipy.table.record import Record
from mipy.table.transform.collecting import Collection
from mipy.table.transform.lineage import Lineage

#: The setting under which a transformed record keeps those of the run that it came from.
SOURCE = "transformed_from"


def pipe(
    record: Record, function: Callable[[pd.DataFrame], Any], kinds: Mapping[Any, Kind] | None
) -> Record:
    """The record whose sets are the function's results."""

    def apply(frame: pd.DataFrame) -> pd.DataFrame:
        return _as_table(function(frame))

    first = apply(record.completed(0))
    stable = [n for p, n in enumerate(record.data) if p not in record.cells and n in first]
    # Repeated labels, as in stacked stations, are told apart by the columns that never vary.
    telling = [] if record.data.index.is_unique else stable
    collection, sample = Collection(first, telling), (0, first)
    collection.add(first)
    for number, frame in enumerate(islice(record, 1, None), 1):
        collection.add(result := apply(frame))
        if len(result) and not len(sample[1]):
            sample = number, result
    if not len(sample[1]):
        raise DataError("The function leaves no rows in any set. Widen its filter.")
    lineage = Lineage(record, apply, record.completed(sample[0]), sample[1], telling)
    fields = collection.finish(lineage.imputed(collection.base))
    inherited = lineage.kinds(_stated(record.data, first, kinds))
    fields["data"].attrs = _attrs(record.data, first, lineage)
    declared = {
        *declared_kinds(first, kinds),
        *filter(lambda n: period_of(inherited[n]), inherited),
    }
    if named := {name: kind for name, kind in inherited.items() if name in declared}:
        fields["data"].attrs["kinds"] = named
    fields["cells"] = _with_lengths(fields, record)
    log = Log(record.log)
    log.note("transformed", "the completed sets were changed after the imputation")
    kept = {key: record.settings[key] for key in ("imputer", "by") if key in record.settings}
    settings = {**kept, SOURCE: record.settings.get(SOURCE, record.settings)}
    changed = replace(record, **fields, settings=settings, log=log)
    return replace(changed, kinds=resolve_kinds(changed.padded(0), inherited))


def _as_table(result: Any) -> pd.DataFrame:
    table = result.to_frame() if isinstance(result, pd.Series) else result
    if not isinstance(table, pd.DataFrame) or not table.shape[1]:
        raise OptionError(
            f"The function must return a DataFrame with columns; got {type(result).__name__}. For "
            "a number, use mi.evaluate, and for a fitted model, mi.fit."
        )
    if not table.columns.is_unique:
        repeated = table.columns[table.columns.duplicated()].unique()
        raise DataError(f"The function repeats the column {listing(repeated)}. Rename the copies.")
    return table


def _changed(old: pd.DataFrame, new: pd.DataFrame, key: str) -> dict[Hashable, Any]:
    """The entries of ``attrs[key]`` that the function set itself."""
    before = old.attrs.get(key, {})
    given = new.attrs.get(key, {}).items()
    return {n: each for n, each in given if n in new and repr(before.get(n)) != repr(each)}


def _stated(
    old: pd.DataFrame, new: pd.DataFrame, kinds: Mapping[Any, Kind] | None
) -> dict[Hashable, str]:
    own = {*_changed(old, new, "kinds"), *(kinds or ())}
    return {name: kind for name, kind in declared_kinds(new, kinds).items() if name in own}


def _attrs(old: pd.DataFrame, new: pd.DataFrame, lineage: Lineage) -> dict[Hashable, Any]:
    attrs = {**old.attrs, **new.attrs}
    attrs.pop("kinds", None)
    for key in ("units", "attributes"):
        if key in attrs:
            attrs[key] = lineage.carried(old.attrs.get(key, {})) | _changed(old, new, key)
    return copy.deepcopy(attrs)


def _with_lengths(fields: Mapping[str, Any], record: Record) -> dict[int, Any]:
    """The cells, with the lengths of the directions that were drawn off the unit circle."""
    data, cells = fields["data"], dict(fields["cells"])
    for position, old in record.cells.items():
        name = record.data.columns[position]
        if old.lengths is None or name not in data or data.columns.get_loc(name) not in cells:
            continue
        new = cells[place := data.columns.get_loc(name)]
        # A cell is known by its m draws, wherever its row has moved.
        before, after = (
            pd.MultiIndex.from_arrays([each.of(number) for number in range(record.m)])
            for each in (old, new)
        )
        if before.is_unique and ((found := before.get_indexer(after)) >= 0).all():
            cells[place] = replace(new, lengths=old.lengths[:, found])
    return cells

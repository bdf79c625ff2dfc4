"""Columns of which one may not pass the other, such as a wind and its gust."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from mipy._types import Bools, Floats, Ints
from mipy.table.encoded import Column, Table

#: The places of a column and of one that is at least as large.
Pair = tuple[int, int]


def closure(pairs: Iterable[Pair]) -> list[Pair]:
    """The pairs, with those that follow from them."""
    found = set(pairs)
    while implied := {(a, d) for a, b in found for c, d in found if b == c and a != d} - found:
        found |= implied
    return sorted(found)


def stated_pairs(table: Table) -> list[Pair]:
    """The orders that ``bounds`` states between modelled columns."""
    places = {column.name: place for place, column in enumerate(table.columns)}
    return closure((places[a], places[b]) for a, b in table.orders if {a, b} <= places.keys())


def _ends(column: Column, rows: Ints) -> tuple[Floats, Floats]:
    """The least and the greatest value that a draw may have in each row."""
    lower, upper = (np.zeros(len(rows)) + each for each in column.limits(rows))
    return (lower + 0.5, upper - 0.5) if column.integer else (lower, upper)


def between(table: Table, place: int, pairs: Sequence[Pair], values: Floats) -> Column:
    """A column, limited by its partners' ``values`` and, where those are NaN, by their limits.

    A row in which that would leave no room keeps the limits that it had.
    """
    column = table.columns[place]
    if not any(place in pair for pair in pairs):
        return column
    low, high = own = _ends(column, rows := np.arange(len(table)))
    for a, b in pairs:
        if b == place:
            low = np.fmax(
                low,
                np.where(np.isnan(values[:, a]), _ends(table.columns[a], rows)[0], values[:, a]),
            )
        if a == place:
            high = np.fmin(
                high,
                np.where(np.isnan(values[:, b]), _ends(table.columns[b], rows)[1], values[:, b]),
            )
    low, high, half = (np.ceil(low), np.floor(high), 0.5) if column.integer else (low, high, 0)
    low, high = np.where(low <= high, (low, high), own)
    return replace(column, lower=low - half, upper=high + half)


def keep_orders(
    table: Table,
    pairs: Sequence[Pair],
    values: Floats,
    rows: Ints,
    rng: Generator,
    first: Sequence[int] = (),
) -> None:
    """Move the drawn ``values`` in some rows that break an order to just within it.

    Of two drawn values the less often observed gives way, unless it is among the ``first``. It
    stops short of the other by one of the narrowest distances that were observed between them.
    """
    observed = {p: table.values[:, p][rows] for pair in pairs for p in pair}
    places = sorted(observed, key=lambda p: (p not in first, np.isnan(observed[p]).sum(), p))
    distances = {(a, b): observed[b] - observed[a] for a, b in pairs}
    rows = rows[~_in_order(table, pairs, values, rows)]
    holes, cells = table.missing[rows], values[rows]
    settled, known = np.where(holes, np.nan, cells), np.zeros(values.shape, order="F")
    for place in places:
        column, own = table.columns[place], cells[:, place]
        drawn = holes[:, place] & ~np.isnan(own)
        known[rows] = settled
        low, high = _ends(between(table, place, pairs, known), rows)
        if column.integer:
            own[drawn] = np.rint(own[drawn])
        for (a, b), apart in distances.items():
            if place in (a, b):
                other, sign = (settled[:, b], -1) if place == a else (settled[:, a], 1)
                wrong = drawn & (sign * (own - other) < 0)
                own[wrong] = other[wrong] + sign * _slack(apart, np.abs(own - other), wrong, rng)
        if column.integer:
            own[drawn] = np.rint(own[drawn])
        squeezed = (
            drawn & ((own < low) | (own > high)) & np.isfinite(high - low) & (not column.integer)
        )
        own[squeezed] = rng.uniform(low[squeezed], high[squeezed])
        own[drawn] = np.clip(own, low, high)[drawn]
        settled[:, place] = own
    values[rows] = cells


def _in_order(table: Table, pairs: Sequence[Pair], values: Floats, rows: Ints) -> Bools:
    """The rows whose values are sure to keep the orders and their limits as they are."""
    cells = {place: values[:, place][rows] for pair in pairs for place in pair}
    sound = np.logical_and.reduce([cells[a] <= cells[b] for a, b in pairs])
    for place, own in cells.items():
        low, high = _ends(column := table.columns[place], rows)
        sound &= (own >= low) & (own <= high) & (not column.integer or own == np.rint(own))
    return sound


def _slack(apart: Floats, excess: Floats, wrong: Bools, rng: Generator) -> Floats:
    observed = apart[apart >= 0]
    if len(observed) < 10 or not wrong.any():
        return excess[wrong]
    return rng.choice(observed[observed <= np.quantile(observed, 0.1)], wrong.sum())

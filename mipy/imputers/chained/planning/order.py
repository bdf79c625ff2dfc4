"""The order in which a chain visits the columns."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mipy.errors import check_choice
from mipy.table import Table


def visit_ranks(table: Table, order: Any) -> Mapping[int, int]:
    """Each column's turn, by its place."""
    places, holes = np.arange(len(table.columns)), table.missing.sum(axis=0)
    if isinstance(order, str) or not np.iterable(order):
        keys = {
            "left_to_right": places,
            "right_to_left": -places,
            "fewest_missing": holes,
            "most_missing": -holes,
        }
        check_choice("visit_order", order, keys)
        sequence = np.argsort(keys[order], kind="stable").tolist()
    else:
        sequence = [*(table.find(name, "visit_order") for name in order), *places.tolist()]
    return {place: rank for rank, place in enumerate(dict.fromkeys(sequence))}


def with_collinear(
    place: int, rank: Mapping[int, int], collinear: list[frozenset[int]]
) -> list[int]:
    """A sort key that follows ``rank`` but keeps each collinear group together."""
    groups = [group for group in reversed(collinear) if place in group]
    return [*(min(rank[member] for member in group) for group in groups), rank[place]]

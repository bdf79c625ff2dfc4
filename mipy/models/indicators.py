"""A mixed table with an indicator for every level, its iterative FAMD, and the choice of rank."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator

from mipy._types import Floats
from mipy.errors import OptionError
from mipy.models.coordinates import coordinate_labels, expand
from mipy.models.normal import low_rank
from mipy.table import Column, Table

#: Cross-validation hides this share of the cells, until it has hidden so many or so often.
_HIDDEN, _ENOUGH_CELLS, _MOST_REPEATS = 0.1, 2000, 10
#: It looks at about this many rows.
_MOST_ROWS = 5000


@dataclass(frozen=True, eq=False)
class Indicators:
    """The columns, and the codes of the levels that each was seen to take; None for others."""

    columns: tuple[Column, ...]
    present: tuple[Floats | None, ...]

    @classmethod
    def of(cls, table: Table) -> "Indicators":
        """Find the levels. Every column must vary."""
        present = (
            None if column.levels is None else np.unique(values[~np.isnan(values)])
            for column, values in zip(table.columns, table.values.T, strict=True)
        )
        return cls(table.columns, tuple(present))

    @cached_property
    def labels(self) -> list[list[Hashable]]:
        """For each column, the names of its coordinates."""
        return [
            coordinate_labels(column)
            if codes is None
            else [f"{column.name}[{level}]" for level in column.in_own_unit(codes)]
            for column, codes in zip(self.columns, self.present, strict=True)
        ]

    @cached_property
    def metric(self) -> low_rank.Metric:
        """Which coordinates belong together, and which are indicators."""
        owners = np.repeat(np.arange(len(self.columns)), [len(each) for each in self.labels])
        return low_rank.Metric(owners, np.array([c is not None for c in self.present])[owners])

    def expand(self, values: Floats) -> Floats:
        """Rows × coordinates, from encoded values. A level that was never seen is missing."""
        parts = []
        for column, codes, cells in zip(self.columns, self.present, values.T, strict=True):
            if codes is None:
                parts.append(expand(column, cells))
            else:
                matches = cells[:, None] == codes
                parts.append(np.where(matches.any(axis=1, keepdims=True), matches, np.nan))
        return np.ascontiguousarray(np.hstack(parts))

    def nearest(self, filled: Floats) -> Floats:
        """Encoded values from coordinates: the level with the largest indicator, or the angle."""
        values = np.empty((len(filled), len(self.columns)))
        for place, (column, codes) in enumerate(zip(self.columns, self.present, strict=True)):
            own = filled[:, self.metric.owners == place]
            if codes is not None:
                values[:, place] = codes[own.argmax(axis=1)]
            elif column.kind == "circular":
                values[:, place] = np.arctan2(own[:, 1], own[:, 0]) % math.tau
            else:
                values[:, place] = own[:, 0]
        return values

    def check_rank(self, rank: int, rows: int) -> None:
        """Refuse a rank that leaves no residual."""
        if rank > (most := low_rank.largest_rank(rows, self.metric.dimensions)):
            raise OptionError(
                f"rank={rank} leaves no residual in {rows} rows with {self.metric.dimensions} "
                f"dimensions (one for a number, and levels − 1 for a category). Use at most {most}."
            )

    def choose_rank(
        self, values: Floats, rng: Generator, least: int = 0, regularized: bool = True
    ) -> tuple[int, Floats]:
        """The first minimum of the error on hidden cells, and the errors from rank 0.

        A column's squared error is taken as a share of its variance, so rank 0 scores about 1.
        """
        owners = self.metric.owners
        if len(values) > _MOST_ROWS:
            # Each column's extremes stay, so that none becomes empty or constant.
            extremes = np.append(np.nanargmin(values, axis=0), np.nanargmax(values, axis=0))
            values = values[np.union1d(rng.choice(len(values), _MOST_ROWS, False), extremes)]
        whole = self.expand(values)
        variances = np.bincount(owners, np.nanvar(whole, axis=0))[owners]
        repeats = min(math.ceil(_ENOUGH_CELLS / _HIDDEN / np.isfinite(values).sum()), _MOST_REPEATS)
        hidden = np.zeros((repeats, *values.shape), bool)
        for mask, places in zip(
            hidden, low_rank.hidden_cells(values, repeats, rng, _HIDDEN), strict=True
        ):
            mask.put(places, True)
        fills: list[Floats | None] = [None] * repeats

        def error(rank: int) -> float:
            total = 0.0
            for repeat, mask in enumerate(hidden[:, :, owners]):
                fills[repeat] = filled = low_rank.iterative_pca(
                    np.where(mask, np.nan, whole),
                    rank,
                    regularized=regularized,
                    metric=self.metric,
                    start=fills[repeat],
                    max_iterations=100,
                    tolerance=0.02,
                ).completed
                total += np.nansum((filled - whole) ** 2 / variances)
            return total / max(hidden.sum(), 1)

        most = low_rank.largest_rank(len(values), self.metric.dimensions)
        return low_rank.first_minimum(error, min(most, low_rank.MOST_RANK), least)

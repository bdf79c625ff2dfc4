"""How a sample was drawn, and the variance of a total that follows from that."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from mipy._types import Bools, Floats
from mipy.analysis.design import rows
from mipy.errors import DataError, listing
from mipy.table.kinds import as_floats, holds_numbers

#: The options of ``mi.fit`` that describe a sample, in the order of ``Sample``'s fields.
OPTIONS = ("sampling_weights", "sampling_strata", "sampling_clusters")
COV_TYPE = "design-based"


@dataclass(frozen=True)
class Sample:
    """The columns with each row's weight, stratum and primary sampling unit. Any may be None."""

    weights: Hashable = None
    strata: Hashable = None
    clusters: Hashable = None

    @property
    def columns(self) -> list[Hashable]:
        """Those that are named."""
        return [name for name in (self.weights, self.strata, self.clusters) if name is not None]

    def drawn(self, frame: pd.DataFrame, used: Bools) -> "Drawn":
        """The design of a whole set, for an analysis of the rows ``used``."""
        given = {
            option: pd.Series(rows.labels_of(frame, name, option)).reset_index(drop=True)
            for option, name in zip(OPTIONS, vars(self).values(), strict=True)
            if name is not None
        }
        known = np.ones(len(frame), bool)
        for (option, column), name in zip(given.items(), self.columns, strict=True):
            known &= column.notna().to_numpy()
            if absent := int((column.isna() & used).sum()):
                raise DataError(
                    f"{name!r} ({option}) is missing in {absent:,} rows. Fill those in, or leave "
                    "the rows out with subset=."
                )
        weights = np.ones(used.sum())
        if self.weights is not None:
            weights = _weights(given[OPTIONS[0]][used], self.weights)
        strata, names = pd.factorize(given.get(OPTIONS[1], pd.Series(0, range(len(frame))))[known])
        units = pd.factorize(given.get(OPTIONS[2], pd.Series(range(len(frame))))[known])[0]
        # A cluster's label counts within its stratum, so that labels 1 and 2 may recur.
        keys, units = np.unique(strata * (units.max() + 1) + units, return_inverse=True)
        unit_strata = np.zeros(len(keys), int)
        unit_strata[units] = strata
        units = units[used[known]]
        lonely = np.bincount(unit_strata) == 1
        if len(lonely := np.intersect1d(np.flatnonzero(lonely), unit_strata[units])):
            where = "The sample" if self.strata is None else f"Stratum {listing(names[lonely])}"
            raise DataError(
                f"{where} has one sampling unit, and so no variance. Merge such a stratum with a "
                "similar one; and take a subgroup with subset=, not by dropping its rows."
            )
        return Drawn(weights, units, unit_strata)


def _weights(column: pd.Series, name: Hashable) -> Floats:
    weights = as_floats(column) if holds_numbers(column) else np.array([np.nan])
    if not (np.isfinite(weights).all() and (weights >= 0).all() and weights.any()):
        raise DataError(
            f"The weights in {name!r} must be finite numbers, none negative and some above zero."
        )
    return weights / weights.mean()


@dataclass(frozen=True, eq=False)
class Drawn:
    """The analysed rows' weights, of mean 1, and their units; and every unit's stratum."""

    weights: Floats
    units: Any
    strata: Any

    @property
    def df(self) -> int:
        """The units less the strata, among those that the analysis reaches."""
        reached = np.unique(self.units[self.weights > 0])
        return len(reached) - len(np.unique(self.strata[reached]))

    def deviations(self, terms: Floats) -> Floats:
        """D, such that DᵀD is the covariance of the sum of the rows × k weighted ``terms``.

        Units are taken as drawn with replacement. Those outside a subgroup count, as zeros.
        """
        totals = _summed(terms, self.units, len(self.strata))
        sizes = np.bincount(self.strata)
        means = _summed(totals, self.strata, len(sizes)) / sizes[:, None]
        factors = np.sqrt(sizes / np.maximum(sizes - 1, 1))
        return (totals - means[self.strata]) * factors[self.strata, None]

    def covariance(self, terms: Floats) -> Floats:
        """The k × k covariance of that sum."""
        deviations = self.deviations(terms)
        return deviations.T @ deviations


def _summed(values: Floats, codes: Any, count: int) -> Floats:
    entries = np.ones(len(codes)), (codes, np.arange(len(codes)))
    return sparse.csr_array(entries, shape=(count, len(codes))) @ values

"""Random observed values."""

from dataclasses import dataclass
from typing import ClassVar

from numpy.random import Generator

from mipy._types import Floats
from mipy.imputers.column.pmm import keep_within
from mipy.imputers.rows import Rows, Target
from mipy.table import ALL_KINDS, Log


@dataclass(frozen=True, eq=False)
class _Urn:
    values: Floats
    chances: Floats

    def draw(self, rows: Rows, rng: Generator) -> Floats:
        draws = rng.choice(self.values, len(rows), p=self.chances)
        return keep_within(draws, rows, self.values.mean(), self.values.std(), rng)


@dataclass(frozen=True, kw_only=True)
class Sample:
    """A random observed value, whatever the other columns hold.

    It weakens every relation with the column, so it serves as a baseline only.

    Attributes
    ----------
    kinds
        Every kind of column.
    """

    kinds: ClassVar[frozenset[str]] = ALL_KINDS

    def fit_column(self, target: Target, rng: Generator, log: Log) -> _Urn:
        """Give the observed values Bayesian bootstrap weights.

        Parameters
        ----------
        target, rng, log
            As in [`mipy.imputers.ColumnImputer.fit_column`][].

        Returns
        -------
        ColumnModel
            The model for this visit.
        """
        weights = rng.standard_exponential(len(target.values))
        return _Urn(target.values, weights / weights.sum())

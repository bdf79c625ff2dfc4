"""Bringing a table's priors onto a normal model's coordinates."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.random import Generator

from mipy._types import Floats
from mipy.imputers.joint.encoding import Encoding, Part
from mipy.imputers.joint.located import MOST_PRECISION, Located
from mipy.imputers.joint.model import JointModel
from mipy.imputers.joint.priors import Priors
from mipy.imputers.joint.tilting import Tilted
from mipy.imputers.protocols import Draw
from mipy.models.normal.conditional import CellPriors, Normal
from mipy.table import Log, Table

#: Priors on transformed columns are matched to the fit, and the fit to them, this many times.
_REFINEMENTS = 3


@dataclass(frozen=True, eq=False)
class Placing:
    """Locates the rows of ``table``, which are ``training``, and of any other."""

    table: Table
    encoding: Encoding
    priors: Priors | None
    training: Located

    @classmethod
    def of(cls, table: Table, encoding: Encoding, priors: Priors | None, log: Log) -> "Placing":
        """Locate the rows that are learnt from."""
        if priors is not None:
            priors.log_unused(table, log)
        return cls(table, encoding, priors, _locate(table, encoding, priors))

    @property
    def refinements(self) -> int:
        """How often to refit after ``refined``."""
        return _REFINEMENTS if _bent(self.encoding, self.training) else 0

    def refined(self, normal: Normal, offsets: Floats | None = None) -> "Placing":
        """With the priors on transformed columns matched to a fit."""
        matched = _matched(self.encoding, replace(self.training, offsets=offsets), normal)
        return replace(self, training=replace(self.training, priors=matched.priors))

    def locate(self, table: Table) -> Located:
        """Any table's rows. New rows may reuse labels, so they take only whole columns' priors."""
        if table is self.table:
            return self.training
        priors = self.priors
        if priors is not None and not np.isin(self._digests, _digests(table)).all():
            priors = priors.of_whole_columns()
        return _locate(table, self.encoding, priors)

    def draw(
        self, model: JointModel, table: Table, located: Located, rng: Generator, log: Log
    ) -> Draw:
        """Fill a table whose rows ``locate`` gave."""
        if table is not self.table:
            located = _matched(self.encoding, located, model.normal)
            model = model if self.priors is None else replace(model, blocks=None)
        return model.draw_rows(table, located, rng, log)

    @cached_property
    def _digests(self) -> np.ndarray:
        return _digests(self.table)


@dataclass(frozen=True, eq=False)
class Placed:
    """One draw of a normal's parameters, for rows that may have priors."""

    model: JointModel
    placing: Placing

    def fit(self, table: Table, rng: Generator, log: Log) -> "Placed":
        """Serve as the model of every imputation."""
        return self

    def draw(self, table: Table, rng: Generator, log: Log) -> Draw:
        """Fill the missing cells."""
        return self.placing.draw(self.model, table, self.placing.locate(table), rng, log)


def _digests(table: Table) -> np.ndarray:
    rows = pd.DataFrame(np.where(table.missing, np.inf, table.values), table.index)
    return pd.util.hash_pandas_object(rows).to_numpy()


def _locate(table: Table, encoding: Encoding, priors: Priors | None) -> Located:
    """A transformed column's priors start as their tangents, or as none where that is flat."""
    coordinates = encoding.coordinates(table)
    if priors is None:
        return Located(coordinates)
    stated, found = (CellPriors(*np.zeros((2, *coordinates.shape))) for _ in range(2))
    for place, rows, means, sds in priors.cells(table):
        part = encoding.parts[place]
        cells = rows, part.span.start
        stated.means[cells], stated.precisions[cells] = means, sds**-2.0
        spreads = sds / part.scale
        if part.power != 1:
            means = np.maximum(means + part.shift, sds / 2) - part.shift
            spreads = part.limit(means + sds) - part.limit(means)
        found.means[cells] = part.limit(means)
        found.precisions[cells] = np.minimum(np.maximum(spreads, 1e-9) ** -2.0, MOST_PRECISION)
    return Located(coordinates, None, stated, found)


def _bent(encoding: Encoding, located: Located) -> list[Part]:
    """The transformed columns that have priors."""
    return [p for p in encoding.parts if p.power != 1 and located.stated_for(p) is not None]


def _matched(encoding: Encoding, located: Located, normal: Normal) -> Located:
    """Give a transformed cell the normal prior with which it has its true posterior's moments.

    This is a step of expectation propagation.
    """
    if located.priors is None or located.stated is None:
        return located
    priors = CellPriors(located.priors.means.copy(), located.priors.precisions.copy())
    for part in _bent(encoding, located):
        rows = np.flatnonzero(located.stated.precisions[:, part.span.start])
        cells = rows, part.span.start
        means, sds, _ = located[rows].conditionals(normal, part)[..., 0]
        low, high = np.full(len(rows), -np.inf), np.full(len(rows), np.inf)
        centres, variances = Tilted.of(part, means, sds, located.stated[cells], low, high).moments()
        gained = 1 / np.maximum(variances, 1 / MOST_PRECISION) - sds**-2
        priors.precisions[cells] = precisions = np.maximum(gained, 1e-3 * sds**-2)
        priors.means[cells] = centres + (centres - means) / (sds**2 * precisions)
    return replace(located, priors=priors)

"""Observed directions from donors with a similar predicted vector."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from mipy._types import Floats
from mipy.errors import check_count
from mipy.imputers.column.numerics.matching import VectorPool
from mipy.imputers.column.pmm import blur, weighs
from mipy.imputers.directions.pair import Pair
from mipy.imputers.rows import Rows, Target
from mipy.table import Log

#: A donor is distant if its prediction is further from the recipient's, in residual deviations.
_DISTANT = 0.1


@dataclass(frozen=True, eq=False)
class _Matching:
    coefficients: Floats
    pool: VectorPool
    values: Floats
    scores: Floats
    origin: float
    spread: float

    def draw(self, rows: Rows, rng: Generator) -> Floats:
        scores = rows.times(self.coefficients)
        noise = blur(self.scores, self.spread) * (rng.random(scores.shape) - 0.5)
        chosen = self.pool.match(scores + noise, rng)
        draws, gaps = self.values[chosen], (scores - self.scores[chosen]) @ [1, 1j]
        # The nearest donors of an outlying row lie on the side of the centre: make up for that.
        distant = np.flatnonzero(np.abs(gaps) > _DISTANT * self.spread)
        wanted = np.angle(np.exp(1j * draws[distant]) + gaps[distant] * np.exp(1j * self.origin))
        draws[distant] = _nearest(self.values, wanted % math.tau, rng)
        return draws


def _nearest(angles: Floats, wanted: Floats, rng: Generator) -> Floats:
    """One of the two ``angles`` either side of each wanted one, the nearer the likelier."""
    ordered = np.sort(angles)
    above = ordered.searchsorted(wanted)
    low, high = ordered[above - 1], ordered[above % len(ordered)]
    past = rng.random(len(wanted)) * ((high - low) % math.tau) < (wanted - low) % math.tau
    return np.where(past, high, low)


@dataclass(frozen=True, kw_only=True)
class CircularPMM:
    """An observed direction from a row whose predicted cosine and sine are near.

    Rows are scored and donors weighted as in "pmm". The distance is Euclidean, so it compares both
    the predicted direction and how sure that is.

    Parameters
    ----------
    donors
        How many of the nearest donors each recipient chooses among.

    Raises
    ------
    OptionError
        Unless ``donors`` is a whole number of at least 1.

    Attributes
    ----------
    kinds
        Columns that are circular.
    parametric
        See [`mipy.imputers.Traits`][].
    """

    donors: int = 5
    kinds: ClassVar[frozenset[str]] = frozenset({"circular"})
    parametric: ClassVar[bool] = False

    def __post_init__(self) -> None:
        check_count("donors", self.donors)

    def fit_column(self, target: Target, rng: Generator, log: Log) -> _Matching:
        """Regress the pair, and index the donors by their predictions.

        Parameters
        ----------
        target, rng, log
            As in [`mipy.imputers.ColumnImputer.fit_column`][].

        Returns
        -------
        ColumnModel
            The model for this visit.
        """
        pair = Pair.fit(target, rng, log)
        weighted = weighs(self.donors)
        scores = pair.both[:, :-2] @ pair.joint(drawn=weighted)
        pool = VectorPool(scores, self.donors, weighted, rng)
        spread = math.hypot(pair.cosine.sd, pair.sine.sd)
        return _Matching(pair.joint(drawn=True), pool, target.values, scores, pair.origin, spread)

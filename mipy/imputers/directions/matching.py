"""Observed directions from donors with a similar predicted vector."""

from dataclasses import dataclass
from typing import ClassVar

from numpy.random import Generator

from mipy._types import Floats
from mipy.errors import check_count
from mipy.imputers.column.numerics.matching import VectorPool
from mipy.imputers.column.numerics.regression import is_weak
from mipy.imputers.directions.pair import Pair
from mipy.imputers.rows import Rows, Target
from mipy.table import Log


@dataclass(frozen=True, eq=False)
class _Matching:
    coefficients: Floats
    pool: VectorPool
    values: Floats

    def draw(self, rows: Rows, rng: Generator) -> Floats:
        return self.values[self.pool.match(rows.times(self.coefficients), rng)]


@dataclass(frozen=True, kw_only=True)
class CircularPMM:
    """An observed direction from a row whose predicted cosine and sine are near.

    Donors are scored with the estimated coefficients and recipients with a posterior draw. The
    distance is Euclidean, so it compares both the predicted direction and how sure that is.

    Parameters
    ----------
    donors
        How many of the nearest donors each recipient chooses among.
    """

    donors: int = 5
    kinds: ClassVar[frozenset[str]] = frozenset({"circular"})
    parametric: ClassVar[bool] = False

    def __post_init__(self) -> None:
        check_count("donors", self.donors)

    def fit_column(self, target: Target, rng: Generator, log: Log) -> _Matching:
        """Regress the pair, and index the donors by their predictions."""
        pair = Pair.fit(target, rng, log)
        scores = pair.both[:, :-2] @ pair.joint(drawn=False)
        weak = is_weak(scores[:, 1], pair.sine.sd) or pair.cosine.weak
        pool = VectorPool(scores, self.donors, weak, rng)
        return _Matching(pair.joint(drawn=True), pool, target.values)

"""Directions through methods made for ordinary numbers: the comparators in Stockton (2023)."""

import math
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from mipy._types import Floats
from mipy.errors import check_choice, check_count
from mipy.imputers.column.matching import DonorPool
from mipy.imputers.column.norm import Norm
from mipy.imputers.column.pmm import PMM
from mipy.imputers.directions.pair import Pair
from mipy.imputers.directions.projected_normal import angles_of
from mipy.imputers.rows import Rows, Target
from mipy.table import Log


@dataclass(frozen=True)
class _Inline:
    using: str = "norm"
    donors: int = 5
    kinds: ClassVar[frozenset[str]] = frozenset({"circular"})
    parametric: ClassVar[bool] = False

    def __post_init__(self) -> None:
        check_choice("using", self.using, ["norm", "pmm"])
        check_count("donors", self.donors)


@dataclass(frozen=True, eq=False)
class _Wrapped:
    inner: Any

    def draw(self, rows: Rows, rng: Generator) -> Floats:
        return self.inner.draw(rows, rng) % math.tau


@dataclass(frozen=True)
class CircularPassive(_Inline):
    """The raw angle as an ordinary number, wrapped afterwards; for comparison only.

    The draws depend on where the column's range starts, and with ``using="norm"`` they are badly
    biased when directions lie on both sides of that point.

    Parameters
    ----------
    using
        "norm" or "pmm".
    donors
        For "pmm", how many of the nearest donors each recipient chooses among.
    """

    def fit_column(self, target: Target, rng: Generator, log: Log) -> _Wrapped:
        """Regress the angle, taken in the column's own range."""
        start = target.column.origin / target.column.period * math.tau
        angles = np.where(
            target.values >= start + math.tau, target.values - math.tau, target.values
        )
        plain = Target.of(target.rows, angles, angles.mean(), angles.std() or 1.0)
        method = PMM(self.donors) if self.using == "pmm" else Norm()
        return _Wrapped(method.fit_column(plain, rng, log))


@dataclass(frozen=True, eq=False)
class _Direct:
    pair: Pair
    raw: bool
    pools: tuple[DonorPool, DonorPool] | None = None

    def draw(self, rows: Rows, rng: Generator) -> Floats:
        pair = self.pair
        cosines = self._component(0, rows.times(pair.cosine.coefficients), rng)
        *slopes, link = pair.sine.coefficients
        sines = self._component(1, rows.times(np.array(slopes)) + link * cosines, rng)
        turned = (cosines + 1j * sines) * np.exp(1j * pair.origin)
        vectors = np.column_stack([turned.real, turned.imag])
        return vectors if self.raw else angles_of(vectors)

    def _component(self, which: int, scores: Floats, rng: Generator) -> Floats:
        if self.pools is not None:
            return self.pair.both[self.pools[which].match(scores, rng), which - 2]
        sd = (self.pair.cosine, self.pair.sine)[which].sd
        return scores + sd * rng.standard_normal(len(scores))


@dataclass(frozen=True)
class CircularDirect(_Inline):
    """The cosine and the sine as two ordinary numbers.

    Parameters
    ----------
    using
        "norm" or "pmm".
    donors
        For "pmm", how many of the nearest donors each recipient chooses among.
    raw
        The drawn pair is not of length 1. The column always gets the pair's angle; with ``raw``,
        ``cos`` and ``sin`` in ``mi.fit`` give the pair as it was drawn.
    """

    raw: bool = False

    def fit_column(self, target: Target, rng: Generator, log: Log) -> _Direct:
        """Regress the cosine on the predictors, and the sine on both."""
        pair = Pair.fit(target, rng, log)
        model = _Direct(pair, self.raw)
        if self.using == "norm":
            return model
        first, second = (
            DonorPool(
                pair.both[:, : len(part.estimate)] @ part.estimate, self.donors, part.weak, rng
            )
            for part in (pair.cosine, pair.sine)
        )
        return replace(model, pools=(first, second))

"""Directions through methods made for ordinary numbers: the comparators in Stockton (2023)."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.random import Generator

from mipy._types import Floats
from mipy.errors import check_choice, check_count
from mipy.imputers.column.norm import Norm
from mipy.imputers.column.numerics.matching import DonorPool
from mipy.imputers.column.numerics.regression import draw_regression
from mipy.imputers.column.pmm import PMM
from mipy.imputers.directions.pair import Pair
from mipy.imputers.directions.projected_normal import angles_of
from mipy.imputers.rows import Rows, Target
from mipy.table import Log

_SWEEPS = 5


@dataclass(frozen=True, kw_only=True)
class _Inline:
    using: Literal["norm", "pmm"] = "norm"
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


@dataclass(frozen=True, kw_only=True)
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

    Raises
    ------
    OptionError
        For another ``using``, or ``donors`` below 1.

    Attributes
    ----------
    kinds
        Columns that are circular.
    parametric
        See [`mipy.imputers.Traits`][].
    """

    def fit_column(self, target: Target, rng: Generator, log: Log) -> _Wrapped:
        """Regress the angle, taken in the column's own range.

        Parameters
        ----------
        target, rng, log
            As in [`mipy.imputers.ColumnImputer.fit_column`][].

        Returns
        -------
        ColumnModel
            The model for this visit.
        """
        start = target.column.origin / target.column.period * math.tau
        angles = np.where(
            target.values >= start + math.tau, target.values - math.tau, target.values
        )
        plain = Target.of(target.rows, angles, angles.mean(), angles.std() or 1.0)
        method = PMM(donors=self.donors) if self.using == "pmm" else Norm()
        return _Wrapped(method.fit_column(plain, rng, log))


@dataclass(frozen=True, eq=False)
class _Direct:
    """``matched`` holds, for the cosine and then the sine, its coefficients and its donors."""

    pair: Pair
    raw: bool
    matched: list[tuple[Floats, DonorPool, Floats]]

    def draw(self, rows: Rows, rng: Generator) -> Floats:
        cosines, sines = self._match(rows, rng) if self.matched else self._normal(rows, rng)
        turned = (cosines + 1j * sines) * np.exp(1j * self.pair.origin)
        vectors = np.column_stack([turned.real, turned.imag])
        return vectors if self.raw else angles_of(vectors)

    def _normal(self, rows: Rows, rng: Generator) -> tuple[Floats, Floats]:
        cosine, sine = self.pair.cosine, self.pair.sine
        cosines = rng.normal(rows.times(cosine.coefficients), cosine.sd)
        means = rows.times(sine.coefficients[:-1]) + sine.coefficients[-1] * cosines
        return cosines, rng.normal(means, sine.sd)

    def _match(self, rows: Rows, rng: Generator) -> tuple[Floats, Floats]:
        """Matched draws have no joint form, so the two run as a short chain of their own."""
        other = latest = rng.choice(self.pair.both[:, -1], len(rows))
        for coefficients, pool, values in self.matched * _SWEEPS:
            scores = rows.times(coefficients[:-1]) + coefficients[-1] * latest
            other, latest = latest, values[pool.match(scores, rng)]
        return other, latest


@dataclass(frozen=True, kw_only=True)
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

    Raises
    ------
    OptionError
        For another ``using``, or ``donors`` below 1.

    Attributes
    ----------
    kinds
        Columns that are circular.
    parametric
        See [`mipy.imputers.Traits`][].
    """

    raw: bool = False

    def fit_column(self, target: Target, rng: Generator, log: Log) -> _Direct:
        """Regress the cosine on the predictors, and the sine on both.

        Parameters
        ----------
        target, rng, log
            As in [`mipy.imputers.ColumnImputer.fit_column`][].

        Returns
        -------
        ColumnModel
            The model for this visit.
        """
        pair, matched = Pair.fit(target, rng, log), []
        if self.using == "pmm":
            swapped = np.hstack([pair.both[:, :-2], pair.both[:, :-3:-1]])
            for both in (swapped, pair.both):
                fit = draw_regression(both.T @ both, rng, Log(), None)
                scores = both[:, :-1] @ fit.estimate
                # A draw of coefficients that explain next to nothing carries no uncertainty.
                weak = scores.var() * len(scores) < 10 * fit.sd**2
                pool = DonorPool(scores, self.donors, weak, rng)
                matched.append((fit.coefficients, pool, both[:, -1]))
        return _Direct(pair, self.raw, matched)

"""Censored normal regression, on the power of the column that fits best."""

from dataclasses import dataclass, replace
from numbers import Real
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from mipy._types import Bools, Floats
from mipy.errors import DataError, OptionError
from mipy.imputers import registry
from mipy.imputers.censored.scales import POWERS, Fit, Scale, ends_of, never_negative
from mipy.imputers.column.logistic import fit_multinomial
from mipy.imputers.protocols import ColumnModel
from mipy.imputers.rows import Rows, Target
from mipy.sampling import categorical
from mipy.table import NUMERIC_KINDS, Log

#: A power whose log-likelihood is this far behind the best is not tried again by the same chain.
_HOPELESS = 25.0


@dataclass(frozen=True, eq=False)
class _Tobit:
    """``state`` holds the powers that are still worth trying."""

    model: ColumnModel
    scale: Scale
    zeros: ColumnModel | None
    state: list[float]

    def draw(self, rows: Rows, rng: Generator) -> Floats:
        lower, upper = rows.limits
        draws = np.clip(self.scale.back(self.model.draw(self.scale.rows(rows), rng)), lower, upper)
        if self.zeros is not None:
            free = ~rows.column.censored_in(rows.positions) & (np.asarray(lower) <= 0)
            draws[free & (self.zeros.draw(rows, rng) == 1)] = 0
        return draws


def _some(rows: Rows, chosen: Bools) -> Rows:
    return replace(rows, positions=rows.positions[chosen], block=None)


@dataclass(frozen=True, kw_only=True)
class Tobit:
    """Normal regression by the censored likelihood; the default for a column in ``censored=``.

    In a column that is never negative, exact zeros get a logistic model of their own.

    Parameters
    ----------
    power
        The scale on which the errors are normal: 1 for the values, 0 for their logarithm, or a
        power in between. By default it is drawn with the other parameters, among 1, ½, ¼ and 0.

    Raises
    ------
    OptionError
        For a ``power`` outside [0, 1].

    Attributes
    ----------
    kinds
        Columns that are continuous, count or positive.
    brief
        See [`mipy.imputers.Traits`][].
    """

    power: float | None = None
    kinds: ClassVar[frozenset[str]] = NUMERIC_KINDS
    #: A visit is a handful of short array operations.
    brief: ClassVar[bool] = True

    def __post_init__(self) -> None:
        if self.power is not None and not (isinstance(self.power, Real) and 0 <= self.power <= 1):
            raise OptionError(
                f"power must be between 0, the logarithm, and 1, or None; got {self.power!r}."
            )

    def fit_column(self, target: Target, rng: Generator, log: Log) -> _Tobit:
        """Fit on each scale, draw one by its likelihood, and draw the parameters there.

        Parameters
        ----------
        target, rng, log
            As in [`mipy.imputers.ColumnImputer.fit_column`][].

        Returns
        -------
        ColumnModel
            The model for this visit.

        Raises
        ------
        DataError
            If ``power`` is below 1 and the column has negative values or limits.
        """
        column, shift = target.column, 0.5 * target.column.integer
        ends = ends_of(column, target.rows.positions, target.values)
        powers, used, zeros = [1.0], np.asarray(np.isfinite(ends).any(axis=0)), None
        if self.power != 1 and never_negative(ends, shift):
            powers = (target.previous or list(POWERS)) if self.power is None else [self.power]
            if (zero := ends[1] + shift == 0).any():
                zeros = fit_multinomial(target.rows, zero.astype(np.intp), None, rng, Log())
            used &= ~zero & ((ends[0] + shift > 0) | np.isfinite(ends[1]))
        elif self.power not in (None, 1):
            raise DataError(
                f"Column {column.name!r} has negative values or limits, so it has no "
                f"power of {self.power}. Use power=1."
            )
        rows = _some(target.rows, used)
        matrix = rows.matrix
        fits = [Fit.of(Scale(p, shift), matrix, ends[:, used], log, column.name) for p in powers]
        logs = np.array([fit.evidence for fit in fits])
        fit = fits[categorical(np.exp(logs - logs.max())[None], rng)[0]]
        # At the first visit the other columns are still at their random start.
        behind = (logs < logs.max() - _HOPELESS) & (target.previous is not None)
        model = self._model(fit, rows, target.values[used], rng, log)
        return _Tobit(model, fit.scale, zeros, np.array(powers)[~behind].tolist())

    def _model(self, fit: Fit, rows: Rows, values: Floats, rng: Generator, log: Log) -> ColumnModel:
        return fit.draw(rng)


@dataclass(frozen=True, kw_only=True)
class TwoLevelTobit(Tobit):
    """Censored regression with a random intercept for each cluster; needs ``cluster=``.

    The scale is drawn as in "tobit". The two-level model is then fitted to the observed values and
    the censored ones' last draws, which is data augmentation.

    Parameters
    ----------
    power
        As in "tobit".

    Raises
    ------
    OptionError
        For a ``power`` outside [0, 1].

    Attributes
    ----------
    kinds
        Columns that are continuous, count or positive.
    two_level, brief
        See [`mipy.imputers.Traits`][].
    """

    two_level: ClassVar[bool] = True

    def _model(self, fit: Fit, rows: Rows, values: Floats, rng: Generator, log: Log) -> ColumnModel:
        scaled = np.maximum(fit.scale.forward(values), fit.centre - 10 * fit.spread)
        target = Target.of(fit.scale.rows(rows), scaled, fit.centre, fit.spread)
        return registry.create("two_level_norm", {}).fit_column(target, rng, log)

"""Normal linear regression."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from mipy._types import Floats
from mipy.imputers.column.numerics.regression import Regression, draw_regression
from mipy.imputers.rows import Rows, Target
from mipy.sampling import truncated_normal
from mipy.table import NUMERIC_KINDS, Log


@dataclass(frozen=True, eq=False)
class NormalModel:
    """A regression of the standardised column, and the way back to its unit."""

    regression: Regression
    centre: float
    scale: float

    def draw(self, rows: Rows, rng: Generator) -> Floats:
        """The prediction plus normal noise, truncated to the limits."""
        mean = self.centre + self.scale * rows.times(self.regression.coefficients)
        return truncated_normal(mean, self.scale * self.regression.sd, *rows.limits, rng)

    @property
    def sharpness(self) -> float:
        """The column's standard deviation over its residual one."""
        return 1 / max(self.regression.sd, 1e-8)

    def log_likelihood(self, rows: Rows, values: Floats) -> Floats:
        """The log density of ``values``, less a constant."""
        scores = rows.times(self.regression.coefficients)
        return -(((scores - (values - self.centre) / self.scale) * self.sharpness) ** 2) / 2


@dataclass(frozen=True, kw_only=True)
class Norm:
    """Bayesian linear regression with normal errors.

    Attributes
    ----------
    kinds
        Columns that are continuous, count or positive.
    brief
        See [`mipy.imputers.Traits`][].
    """

    kinds: ClassVar[frozenset[str]] = NUMERIC_KINDS
    #: A visit is a handful of short array operations.
    brief: ClassVar[bool] = True

    def fit_column(self, target: Target, rng: Generator, log: Log) -> NormalModel:
        """Draw the coefficients and the residual variance from their posterior.

        Parameters
        ----------
        target, rng, log
            As in [`mipy.imputers.ColumnImputer.fit_column`][].

        Returns
        -------
        ColumnModel
            The model for this visit.
        """
        regression = draw_regression(target.cross_products(), rng, log, target.column.name)
        return NormalModel(regression, target.centre, target.scale)


@dataclass(frozen=True, kw_only=True)
class NormBoot:
    """Linear regression with normal errors, refitted under a bootstrap.

    The bootstrap is Rubin's (1981) Bayesian one. It reweights rows and drops none, so a rare level
    never vanishes from the fit.

    Attributes
    ----------
    kinds
        Columns that are continuous, count or positive.
    """

    kinds: ClassVar[frozenset[str]] = NUMERIC_KINDS

    def fit_column(self, target: Target, rng: Generator, log: Log) -> NormalModel:
        """Estimate the coefficients and the residual variance by weighted least squares.

        Parameters
        ----------
        target, rng, log
            As in [`mipy.imputers.ColumnImputer.fit_column`][].

        Returns
        -------
        ColumnModel
            The model for this visit.
        """
        both = np.column_stack([target.rows.matrix, (target.values - target.centre) / target.scale])
        weights = rng.standard_exponential(len(both))
        products = (both.T * (weights / weights.mean())) @ both
        fitted = draw_regression(products, rng, log, target.column.name)
        if not fitted.regularised:
            residual = np.r_[-fitted.estimate, 1] @ products @ np.r_[-fitted.estimate, 1]
            # The weights cost about as many degrees of freedom again as the coefficients do.
            sd = np.sqrt(max(residual, 0) * len(both) / (len(both) - len(fitted.estimate)) ** 2)
            fitted = replace(fitted, coefficients=fitted.estimate, sd=float(sd))
        return NormalModel(fitted, target.centre, target.scale)

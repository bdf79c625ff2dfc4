"""Imputation by the components of numbers and categories together: FAMD, and MCA."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from mipy._types import DrawKind
from mipy.errors import OptionError, check_count, check_size
from mipy.imputers.joint.famd_chain import Sampler
from mipy.imputers.joint.model import JointImputer
from mipy.imputers.protocols import Draw, DrawOption, TableFitter
from mipy.imputers.shrinking import log_leaning
from mipy.models.indicators import Indicators
from mipy.models.normal import low_rank
from mipy.models.normal.likelihood import FLOOR
from mipy.table import Log, Table

_LEAST_ITERATIONS, _MOST_ITERATIONS = 6, 200


@dataclass(frozen=True, kw_only=True)
class FAMD(JointImputer, DrawOption):
    """Components of numbers and categories together (FAMD), or of categories alone (MCA).

    Parameters
    ----------
    rank
        The number of components. None takes cross-validation's choice, and at least 1.
    shrinkage
        For draws, the weight of the components, above 0 and up to 1; the rest goes to the table's
        own covariance, which keeps the effects that they lack. None is the table's dimensions
        over its rows, so that the components count where the rows are too few to do without.
    draw
        "proper" refits to a bootstrap for each imputation, "plug_in" draws from one fit, and
        "mean" makes a single imputation by regularised iterative FAMD.
    iterations
        For draws, how often the fit and the draw alternate. None is 6, or more if much is missing.
    max_iterations, tolerance
        When the single imputation stops; the tolerance is in standard deviations.

    Raises
    ------
    OptionError
        For an option out of range, or a ``shrinkage`` other than 1 with ``draw="mean"``.

    Attributes
    ----------
    kinds
        Every kind of column.

    References
    ----------
    ``imputeFAMD``, ``imputeMCA``, ``MIFAMD`` and ``MIMCA`` in R's missMDA.
    """

    rank: int | None = None
    shrinkage: float | None = None
    draw: DrawKind = "proper"
    iterations: int | None = None
    max_iterations: int = 1000
    tolerance: float = 1e-5

    def __post_init__(self) -> None:
        for name, count in (("rank", self.rank), ("iterations", self.iterations)):
            if count is not None:
                check_count(name, count)
        self.check_draw()
        check_count("max_iterations", self.max_iterations)
        check_size("tolerance", self.tolerance)
        if self.shrinkage is not None:
            check_size("shrinkage", self.shrinkage)
            if self.shrinkage > 1:
                raise OptionError(f"shrinkage is a weight of at most 1; got {self.shrinkage!r}.")
            if self.single and self.shrinkage != 1:
                raise OptionError("draw='mean' uses the components alone. Leave shrinkage out.")

    def prepare(self, table: Table, rng: Generator, log: Log) -> TableFitter:
        """Choose the rank, and fit the whole table.

        Parameters
        ----------
        table, rng, log
            As in [`mipy.imputers.TableImputer.fit`][].

        Returns
        -------
        object
            Its ``fit`` gives each imputation's model.

        Raises
        ------
        OptionError
            If the table is too small for ``rank``.
        """
        indicators = Indicators.of(table)
        dimensions, rank = indicators.metric.dimensions, self.rank
        if rank is None:
            # Rank 0 would impute every column as if it were unrelated to the others.
            least = min(low_rank.largest_rank(len(table), dimensions), 1)
            rank = max(indicators.choose_rank(table.values, rng)[0], least)
            log.note("rank", f"chose rank={rank} by cross-validation")
        indicators.check_rank(rank, len(table))
        if self.single:
            fit = low_rank.iterative_pca(
                indicators.expand(table.values),
                rank,
                metric=indicators.metric,
                max_iterations=self.max_iterations,
                tolerance=self.tolerance,
            )
            if not fit.converged:
                message = "FAMD has not converged; raise max_iterations or lower the rank"
                log.repair("convergence", message)
            return Reconstruction(indicators, fit)
        shares, shrinkage = table.missing.mean(axis=0), self.shrinkage
        if shrinkage is None:
            usual = float(np.median(shares[shares > 0])) if shares.any() else 0
            shrinkage = min(dimensions / (len(table) * (1 - usual)), 1)
            log.note("weight", f"chose shrinkage={shrinkage:.2g}, the weight of the components")
        log_leaning(table, shrinkage, log)
        # An iteration forgets about as much of the one before as is observed.
        needed = math.ceil(math.log(0.01) / math.log(max(shares.max(), 0.1)))
        iterations = self.iterations or min(max(_LEAST_ITERATIONS, needed), _MOST_ITERATIONS)
        sampler = Sampler.of(table, rank, shrinkage, iterations, rng, log)
        return sampler if self.draw == "proper" else sampler.estimate()


@dataclass(frozen=True, eq=False)
class Reconstruction:
    """The single imputation: the fills that the shrunken components reproduce."""

    indicators: Indicators
    components: low_rank.LowRank

    def fit(self, table: Table, rng: Generator, log: Log) -> "Reconstruction":
        """Serve as the model of every imputation."""
        return self

    def draw(self, table: Table, rng: Generator, log: Log) -> Draw:
        """Fill any rows: the fixed point is their ridge regression on the loadings."""
        fit, rank = self.components, self.components.axes.shape[1]
        loadings = fit.axes * np.sqrt(fit.eigenvalues[:rank] - fit.noise)
        rows = (self.indicators.expand(table.values) - fit.mean) / fit.scale
        products = (loadings[:, :, None] * loadings[:, None]).reshape(len(loadings), rank**2)
        precisions = (np.isfinite(rows) @ products).reshape(len(rows), rank, rank)
        precisions += max(fit.noise, FLOOR) * np.eye(rank)
        scores = np.linalg.solve(precisions, (np.nan_to_num(rows) @ loadings)[..., None])[..., 0]
        values = self.indicators.nearest(fit.mean + scores @ loadings.T * fit.scale)
        for column, cells, holes in zip(table.columns, values.T, table.missing.T, strict=True):
            inside = np.clip(cells, column.lower, column.upper)
            if (inside != cells)[holes].any():
                message = "had fills beyond its bounds, which were moved onto them"
                log.repair("bounds", message, column.name)
            cells[:] = inside
        return Draw(values)

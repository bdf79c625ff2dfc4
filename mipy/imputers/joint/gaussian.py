"""The multivariate normal, by bootstrap EM."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.random import Generator

from mipy._types import DrawKind, Floats
from mipy.errors import DataError, OptionError, check_choice, check_count, check_size
from mipy.imputers.chained.planning.clusters import Clusters
from mipy.imputers.joint.encoding import Encoding
from mipy.imputers.joint.model import JointImputer, JointModel, bootstrap_weights
from mipy.imputers.joint.panel import PanelSampler
from mipy.imputers.joint.placing import Placed, Placing
from mipy.imputers.joint.priors import Priors
from mipy.imputers.joint.ridge import choose_ridge
from mipy.imputers.joint.trend import Trend
from mipy.imputers.protocols import DrawOption, TableFitter
from mipy.models.em import Parameters, Run
from mipy.models.normal.conditional import Block, Normal
from mipy.models.normal.likelihood import fit_normal, informative_blocks, singular
from mipy.table import Log, Table


@dataclass(frozen=True, kw_only=True)
class GaussianEM(JointImputer, DrawOption):
    """A multivariate normal, fitted by EM to a bootstrap of the rows, as in Amelia.

    Parameters
    ----------
    ridge
        A prior worth this many rows, which shrinks the correlations towards 0. None uses one only
        where the table is too thin to do without, and logs it.
    lags, leads
        How many earlier and later time steps of every column help to predict, or a dict of such
        numbers by column.
    priors
        A DataFrame with the columns ``row``, ``column``, ``mean`` and ``sd``: a normal prior for
        each of some missing cells, in the column's own unit. ``row`` is an index label, or None
        for all the column's other missing cells.
    cluster
        The column or index level that names each row's unit in a panel. Each unit has its own
        level and trend in every column, and lags and leads stay within it. This model is sampled
        by Gibbs chains, since EM on a few rows for each unit would understate the noise.
    trend, knots
        The degree of a polynomial in time, from 0 for none to 3. With ``knots`` it is a spline
        with so many inner knots, at quantiles of the times.
    common_trend
        With ``cluster``, the units share one trend and differ in their levels alone.
    iterations
        With ``cluster``, the length of each chain. None is 20, or more if much is missing.
    draw
        "proper" refits for each imputation, "plug_in" draws from the one estimate, and "mean"
        makes a single imputation by conditional means.
    max_iterations, tolerance
        EM stops when no estimate moves by ``tolerance``, in units of the fitted spread.

    Raises
    ------
    OptionError
        For an option out of range, ``common_trend`` without a trend, or ``iterations`` without
        ``cluster``.

    Attributes
    ----------
    kinds
        Every kind of column.

    References
    ----------
    Josse, "Handling missing values", sections 11.1.2 to 11.1.4; ``amelia`` in R's Amelia.
    """

    ridge: float | None = None
    lags: int | Mapping[Hashable, int] = 0
    leads: int | Mapping[Hashable, int] = 0
    priors: Any = field(default=None, repr=False, compare=False)
    cluster: Hashable = None
    trend: int = 0
    knots: int = 0
    common_trend: bool = False
    iterations: int | None = None
    draw: DrawKind = "proper"
    max_iterations: int = 1000
    tolerance: float = 1e-4

    def __post_init__(self) -> None:
        if self.ridge is not None:
            check_size("ridge", self.ridge, zero=True)
        for name, given in (("lags", self.lags), ("leads", self.leads)):
            for steps in given.values() if isinstance(given, Mapping) else [given]:
                check_count(name, steps, least=0)
        self.check_draw()
        check_count("max_iterations", self.max_iterations)
        check_size("tolerance", self.tolerance)
        Priors.of(self.priors)
        Trend.check(self.trend, self.knots)
        check_choice("common_trend", self.common_trend, (True, False))
        if not isinstance(self.cluster, Hashable) or self.cluster is True:
            raise OptionError(f"cluster must name one column or index level; got {self.cluster!r}.")
        if self.common_trend and not self.trend:
            raise OptionError("common_trend needs a trend. Give its degree, such as trend=1.")
        if self.iterations is not None:
            check_count("iterations", self.iterations)
            if not self.label_columns:
                raise OptionError(
                    "'gaussian_em' has chains, and so iterations, only with cluster=. "
                    "Use max_iterations to limit EM."
                )

    @property
    def label_columns(self) -> tuple[Hashable, ...]:
        """The cluster's column, which is not modelled."""
        return () if self.cluster is None or self.cluster is False else (self.cluster,)

    def check_table(self, table: Table, log: Log) -> None:
        """Refuse priors that do not each name one missing cell; log the cluster and the trend.

        Parameters
        ----------
        table, log
            As in [`mipy.imputers.Checking.check_table`][].

        Raises
        ------
        OptionError
            If ``cluster`` is unknown, or a prior does not name one missing number.
        """
        if (priors := Priors.of(self.priors)) is not None:
            priors.check(table, [*self.label_columns, table.time_column], log)
        if self.label_columns:
            Clusters(table, self.cluster)
            log.note("cluster", "groups the rows into units with their own levels", self.cluster)
        if self.trend:
            whose = "each unit's own" if self.label_columns and not self.common_trend else "one"
            log.note("trend", f"time predicts through {whose} trend", table.time_column)

    def prepare(self, table: Table, rng: Generator, log: Log) -> TableFitter:
        """Fit the whole table, which gives every bootstrap or chain its start.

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
        DataError
            If a lag or lead reaches no observed value.
        """
        shifts = _shifts(table, "lags", self.lags, -1) + _shifts(table, "leads", self.leads, 1)
        clusters = Clusters(table, self.cluster) if self.label_columns else None
        panel = clusters is not None and clusters.codes(table).any()
        trend = Trend.of(table, self.trend, self.knots) if self.trend else None
        common, own = (None, trend) if panel and not self.common_trend else (trend, None)
        encoding = Encoding.of(
            table, rng, log, keep_plain=True, shifts=shifts, clusters=clusters, trend=common
        )
        placing = Placing.of(table, encoding, Priors.of(self.priors), log)
        values = placing.training.coordinates
        if np.isnan(values).all(axis=0).any():
            raise DataError("A lag or lead reaches no observed value. Ask for fewer of them.")
        ridge = choose_ridge(self.ridge, encoding, values, log)
        if panel:
            sampler = PanelSampler.of(placing, own, ridge, self.iterations, self.cluster, log)
            return sampler if self.draw == "proper" else sampler.estimate(random=not self.single)
        blocks = informative_blocks(values, placing.training.priors)
        run = self.run(blocks, ridge)
        for _ in range(placing.refinements):
            placing = placing.refined(Normal(*run.parameters))
            blocks = informative_blocks(values, placing.training.priors)
            run = self.run(blocks, ridge, start=run.parameters)
        if self.draw == "proper":
            return Bootstrap(self, placing, blocks, ridge, run)
        reached = JointModel(encoding, reviewed(run, log), values, random=not self.single)
        return Placed(reached, placing)

    def run(
        self,
        blocks: list[Block],
        ridge: float,
        weights: Floats | None = None,
        start: Parameters | None = None,
    ) -> Run:
        """EM with these settings.

        Parameters
        ----------
        blocks
            The rows, grouped by their missing cells.
        ridge
            The prior's worth in rows.
        weights, start
            Bootstrap weights of the rows, and parameters to start from.

        Returns
        -------
        Run
            The parameters, the trace of the log-likelihood, and whether it converged.
        """
        return fit_normal(
            blocks,
            max_iterations=self.max_iterations,
            tolerance=self.tolerance,
            ridge=ridge,
            weights=weights,
            start=start,
        )


def _shifts(
    table: Table, option: str, given: int | Mapping[Hashable, int], sign: int
) -> list[tuple[int, int]]:
    if isinstance(given, Mapping):
        reach = [(table.find(name, option), steps) for name, steps in given.items()]
    else:
        reach = [(place, given) for place in range(len(table.columns))]
    return [(p, sign * (s + 1)) for p, steps in reach if p is not None for s in range(steps)]


def reviewed(run: Run, log: Log) -> Normal:
    """The normal that EM reached; log what is doubtful in it."""
    normal = Normal(*run.parameters)
    if singular(normal.covs):
        log.repair("singular", "some columns determine others, and are imputed accordingly")
    if not run.converged:
        log.repair("convergence", "EM has not converged; raise max_iterations or ridge")
    return normal


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """A table that is ready to be refitted."""

    settings: GaussianEM
    placing: Placing
    blocks: list[Block]
    ridge: float
    whole: Run

    def fit(self, table: Table, rng: Generator, log: Log) -> Placed:
        """Run EM on reweighted rows."""
        encoding, values = self.placing.encoding, self.placing.training.coordinates
        weights = bootstrap_weights(len(values), rng)
        run = self.settings.run(self.blocks, self.ridge, weights, self.whole.parameters)
        model = JointModel(encoding, reviewed(run, log), values, weights, blocks=self.blocks)
        return Placed(model, self.placing)

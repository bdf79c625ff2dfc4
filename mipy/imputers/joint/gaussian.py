"""The multivariate normal, by bootstrap EM or by data augmentation."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from mipy._types import DrawKind, Floats
from mipy.errors import DataError, check_count, check_size
from mipy.imputers.joint.encoding import Encoding
from mipy.imputers.joint.model import JointImputer, JointModel, bootstrap_weights, parameter_traces
from mipy.imputers.joint.ridge import choose_ridge
from mipy.imputers.protocols import DrawOption
from mipy.models.em import Run
from mipy.models.normal.conditional import Block, Normal
from mipy.models.normal.likelihood import fit_normal, floored, informative_blocks, singular
from mipy.models.normal.posterior import draw_normal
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
    draw
        "proper" refits for each imputation, "plug_in" draws from the one estimate, and "mean"
        makes a single imputation by conditional means.
    max_iterations, tolerance
        EM stops when no estimate moves by ``tolerance``, in units of the fitted spread.

    References
    ----------
    Josse, "Handling missing values", sections 11.1.2 to 11.1.4.
    """

    ridge: float | None = None
    lags: int | Mapping[Hashable, int] = 0
    leads: int | Mapping[Hashable, int] = 0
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

    def prepare(self, table: Table, rng: Generator, log: Log) -> "Bootstrap | JointModel":
        """Fit the whole table, which gives every bootstrap its start."""
        shifts = _shifts(table, "lags", self.lags, -1) + _shifts(table, "leads", self.leads, 1)
        encoding = Encoding.of(table, rng, log, keep_plain=True, shifts=shifts)
        values = encoding.coordinates(table)
        if np.isnan(values).all(axis=0).any():
            raise DataError("A lag or lead reaches no observed value. Ask for fewer of them.")
        ridge, blocks = choose_ridge(self.ridge, encoding, values, log), informative_blocks(values)
        run = fit_normal(
            blocks, max_iterations=self.max_iterations, tolerance=self.tolerance, ridge=ridge
        )
        if self.draw == "proper":
            return Bootstrap(self, encoding, values, blocks, ridge, run)
        return JointModel(encoding, _reviewed(run, log), values, random=not self.single)


def _shifts(
    table: Table, option: str, given: int | Mapping[Hashable, int], sign: int
) -> list[tuple[int, int]]:
    if isinstance(given, Mapping):
        reach = [(table.find(name, option), steps) for name, steps in given.items()]
    else:
        reach = [(place, given) for place in range(len(table.columns))]
    return [(p, sign * (s + 1)) for p, steps in reach if p is not None for s in range(steps)]


def _reviewed(run: Run, log: Log) -> Normal:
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
    encoding: Encoding
    values: Floats
    blocks: list[Block]
    ridge: float
    whole: Run

    def fit(self, table: Table, rng: Generator, log: Log) -> JointModel:
        """Run EM on reweighted rows."""
        weights = bootstrap_weights(len(self.values), rng)
        run = fit_normal(
            self.blocks,
            max_iterations=self.settings.max_iterations,
            tolerance=self.settings.tolerance,
            ridge=self.ridge,
            weights=weights,
            start=self.whole.parameters,
        )
        return JointModel(
            self.encoding, _reviewed(run, log), self.values, weights, blocks=self.blocks
        )


@dataclass(frozen=True, kw_only=True)
class GaussianGibbs(JointImputer):
    """A multivariate normal, sampled by data augmentation.

    Each imputation has its own chain, which starts at the EM estimate and alternates drawing the
    holes with drawing the mean and covariance. The prior is Jeffreys's, |Σ|^−(p+1)/2.

    Parameters
    ----------
    iterations
        The length of each chain. None takes three times what plain EM needed, and at least 30,
        because both slow down with the fraction of missing information.
    ridge
        Adds to the prior this many rows with each column's own variance and no correlation. None
        uses one only where the table is too thin to do without, and logs it.

    References
    ----------
    Josse, "Handling missing values", section 11.1.5.
    """

    iterations: int | None = None
    ridge: float | None = None

    def __post_init__(self) -> None:
        if self.iterations is not None:
            check_count("iterations", self.iterations)
        if self.ridge is not None:
            check_size("ridge", self.ridge, zero=True)

    def prepare(self, table: Table, rng: Generator, log: Log) -> "Augmentation":
        """Find the chains' start and length."""
        encoding = Encoding.of(table, rng, log, keep_plain=True)
        values = encoding.coordinates(table)
        ridge, blocks = choose_ridge(self.ridge, encoding, values, log), informative_blocks(values)
        rows, width = sum(len(block.rows) for block in blocks), values.shape[1]
        if rows + ridge <= width:
            raise DataError(
                f"{rows} rows cannot give a posterior for {width} modelled columns with "
                f"ridge={ridge}. Leave ridge to its default, or use 'pca'."
            )
        run = fit_normal(blocks, max_iterations=500, tolerance=1e-4, ridge=ridge, accelerate=False)
        iterations = self.iterations or max(30, 3 * len(run.trace))
        if self.iterations is None:
            log.note("iterations", f"each chain runs {iterations} iterations")
        start = _reviewed(Run(run.parameters, run.trace, True), log)
        if self.iterations is None and not run.converged:
            log.repair("convergence", "the chains mix slowly; raise iterations or ridge")
        return Augmentation(encoding, values, blocks, ridge, start, iterations)


@dataclass(frozen=True, eq=False)
class Augmentation:
    """A table that is ready for its chains."""

    encoding: Encoding
    values: Floats
    blocks: list[Block]
    ridge: float
    start: Normal
    iterations: int

    def fit(self, table: Table, rng: Generator, log: Log) -> JointModel:
        """Run one chain."""
        normal, width = self.start, self.values.shape[1]
        informative = np.flatnonzero(~np.isnan(self.values).all(axis=1))
        incomplete = [block for block in self.blocks if len(block.cells)]
        means, variances = np.empty((2, self.iterations, width))
        for iteration in range(self.iterations):
            filled = normal.fill(self.values, rng, incomplete).take(informative, axis=0)
            mean, cov = draw_normal(filled, self.ridge, rng)
            normal = Normal.single(mean, floored(cov))
            means[iteration], variances[iteration] = mean, cov.diagonal()
        traces = parameter_traces(self.encoding, table, means, variances)
        weights = bootstrap_weights(len(self.values), rng)
        return JointModel(self.encoding, normal, self.values, weights, traces=traces)

"""The multivariate normal, by data augmentation."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from mipy._types import Floats
from mipy.errors import DataError, check_count, check_size
from mipy.imputers.joint.encoding import Encoding
from mipy.imputers.joint.gaussian import reviewed
from mipy.imputers.joint.model import JointImputer, JointModel, bootstrap_weights, parameter_traces
from mipy.imputers.joint.ridge import choose_ridge
from mipy.models.em import Run
from mipy.models.normal.conditional import Block, Normal
from mipy.models.normal.likelihood import fit_normal, floored, informative_blocks
from mipy.models.normal.posterior import draw_normal
from mipy.table import Log, Table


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

    Raises
    ------
    OptionError
        For ``iterations`` below 1, or a negative ``ridge``.

    Attributes
    ----------
    kinds
        Every kind of column.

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
        """Find the chains' start and length.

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
            If the rows and the ridge together do not outnumber the modelled columns.
        """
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
        start = reviewed(Run(run.parameters, run.trace, True), log)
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

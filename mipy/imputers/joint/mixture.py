"""Imputation from a mixture of normals."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.random import Generator

from mipy._types import DrawKind, Floats
from mipy.errors import check_count, check_size
from mipy.imputers.joint.encoding import Encoding
from mipy.imputers.joint.model import JointImputer, JointModel, bootstrap_weights
from mipy.imputers.joint.ridge import choose_ridge
from mipy.imputers.protocols import DrawOption
from mipy.models.em import Parameters, component_counts
from mipy.models.normal.conditional import Normal
from mipy.models.normal.likelihood import FLOOR
from mipy.models.normal.mixture import Problem
from mipy.table import Log, Table

#: The starts and BIC see at most this many rows; the winner is then fitted to all.
_SEARCH_ROWS = 5000
#: Each component borrows this much of a row from the whole table, so that no refit is singular.
_PULL = 0.05


@dataclass(frozen=True, kw_only=True)
class MixtureSettings(JointImputer):
    """The options of the imputers that fit a Gaussian mixture."""

    components: Any = None
    starts: int = 4
    ridge: float | None = None
    draw: DrawKind = "proper"
    max_iterations: int = 500
    tolerance: float = 1e-3

    def __post_init__(self) -> None:
        component_counts(self.components)
        check_count("starts", self.starts)
        if self.ridge is not None:
            check_size("ridge", self.ridge, zero=True)
        check_count("max_iterations", self.max_iterations)
        check_size("tolerance", self.tolerance)

    def mixture(self, table: Table, encoding: Encoding, rng: Generator, log: Log) -> "Mixture":
        """Choose the number of components, and fit them.

        Parameters
        ----------
        table, rng, log
            As in [`mipy.imputers.TableImputer.fit`][].
        encoding
            How the table's columns become normal coordinates.

        Returns
        -------
        Mixture
            The fit to the whole table.

        Raises
        ------
        FitError
            If every start ends with an empty or singular component.
        """
        values, counts = encoding.coordinates(table), component_counts(self.components)
        problem = searched = self._problem(encoding, values, log)
        informative = np.flatnonzero(~np.isnan(values).all(axis=1))
        if len(informative) > _SEARCH_ROWS:
            sample = values[rng.choice(informative, _SEARCH_ROWS, replace=False)]
            searched = self._problem(encoding, sample, Log())
        run, _ = searched.search(counts, self.starts, self.max_iterations, self.tolerance, rng)
        if counts is None or len(counts) > 1:
            where = "" if searched is problem else f", on {_SEARCH_ROWS} rows taken at random"
            log.note("components", f"BIC chose components={len(run.parameters[0])}{where}")
        rough = Mixture(self, encoding, problem, run.parameters)
        normal = rough.refit(None, log)
        return Mixture(self, encoding, problem, (normal.weights, normal.means, normal.covs))

    def _problem(self, encoding: Encoding, values: Floats, log: Log) -> Problem:
        ridge = choose_ridge(self.ridge, encoding, values, log)
        problem = Problem.of(values, np.full(values.shape[1], FLOOR), ridge, _PULL)
        # A discrete column keeps the residual variance that one normal leaves it. Otherwise the
        # components would be spent on spikes at its values, and none on the table's shape.
        residual = 1 / np.linalg.inv(problem.whole.parameters[2][0]).diagonal()
        return replace(problem, floor=np.where(encoding.discrete(), residual, FLOOR))


@dataclass(frozen=True, eq=False)
class Mixture:
    """A fitted mixture, ready to be refitted."""

    settings: MixtureSettings
    encoding: Encoding
    problem: Problem
    estimate: Parameters

    def refit(self, weights: Floats | None, log: Log) -> Normal:
        """Run EM from the estimate, on reweighted rows."""
        most, tolerance = self.settings.max_iterations, self.settings.tolerance
        run = self.problem.run(self.estimate, most, tolerance, weights, guard=False)
        if not run.converged:
            log.repair("convergence", "EM has not converged; raise max_iterations or ridge")
        return Normal(*run.parameters)

    def fit(self, table: Table, rng: Generator, log: Log) -> JointModel:
        """One imputation's mixture."""
        values, draw = self.problem.values, self.settings.draw
        if draw != "proper":
            return JointModel(self.encoding, Normal(*self.estimate), values, random=draw != "mean")
        weights = bootstrap_weights(len(values), rng)
        return JointModel(self.encoding, self.refit(weights, log), values, weights)


@dataclass(frozen=True, kw_only=True)
class GaussianMixture(MixtureSettings, DrawOption):
    """A mixture of normals, for skewed, clustered or curved data.

    Parameters
    ----------
    components
        A number, a range for BIC to choose from, or None for BIC's choice.
    starts
        The number of k-means starts for each size.
    ridge
        A prior worth this many rows in each component, with uncorrelated columns. None uses one
        only where the table is too thin to do without, and logs it.
    draw
        "proper" refits to a bootstrap for each imputation. "plug_in" is the paper's random draw
        (MRD), and "mean" its conditional mean (MCM), a single imputation.
    max_iterations, tolerance
        EM stops when an iteration adds less than ``tolerance`` of log-likelihood per parameter.

    Raises
    ------
    OptionError
        For an unknown choice, or a number out of range.

    Attributes
    ----------
    kinds
        Every kind of column.

    References
    ----------
    Di Zio and Guarnera (2006), "A semiparametric predictive mean matching", paragraph 10.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check_draw()

    def prepare(self, table: Table, rng: Generator, log: Log) -> Mixture:
        """Fit the whole table, which gives every bootstrap its start.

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
        FitError
            If every start ends with an empty or singular component.
        """
        return self.mixture(table, Encoding.of(table, rng, log), rng, log)

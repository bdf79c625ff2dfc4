"""A mixture of multivariate normals, fitted to an incomplete table."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Floats, Seed
from mipy.errors import FitWarning, check_count, check_size, warn
from mipy.models import em
from mipy.models.coordinates import Coordinates
from mipy.models.normal.conditional import Block, Normal, blocks_of
from mipy.models.normal.likelihood import FLOOR, singular, standard_errors
from mipy.models.normal.mixture import Problem
from mipy.sampling import generator
from mipy.table import Column, Kind


@dataclass(frozen=True, eq=False, repr=False)
class GaussianMixtureFit:
    """A Gaussian mixture, with its components numbered from 0 by falling weight.

    Attributes
    ----------
    components, weights
        How many there are, and their shares.
    means, covs
        Components × columns; and the covariance matrices stacked, so that ``covs.loc[0]`` is one.
    loglike, bic
        The log-likelihood L of the observed cells, and −2 L + ν log n: lower is better.
    selection
        For each number of components tried: ``loglike``, ``parameters``, ``bic`` and
        ``converged``. NaN means that every start degenerated.
    responsibilities
        Rows × components: posterior probabilities, given each row's observed cells.
    trace
        The log-likelihood at each iteration of the winning start, plus the log-prior of a ridge.
    nobs
        The number of rows with an observed cell.
    converged
        Whether the winning start met its tolerance within ``max_iterations``.
    """

    components: int
    weights: pd.Series
    means: pd.DataFrame
    covs: pd.DataFrame
    loglike: float
    bic: float
    selection: pd.DataFrame
    responsibilities: pd.DataFrame
    trace: pd.Series
    nobs: int
    converged: bool
    _estimates: Callable[[], pd.DataFrame] = field(compare=False)

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """Each ``estimate`` and its ``std_error``, by component, column and parameter.

        Standard errors come from the observed information. They are NaN, with a warning, where
        the fit is not an interior maximum.
        """
        return self._estimates()

    def __repr__(self) -> str:
        state = "" if self.converged else ", not converged"
        table = pd.concat([self.weights, self.means], axis=1)
        return (
            f"<GaussianMixtureFit: {self.nobs:,} rows, components={self.components}, "
            f"log-likelihood {self.loglike:.2f}, BIC {self.bic:.2f}{state}>\n{table}"
        )


def fit_gaussian_mixture(
    data: Any,
    components: Any = None,
    kinds: Mapping[Any, Kind] | None = None,
    seed: Seed = None,
    *,
    starts: int = 6,
    ridge: float = 0.0,
    max_iterations: int = 1000,
    tolerance: float = 1e-8,
) -> GaussianMixtureFit:
    """Fit normal components with unrestricted covariances by EM, from k-means starts.

    A start is dropped if a component becomes singular, or has no more rows than there are columns.

    Parameters
    ----------
    data, kinds
        As for [`mipy.models.fit_gaussian`][].
    components
        A number, or a range for BIC to choose from. None goes up from 1, to at most 9, until two
        sizes in a row have failed to lower BIC.
    seed, starts
        The seed of the k-means starts, and their number for each size.
    ridge
        A prior worth this many rows in each component, with uncorrelated columns.
    max_iterations, tolerance
        EM stops when an iteration adds less than ``tolerance`` of log-likelihood per parameter.

    Returns
    -------
    GaussianMixtureFit
        The best start, of the size with the lowest BIC.

    Raises
    ------
    DataError
        If no column has two different observed values.
    FitError
        If every start is dropped.
    OptionError
        For an option out of range, or an unknown kind.

    References
    ----------
    Di Zio and Guarnera (2006), "A semiparametric predictive mean matching", section II.

    Examples
    --------
    >>> rng = np.random.default_rng(1)
    >>> points = rng.standard_normal((200, 2)) + 6 * (np.arange(200) < 50)[:, None]
    >>> points[::7, 0] = np.nan
    >>> fit_gaussian_mixture(points, seed=1).weights.round(2).tolist()
    [0.75, 0.25]
    """
    counts, rng = em.component_counts(components), generator(seed)
    check_count("starts", starts)
    check_size("ridge", ridge, zero=True)
    check_count("max_iterations", max_iterations)
    check_size("tolerance", tolerance)
    coordinates = Coordinates.of(data, kinds)
    values, centre, scale = coordinates.standardised()
    table, labels, floor = coordinates.table, coordinates.labels, np.empty(len(scale))
    for place, span in coordinates.spans.items():
        floor[span] = _least_variance(table.columns[place], table.values[:, place])
    problem = Problem.of(values, floor, ridge)
    run, selection = problem.search(counts, starts, max_iterations, tolerance, rng)
    order = np.argsort(-run.parameters[0], kind="stable")
    normal = Normal(*(part[order] for part in run.parameters))
    if singular(normal.covs):
        warn(
            "The covariances are singular, so the log-likelihood and BIC mean little: some columns "
            "determine others, or too few rows hold them together. Drop columns, or set ridge=1.",
            FitWarning,
        )
    elif not run.converged:
        warn("EM has not converged. Raise max_iterations, or set ridge=1.", FitWarning)
    shift = coordinates.log_jacobian(scale)
    selection = selection.assign(loglike=selection.loglike + shift, bic=selection.bic - 2 * shift)
    responsibilities = np.empty((len(values), len(order)))
    for part in normal.given(blocks_of(values)):
        responsibilities[part.block.rows] = part.responsibilities.T
    names, covs = pd.RangeIndex(len(order), name="component"), normal.covs * np.outer(scale, scale)
    return GaussianMixtureFit(
        len(order),
        pd.Series(normal.weights, names, name="weight"),
        pd.DataFrame(centre + scale * normal.means, names, labels),
        pd.concat([pd.DataFrame(cov, labels, labels) for cov in covs], keys=names),
        float(selection.loglike[len(order)]),
        float(selection.bic[len(order)]),
        selection,
        pd.DataFrame(responsibilities, coordinates.frame.index, names),
        pd.Series(run.trace + shift, name="loglike").rename_axis("iteration"),
        sum(len(block.rows) for block in problem.blocks),
        run.converged,
        partial(_estimates, normal, problem.blocks, labels, centre, scale),
    )


def _least_variance(column: Column, values: Floats) -> float:
    """The share of a column's variance that each component of a mixture must keep.

    Without it, a component would settle on one level, count or arc, with unbounded likelihood.
    """
    if column.kind == "circular":
        return 0.02
    if column.levels is not None:
        return 0.1
    if column.integer:
        return float(np.clip(1 / 12 / np.nanvar(values), FLOOR, 0.1))
    return FLOOR


def _estimates(
    normal: Normal, blocks: list[Block], labels: pd.Index, centre: Floats, scale: Floats
) -> pd.DataFrame:
    weight_errors, mean_errors, cov_errors = standard_errors(normal, blocks)
    if np.isnan(mean_errors).any():
        warn(
            "There are no standard errors, because the fit is not an interior maximum of the "
            "likelihood. Use fewer components, or leave out discrete and duplicated columns.",
            FitWarning,
        )
    rows = []
    for k, weight in enumerate(normal.weights):
        rows.append((k, "", "weight", weight, weight_errors[k]))
        for i, label in enumerate(labels):
            mean = centre[i] + scale[i] * normal.means[k, i]
            rows.append((k, label, "mean", mean, scale[i] * mean_errors[k, i]))
            for j in range(i, len(labels)):
                name, unit = "variance" if i == j else f"cov({labels[j]})", scale[i] * scale[j]
                rows.append(
                    (k, label, name, unit * normal.covs[k, i, j], unit * cov_errors[k, i, j])
                )
    keys = ["component", "column", "parameter"]
    return pd.DataFrame(rows, columns=[*keys, "estimate", "std_error"]).set_index(keys)

"""Fit the latent-class model of Lagona and Picone, or its hidden Markov extension."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
from numpy.random import Generator

from mipy._types import Seed
from mipy.errors import FitWarning, OptionError, check_count, check_size, warn
from mipy.models import em
from mipy.models.coordinates import Coordinates
from mipy.models.regimes.checks import TOO_WIDE, overdispersed
from mipy.models.regimes.emission.families import Family, check_families
from mipy.models.regimes.problem import Problem
from mipy.models.regimes.results import HMMFit, LatentClassFit
from mipy.models.regimes.transition.switching import normalise
from mipy.models.regimes.transition.timeline import Clock
from mipy.parallel import single_threaded_blas
from mipy.sampling import generator
from mipy.table import Circular, Kind, Table
from mipy.table.stations import STATION


@dataclass(frozen=True, kw_only=True)
class Search:
    """The options that the fits and the imputers share."""

    components: Any = None
    families: Mapping[Any, str | Family] | None = None
    starts: int = 6
    max_iterations: int = 1000
    tolerance: float = 1e-4

    def __post_init__(self) -> None:
        em.component_counts(self.components)
        check_families(self.families)
        check_count("starts", self.starts)
        check_count("max_iterations", self.max_iterations)
        check_size("tolerance", self.tolerance)

    def search(
        self, table: Table, clock: Clock | None, rng: Generator
    ) -> tuple[Problem, em.Run, pd.DataFrame]:
        """Fit each number of classes, and choose among them by BIC.

        Parameters
        ----------
        table, rng
            As in [`mipy.imputers.TableImputer.fit`][].
        clock
            The rows' places in time, or None for independent rows.

        Returns
        -------
        tuple
            The problem that the table poses, the chosen fit, and a table of the sizes tried.

        Raises
        ------
        FitError
            If every start ends with an empty class.
        """
        problem, counts = (
            Problem.of(table, self.families, clock),
            em.component_counts(self.components),
        )
        with single_threaded_blas():
            found = problem.search(counts, self.starts, self.max_iterations, self.tolerance, rng)
        return problem, *found


def fit_latent_class(
    data: Any,
    components: Any = None,
    kinds: Mapping[Any, Kind] | None = None,
    seed: Seed = None,
    *,
    families: Mapping[Any, str | Family] | None = None,
    starts: int = 10,
    max_iterations: int = 1000,
    tolerance: float = 1e-8,
) -> LatentClassFit:
    """Fit classes within which the columns are independent, by EM on all observed cells.

    Within a class a direction is von Mises, a positive column Gamma, a continuous one normal, a
    count Poisson, and levels are categorical. Exact zeros of a Gamma column get a probability of
    their own in each class.

    Parameters
    ----------
    data, kinds
        A DataFrame or a 2-D array, and the kinds of columns that it does not declare.
    components
        A number, or a range for BIC to choose from. None goes up from 1, to at most 9, until two
        sizes in a row have failed to lower BIC.
    seed, starts
        The seed of the starts, and their number for each size.
    families
        By column, another family: "normal", "gamma", "poisson", or a [`mipy.models.Family`][].
    max_iterations, tolerance
        EM stops when an iteration adds less than ``tolerance`` of log-likelihood per parameter.

    Returns
    -------
    LatentClassFit
        The best start, of the size with the lowest BIC.

    Raises
    ------
    DataError
        If no column has two different observed values.
    FitError
        If every start ends with an empty class.
    OptionError
        For an option out of range, or an unknown kind or family.

    References
    ----------
    Lagona and Picone (2011), "A latent-class model for clustering incomplete linear and circular
    data in marine studies".

    Examples
    --------
    >>> import mipy
    >>> fit = fit_latent_class(mipy.datasets.simulated_buoy(), range(6, 9), seed=1)
    >>> fit.components
    7
    """
    search = Search(
        components=components,
        families=families,
        starts=starts,
        max_iterations=max_iterations,
        tolerance=tolerance,
    )
    frame, table = _encode(data, kinds, ())
    return LatentClassFit(**_fit(search, frame, table, None, seed))


def fit_hmm(
    data: Any,
    components: Any = None,
    kinds: Mapping[Any, Kind] | None = None,
    seed: Seed = None,
    *,
    time: Hashable = None,
    station: Hashable = None,
    freq: Any = None,
    families: Mapping[Any, str | Family] | None = None,
    starts: int = 6,
    max_iterations: int = 1000,
    tolerance: float = 1e-8,
) -> HMMFit:
    """Fit latent classes that follow a stationary Markov chain in time, by forward-backward EM.

    The chain moves on through absent records. Stations share the parameters, and each has a chain
    of its own.

    Parameters
    ----------
    data, components, kinds, seed, families, starts, max_iterations, tolerance
        As for [`mipy.models.fit_latent_class`][].
    time
        A column or index level of dates or numbers. By default the time index, or the one column
        of dates; without either, the rows are consecutive steps.
    station
        The column or index level that tells stacked records apart. By default "station", or the
        levels of the index beside the time.
    freq
        The time step, such as "h". By default the shortest interval that is common in the record.

    Returns
    -------
    HMMFit
        The best start, of the size with the lowest BIC.

    Raises
    ------
    DataError, FitError, OptionError
        As for [`mipy.models.fit_latent_class`][], and if the rows cannot be placed on steps of
        time.

    Examples
    --------
    >>> import numpy as np
    >>> stormy = np.arange(600) // 50 % 3 == 0
    >>> waves = np.random.default_rng(1).gamma(20, np.where(stormy, 0.2, 0.04))
    >>> fit = fit_hmm(pd.DataFrame({"height": waves}), kinds={"height": "positive"}, seed=1)
    >>> fit.components, bool((fit.path == stormy).all())
    (2, True)
    """
    search = Search(
        components=components,
        families=families,
        starts=starts,
        max_iterations=max_iterations,
        tolerance=tolerance,
    )
    frame, table = _encode(data, kinds, label_columns(time, station))
    clock = Clock.of(table, time, station, freq)
    return HMMFit(**_fit(search, frame, table, clock, seed), freq=clock.freq)


def label_columns(time: Any, station: Any) -> tuple[Hashable, ...]:
    """The columns that place the rows, and are not modelled."""
    if not (isinstance(time, Hashable) and isinstance(station, Hashable)):
        raise OptionError("time and station must each be the name of one column or index level.")
    return (STATION if station is None else station, *([] if time is None else [time]))


def _encode(data: Any, kinds: Any, labels: tuple[Hashable, ...]) -> tuple[pd.DataFrame, Table]:
    if isinstance(data, pd.DataFrame) and isinstance(kinds, Mapping | None):
        kinds = {**(kinds or {}), **{name: "passthrough" for name in labels if name in data}}
    coordinates = Coordinates.of(data, kinds)
    frame, table = coordinates.frame, coordinates.table
    flat = [c.name for place, c in enumerate(table.columns) if place not in coordinates.spans]
    return frame, table.keep(list(coordinates.spans), {name: frame[name].array for name in flat})


def _fit(
    search: Search, frame: pd.DataFrame, table: Table, clock: Clock | None, seed: Seed
) -> dict[str, Any]:
    problem, run, selection = search.search(table, clock, generator(seed))
    if not run.converged:
        warn("EM has not converged. Raise max_iterations, or use fewer components.", FitWarning)
    for name in overdispersed(problem, run.parameters):
        warn(f"{name!r} {TOO_WIDE}.", FitWarning)
    return _label(frame, problem, run, selection)


def _label(
    frame: pd.DataFrame, problem: Problem, run: em.Run, selection: pd.DataFrame
) -> dict[str, Any]:
    """The fields that both kinds of fit have."""
    columns, count = problem.emissions.layout.columns, len(run.parameters[1])
    data, names = (
        frame.iloc[:, [c.position for c in columns]],
        pd.RangeIndex(count, name="component"),
    )
    data.attrs = {
        "kinds": {c.name: str(Circular(c.period)) if c.period else c.kind for c in columns},
        "units": {c.name: c.unit for c in columns if c.unit},
    }
    posterior = normalise(problem.log_posterior(run.parameters))[0]
    return {
        "data": data,
        "components": count,
        "weights": pd.Series(problem.switching.long_run(run.parameters[0]), names, name="weight"),
        "loglike": float(selection.loglike[count]),
        "bic": float(selection.bic[count]),
        "selection": selection,
        "responsibilities": pd.DataFrame(posterior.T, frame.index, names),
        "trace": pd.Series(run.trace, name="loglike").rename_axis("iteration"),
        "nobs": problem.rows,
        "converged": run.converged,
        "_problem": problem,
        "_parameters": run.parameters,
    }

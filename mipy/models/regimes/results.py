"""Fitted latent-class and hidden Markov models, with labelled results."""

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Floats, Seed
from mipy.errors import OptionError, check_count, check_share, unknown
from mipy.models import em
from mipy.models.regimes import checks, information
from mipy.models.regimes.emission.laws import shares
from mipy.models.regimes.emission.margins import Margin
from mipy.models.regimes.problem import Problem
from mipy.models.regimes.transition.switching import Markov, Switching, normalise
from mipy.models.regimes.transition.timeline import Timeline
from mipy.parallel import single_threaded_blas
from mipy.sampling import generator


@dataclass(frozen=True, eq=False, repr=False)
class LatentClassFit:
    """A latent-class model, with its classes numbered from 0 by falling weight.

    Attributes
    ----------
    data
        The modelled columns, with their kinds in ``attrs``.
    components, weights
        How many classes there are, and their shares.
    loglike, bic
        The log-likelihood L of the observed cells, and −2 L + ν log n: lower is better. The
        density of a direction is per radian, whatever its unit.
    selection
        For each number of classes tried: ``loglike``, ``parameters``, ``bic`` and ``converged``.
        NaN means that every start ended with an empty class.
    responsibilities
        Rows × classes: posterior probabilities, given the observed cells.
    trace
        The log-likelihood at each iteration of the winning start.
    nobs
        The number of rows with an observed cell.
    converged
        Whether the winning start met its tolerance within ``max_iterations``.
    """

    data: pd.DataFrame
    components: int
    weights: pd.Series
    loglike: float
    bic: float
    selection: pd.DataFrame
    responsibilities: pd.DataFrame
    trace: pd.Series
    nobs: int
    converged: bool
    _problem: Problem
    _parameters: em.Parameters

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """Each ``estimate`` and its ``std_error``, by component, column and parameter.

        Standard errors come from the observed information. A parameter at a limit, such as a
        probability of zero, is held there and has none.
        """
        with single_threaded_blas():
            return information.estimates(self._problem, self._parameters)

    @property
    def families(self) -> pd.Series:
        """Each column's distribution within a class, such as "Gamma" or "Gamma with zeros"."""
        return pd.Series(
            [margin.name for margin in self._margins], self.data.columns, name="family"
        )

    @property
    def classes(self) -> pd.Series:
        """Each row's most probable class: the modal allocation."""
        return self.responsibilities.idxmax(axis=1).rename("component")

    @property
    def means(self) -> pd.DataFrame:
        """Classes × columns: means, mean directions, and the most probable levels."""
        found = [margin.expectation(np.eye(self.components)) for margin in self._margins]
        return self._frame(found, self.weights.index)

    def summary(self) -> pd.DataFrame:
        """The estimates as a table to print.

        Returns
        -------
        DataFrame
            Parameters × classes, each as "estimate (standard error)", with the weights last.
        """
        cells = np.reshape(
            [_with_error(*row) for row in self.estimates.to_numpy()], (self.components, -1)
        )
        names = self.estimates.index[: cells.shape[1]].droplevel("component")
        table = pd.DataFrame(cells.T, names, self.weights.index)
        return table.iloc[np.argsort(names.get_level_values("column") == "", kind="stable")]

    def expected(self) -> pd.DataFrame:
        """Each cell's expectation given all the other cells, whether it is observed or not.

        Returns
        -------
        DataFrame
            Shaped like ``data``. It is the mean direction for a direction, and the most probable
            level for a category.
        """
        found = [margin.expectation(weights) for margin, weights in self._conditionals()]
        return self._frame(found, self.data.index)

    def intervals(self, alpha: float = 0.05) -> pd.DataFrame:
        """Each cell's equal-tailed fiducial interval, given the other cells.

        Parameters
        ----------
        alpha
            One minus the level of the intervals.

        Returns
        -------
        DataFrame
            ``intervals()["low"]`` and ``["high"]`` are shaped like ``data``. An arc runs from low
            to high with growing angles, so across north low is the larger number. Unordered
            categories have no interval.

        Raises
        ------
        OptionError
            If ``alpha`` is outside [1e-6, 1).
        """
        check_share("alpha", alpha)
        if alpha < 1e-6:
            raise OptionError(f"alpha must be at least 1e-6 for these intervals; got {alpha!r}.")
        ends: dict[str, list[Floats]] = {"low": [], "high": []}
        for margin, weights in self._conditionals():
            ends["low"].append(margin.quantile(weights, alpha / 2))
            ends["high"].append(margin.quantile(weights, 1 - alpha / 2))
        frames = {end: self._frame(found, self.data.index) for end, found in ends.items()}
        for frame in frames.values():
            for place, margin in enumerate(self._margins):
                if margin.column.kind == "categorical":
                    frame.isetitem(place, np.full(len(frame), np.nan))
        return pd.concat(frames, axis=1)

    def density(self, column: Hashable, points: Any) -> pd.DataFrame:
        """Each class's density of one column, times the class's weight.

        Parameters
        ----------
        column
            A modelled column.
        points
            Numbers in the column's own unit, or its levels.

        Returns
        -------
        DataFrame
            Points × classes, per that unit, so that a row adds up to the mixture's density. Counts,
            levels and the exact zero of a column that has such zeros get probabilities.

        Raises
        ------
        OptionError
            For an unknown column, or points that are not numbers where they must be.
        """
        if column not in self.data.columns:
            raise unknown("column", column, self.data.columns)
        margin = self._margins[self.data.columns.get_loc(column)]
        index, own, unit = pd.Index(np.atleast_1d(points), name=column), margin.column, 1.0
        if own.levels is not None:
            values = own.levels.get_indexer(index).astype(float)
            possible = values >= 0
        elif not pd.api.types.is_numeric_dtype(index.dtype):
            raise OptionError(f"The points of {column!r} must be numbers; got {index.dtype}.")
        else:
            unit = math.tau / own.period if own.kind == "circular" else 1.0
            values = index.to_numpy(float) * unit
            possible = margin.supports(values)
        heights = np.zeros((len(index), self.components))
        heights[possible] = unit * np.exp(margin.log_density(values[possible])).T
        return pd.DataFrame(heights * self.weights.to_numpy(), index, self.weights.index)

    def correlations(self) -> pd.DataFrame:
        """Squared correlations of each pair of columns, ``observed`` and ``expected``.

        The ``measure`` is Pearson's for numbers, Fisher and Lee's for directions, and Mardia's for
        one of each. ``rows`` counts the complete pairs. Unordered categories are left out.

        Returns
        -------
        DataFrame
            A row for each pair, with those four columns.
        """
        values = self._problem.emissions.values
        return checks.squared_correlations(self._margins, self.weights.to_numpy(), values)

    def rank_check(self, *, folds: int = 10, draws: int = 5, seed: Seed = None) -> pd.DataFrame:
        """Cross-validate: where does an observed value rank among its own imputations?

        The observed cells are dealt into ``folds``. Each fold is hidden in turn, the model is
        refitted, and every hidden cell is drawn ``draws`` times. A good model makes all ranks
        equally likely.

        Parameters
        ----------
        folds, draws
            The number of folds, at least 2, and of draws for each hidden cell.
        seed
            A whole number or a numpy Generator.

        Returns
        -------
        DataFrame
            For each column, the shares of the ranks 1 to ``draws`` + 1, the number of ``cells``,
            and the ``p_value`` of a χ² test of equal shares, which takes the cells as independent.

        Raises
        ------
        DataError
            If a column has too few values to refit without a fold.
        OptionError
            If ``folds`` or ``draws`` is too small.
        """
        check_count("folds", folds, least=2)
        check_count("draws", draws)
        rng = generator(seed)
        with single_threaded_blas():
            return checks.rank_check(self._problem, self._parameters, folds, draws, rng)

    def simulate(self, rows: int | None = None, *, seed: Seed = None) -> pd.DataFrame:
        """A complete table, simulated from the fitted model.

        Parameters
        ----------
        rows
            So many new rows; by default those of ``data``, with its index.
        seed
            A whole number or a numpy Generator.

        Returns
        -------
        DataFrame
            The modelled columns, in their own units.

        Raises
        ------
        OptionError
            If ``rows`` is below 1.
        """
        rng, index, switching = generator(seed), self.data.index, self._problem.switching
        if rows is not None:
            check_count("rows", rows)
            index, switching = self._new_rows(rows)
        classes = switching.draw(self._parameters[0], np.zeros((self.components, len(index))), rng)
        found = [margin.draw(classes, -np.inf, np.inf, rng) for margin in self._margins]
        for place, margin in enumerate(self._margins):
            if margin.column.kind == "count":
                found[place] = np.rint(found[place]).clip(0).astype(np.int64)
        return self._frame(found, index)

    def __repr__(self) -> str:
        state = "" if self.converged else ", not converged"
        if len(self.selection) > 1 and self.components == self.selection.index[-1]:
            state += ", the most that were tried"
        return (
            f"<{type(self).__name__}: {self.nobs:,} rows, log-likelihood {self.loglike:.2f}, "
            f"BIC {self.bic:.2f}, components={self.components}{state}>\n"
            f"{pd.concat([*self._shown(), self.means], axis=1)}"
        )

    def _shown(self) -> list[pd.Series]:
        return [self.weights]

    def _new_rows(self, rows: int) -> tuple[pd.Index, Switching]:
        return pd.RangeIndex(rows), self._problem.switching

    @cached_property
    def _margins(self) -> list[Margin]:
        return Margin.all(self._problem.emissions.layout, self._parameters[1])

    def _conditionals(self) -> Iterator[tuple[Margin, Floats]]:
        """Each margin, with the class probabilities of its cells given everything but the cell."""
        logs = self._problem.log_posterior(self._parameters)
        for margin, values in zip(self._margins, self._problem.emissions.values.T, strict=True):
            yield margin, normalise(logs - margin.log_density(values))[0]

    def _frame(self, encoded: list[Floats], index: pd.Index) -> pd.DataFrame:
        frame = pd.DataFrame(index=index, columns=self.data.columns)
        for place, (margin, values) in enumerate(zip(self._margins, encoded, strict=True)):
            cells = margin.column.in_own_unit(values)
            if margin.column.levels is not None:
                cells = pd.Series(cells).astype(self.data.dtypes.iloc[place]).array
            frame.isetitem(place, cells)
        frame.attrs = self.data.attrs
        return frame


@dataclass(frozen=True, eq=False, repr=False)
class HMMFit(LatentClassFit):
    """A hidden Markov model. It has all that a [`mipy.models.LatentClassFit`][] has.

    ``weights`` are the states' long-run shares. Probabilities, expectations and intervals are
    given the station's whole record. ``estimates`` holds the transitions too, as "to 0", "to 1"
    and so on.

    Attributes
    ----------
    freq
        The time from one step to the next: a Timedelta, or a number if the rows have no dates.
    """

    freq: Any

    @property
    def transitions(self) -> pd.DataFrame:
        """The probability of a move, in one step, from each row's state to each column's."""
        states = self.weights.index
        return pd.DataFrame(shares(self._parameters[0]), states.rename("from"), states.rename("to"))

    @property
    def dwell_times(self) -> pd.Series:
        """The mean stay in each state, in steps of ``freq``."""
        leaving = (self.transitions * (1 - np.eye(self.components))).sum(axis=1)
        return (1 / leaving).rename("dwell_time").rename_axis("component")

    @cached_property
    def path(self) -> pd.Series:
        """Each row's state on the most likely path (Viterbi's)."""
        switching, (roots, theta) = self._problem.switching, self._parameters
        assert isinstance(switching, Markov)
        states = switching.most_likely(roots, self._problem.emissions.log_density(theta))
        return pd.Series(states, self.data.index, name="component")

    def _shown(self) -> list[pd.Series]:
        return [self.weights, self.dwell_times]

    def _new_rows(self, rows: int) -> tuple[pd.Index, Switching]:
        index = pd.RangeIndex(rows)
        if isinstance(self.freq, pd.Timedelta) and isinstance(self.data.index, pd.DatetimeIndex):
            first, name = self.data.index.min(), self.data.index.name
            index = pd.date_range(first, periods=rows, freq=self.freq, name=name)
        return index, Markov(Timeline.unbroken(rows))


def _with_error(estimate: float, error: float) -> str:
    """Three decimals, or as many as show two digits of the standard error."""
    if not error > 0:
        return f"{estimate:.4g}" if abs(estimate) > 1e-7 else "0"
    decimals = max(3, 1 - math.floor(math.log10(error)))
    return f"{estimate:.{decimals}f} ({error:.{decimals}f})"

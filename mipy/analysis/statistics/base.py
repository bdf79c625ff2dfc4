"""What the ready-made statistics share: their rows, their weights and their variance."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mipy._types import Floats, Ints
from mipy.analysis.design import rows
from mipy.analysis.estimates import serial
from mipy.analysis.estimates.estimate import Details, Estimate
from mipy.analysis.estimates.tested import Tested
from mipy.analysis.fitting.subsets import Subset
from mipy.analysis.survey.sample import COV_TYPE, Drawn, Sample
from mipy.errors import DataError, OptionError, check_count
from mipy.table import Circular, period_of
from mipy.table.formulas.evaluation import with_plain_dtypes
from mipy.table.kinds import MOST_LEVELS, as_floats, holds_numbers
from mipy.table.times import time_level


class Found(NamedTuple):
    """k estimates, whose error is about the weighted mean of the rows × k ``influence``."""

    names: list[Hashable]
    values: Floats
    influence: Floats
    scale: str | Circular = "linear"
    #: The covariance for independent, unweighted rows where theory gives one, and its df.
    cov: Floats | None = None
    df: float = math.inf
    #: For a test, what it means that all the estimates are zero.
    hypothesis: str = ""
    problems: tuple[str, ...] = ()


@dataclass(frozen=True)
class Statistic:
    """A function of a completed set that gives an ``Estimate``.

    ``compute`` takes the ``columns`` of the chosen rows, and their weights, of mean 1, or None.
    """

    name: str
    compute: Callable[[pd.DataFrame, Floats | None], Found]
    columns: tuple[Hashable, ...]
    lags: int | None = None
    cluster: Hashable = None
    weights: Hashable = None
    strata: Hashable = None
    subset: Subset = field(default_factory=Subset)
    also_reads: tuple[Hashable, ...] = ()
    #: For a coding that must be read from all rows, before any are left out.
    recode: Callable[[pd.DataFrame], pd.DataFrame] | None = None

    def __post_init__(self) -> None:
        if not self.columns or not all(isinstance(name, Hashable) for name in self.columns):
            raise OptionError("Name each column as an argument of its own, as in mean('a', 'b').")
        if not isinstance(self.weights, Hashable):
            raise OptionError("weights names a column. Give mi.fit an array as sampling_weights=.")
        if self.lags is not None:
            check_count("lags", self.lags, least=0)
            if self.cluster is not None or self.strata is not None:
                raise OptionError("Give lags or cluster, not both.")

    @property
    def sample(self) -> Sample:
        """How the rows were drawn."""
        return Sample(self.weights, self.strata, self.cluster)

    @property
    def variables(self) -> tuple[Hashable, ...]:
        """Every column that it reads."""
        return (*self.columns, *self.sample.columns, *self.also_reads)

    def sampled(self, sample: Sample) -> "Statistic":
        """The same statistic of a sample with this design."""
        given = {"weights": sample.weights, "strata": sample.strata, "cluster": sample.clusters}
        given = {key: name for key, name in given.items() if name is not None}
        for key, name in given.items():
            if getattr(self, key) not in (None, name):
                raise OptionError(f"The statistic and mi.fit name different {key}. Keep one.")
        return replace(self, **given)  # type: ignore[arg-type]

    def __call__(self, frame: pd.DataFrame) -> Estimate:
        frame = with_levels(frame, self.columns)
        kept = self.subset.mask(frame, list(self.columns))
        frame = frame if self.recode is None else self.recode(frame)
        part = frame.loc[kept, list(self.columns)]
        if len(part) < 4:
            raise DataError(f"A {self.name} needs at least 4 rows; got {len(part)}.")
        if self.cluster is not None:
            labels = pd.Series(rows.labels_of(frame, self.cluster, "cluster"))[kept]
            if labels.nunique() == 1 and self.strata is None:
                raise DataError(f"{self.cluster!r} has one cluster. Leave cluster out.")
        drawn = self.sample.drawn(frame, kept) if self.sample.columns else None
        weights = None if drawn is None or self.weights is None else drawn.weights
        found, times = self.compute(part, weights), time_level(part.index)
        terms = found.influence - np.average(found.influence, axis=0, weights=weights)
        terms *= (1 if weights is None else weights[:, None]) / len(part)
        cov, df, cov_type = self._covariance(found, terms, drawn, times)
        correlation, remedy = None, ""
        if times is not None and self.lags is None and self.cluster is None:
            each = [serial.autocorrelation(column, times) for column in terms.T]
            correlation = max((c for c in each if c is not None), default=None)
            remedy = f"Pass lags={serial.suggested_lags(correlation or 0, times)} for HAC errors"
        details = Details(self.name, "", cov_type, ratio=None, problems=found.problems)
        details = replace(details, autocorrelation=correlation, remedy=remedy)
        if found.hypothesis:
            details = Tested(**vars(details), hypothesis=found.hypothesis)
        params = pd.Series(found.values, found.names)
        return Estimate(params, cov, df=df, nobs=len(part), scale=found.scale, details=details)

    def _covariance(
        self, found: Found, terms: Floats, drawn: Drawn | None, times: Any
    ) -> tuple[Floats, float, str]:
        if self.lags is not None:
            sums = terms
            if times is not None:
                sums = pd.DataFrame(terms).groupby(rows.codes(times)).sum().to_numpy()
            if self.lags >= len(sums):
                raise OptionError(
                    f"lags must be fewer than the {len(sums)} times; got {self.lags}."
                )
            cov = sums.T @ sums
            for lag in range(1, self.lags + 1):
                product = sums[lag:].T @ sums[:-lag]
                cov += (1 - lag / (self.lags + 1)) * (product + product.T)
            return cov, len(sums) - 1, "HAC"
        if drawn is not None:
            if drawn.df < 1:
                raise DataError("The rows lie in one unit of each stratum. Widen the subset.")
            clusters_only = self.sample.columns == [self.cluster]
            return drawn.covariance(terms), drawn.df, "cluster" if clusters_only else COV_TYPE
        if found.cov is not None:
            return found.cov, found.df, ""
        return terms.T @ terms * len(terms) / (len(terms) - 1), len(terms) - 1, ""


def with_levels(frame: pd.DataFrame, names: tuple[Hashable, ...]) -> pd.DataFrame:
    """The frame with a column for each name, some of which may be levels of its index."""
    found = {name: rows.labels_of(frame, name, "the statistic") for name in names}
    if levels := [name for name in found if name not in frame.columns]:
        frame = frame.copy()
        for name in levels:
            frame[name] = found[name]
    return frame


def periods(frame: pd.DataFrame) -> list[float | None]:
    """Each column's period, or None where it is no direction."""
    return [period_of(frame.attrs.get("kinds", {}).get(name)) for name in frame]


def numbers(frame: pd.DataFrame) -> Floats:
    """Columns of ordinary numbers, as rows × columns."""
    for (name, column), period in zip(frame.items(), periods(frame), strict=True):
        if period:
            raise DataError(
                f"{name!r} is a direction, and this statistic would put the two sides of north "
                "far apart. Use circular_mean, or a model with its cosine and sine."
            )
        if not holds_numbers(column):
            raise DataError(f"{name!r} does not hold numbers. For its levels, use proportion.")
    return np.column_stack([as_floats(column) for _, column in frame.items()])


def as_levels(column: pd.Series) -> pd.Categorical:
    """A column's values as levels, of which there must not be too many."""
    plain = with_plain_dtypes(column.to_frame(0))[0]
    levels = pd.Categorical(plain, [False, True] if plain.dtype == bool else None)
    if len(levels.categories) > MOST_LEVELS:
        raise DataError(
            f"{column.name!r} has {len(levels.categories):,} distinct values. Cut it into classes."
        )
    return levels


def groups(column: pd.Series, weights: Floats | None) -> tuple[Ints, list[Any]]:
    """Each row's group, and the groups that have rows: two or more."""
    levels = as_levels(column).remove_unused_categories()
    if len(levels.categories) < 2 or not np.bincount(levels.codes, weights).all():
        raise DataError(
            f"{column.name!r} needs two groups or more, each with some weight. Widen the subset."
        )
    return levels.codes, list(levels.categories)

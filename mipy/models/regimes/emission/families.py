"""Which distribution a column has within a class: by its kind, by name, or the user's own."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mipy._types import Floats
from mipy.errors import DataError, FitError, OptionError, check_choice
from mipy.models.regimes.emission import laws
from mipy.table import Column

_LAWS: dict[str, Any] = {
    "normal": laws.Normal,
    "gamma": laws.Gamma,
    "poisson": laws.Poisson,
    "von_mises": laws.VonMises,
}
_BY_KIND = {
    "continuous": "normal",
    "positive": "gamma",
    "count": "poisson",
    "circular": "von_mises",
}
#: Counts whose variance is under this share of their mean are too narrow to be Poisson.
_NARROW = 0.6
#: Stands for the log of a density of zero, so that sums and differences stay finite.
_IMPOSSIBLE = -1e6


class Family(ABC):
    """A distribution of your own, for one column within a class.

    Name its ``parameters`` and write two methods. Directions arrive in radians. The exact zeros of
    a positive column are modelled apart, and never reach a continuous family.

    Attributes
    ----------
    parameters
        The names of the parameters, in the order that both methods use.

    Examples
    --------
    >>> from scipy import stats
    >>> class LogNormal(Family):
    ...     parameters = ("log_mean", "log_sd")
    ...
    ...     def distribution(self, log_mean, log_sd):
    ...         return stats.lognorm(log_sd, scale=np.exp(log_mean))
    ...
    ...     def estimate(self, values, weights):
    ...         mean = np.average(np.log(values), weights=weights)
    ...         return mean, np.average((np.log(values) - mean) ** 2, weights=weights) ** 0.5
    >>> np.round(LogNormal().estimate(np.exp([1, 3]), np.ones(2)), 6).tolist()
    [2.0, 1.0]
    """

    parameters: tuple[str, ...]

    @abstractmethod
    def distribution(self, *parameters: Any) -> Any:
        """The distribution at given parameters.

        Parameters
        ----------
        *parameters
            An array for each name in ``parameters``.

        Returns
        -------
        object
            A frozen ``scipy.stats`` distribution.
        """

    @abstractmethod
    def estimate(self, values: Floats, weights: Floats) -> Sequence[float]:
        """Maximise the weighted log-likelihood of one class.

        Parameters
        ----------
        values
            The column's observed values.
        weights
            For each, the probability that its row is in the class.

        Returns
        -------
        sequence of float
            A number for each name in ``parameters``.
        """


@dataclass(frozen=True, eq=False)
class Supplied:
    """A user's family, with its parameters as coordinates. ``whole`` fits the whole column."""

    family: Family
    whole: Floats
    floor: float
    discrete: bool

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(self.family.parameters)

    @property
    def free(self) -> int:
        return len(self.whole)

    def distribution(self, theta: Floats) -> Any:
        return self.family.distribution(*theta.T)

    def log_density(self, values: Floats, theta: Floats) -> Floats:
        """Classes × values."""
        frozen = self.family.distribution(*theta.T[:, :, None])
        logs = frozen.logpmf(values) if self.discrete else frozen.logpdf(values)
        return np.fmax(logs, _IMPOSSIBLE)

    def estimate(self, values: Floats, weights: Floats, previous: Floats) -> Floats:
        """Refit each class. One that would collapse on a value keeps its parameters."""
        theta = previous.copy()
        for own, row in zip(weights, theta, strict=True):
            mean = np.average(values, weights=own)
            if self.discrete or np.average((values - mean) ** 2, weights=own) > self.floor**2:
                found = np.asarray(self.family.estimate(values, own), float)
                row[:] = found if np.isfinite(found).all() else row
        return theta

    def report(self, theta: Floats) -> Floats:
        return theta

    def steps(self, theta: Floats, sizes: Floats) -> Floats:
        return laws.STEP * np.maximum(np.abs(theta), 0.01 * np.abs(theta).max(axis=0))


def check_families(families: Any) -> None:
    """Refuse a ``families`` argument that is not a dict of names and Family objects."""
    if families is None:
        return
    if not isinstance(families, Mapping):
        raise OptionError(f"families must be a dict such as {{'rain': 'gamma'}}; got {families!r}.")
    for name, family in families.items():
        if isinstance(family, str):
            check_choice("family", family, _LAWS)
        elif not isinstance(family, Family) or not getattr(family, "parameters", ()):
            raise OptionError(
                f"The family of {name!r} must be a name such as 'gamma', or an instance of a "
                f"subclass of mipy.models.Family that names its parameters; got {family!r}."
            )


def choose_law(column: Column, values: Floats, family: Any) -> tuple[laws.Law | Supplied, bool]:
    """The law of a column's observed values, and whether its exact zeros are modelled apart."""
    if column.levels is not None:
        if family is not None:
            raise OptionError(
                f"{column.name!r} is {column.kind}, and takes no other family. Leave it out of "
                "families, or declare it a number with kinds."
            )
        return laws.Categorical(tuple(map(str, column.levels))), False
    if isinstance(family, Family):
        zeros = column.kind == "positive" and bool((values == 0).any())
        return _supply(column, values[values > 0] if zeros else values, family), zeros
    # No mixture of Poisson counts has a variance below its mean, as scores from 1 to 5 do.
    narrow = column.kind == "count" and 0 < values.var() < _NARROW * values.mean()
    family = family or ("normal" if narrow else _BY_KIND[column.kind])
    if (family == "von_mises") != (column.kind == "circular"):
        raise OptionError(
            f"The family {family!r} does not suit the {column.kind} column {column.name!r}. "
            "Directions, and only they, take 'von_mises'; declare them with kinds."
        )
    if family in ("gamma", "poisson") and (values < 0).any():
        raise DataError(f"{column.name!r} has negative values. Use 'normal' and not {family!r}.")
    if family == "poisson" and (values != np.rint(values)).any():
        raise DataError(f"{column.name!r} has fractions. Use 'gamma' and not 'poisson'.")
    zeros = family == "gamma" and bool((values == 0).any())
    return _LAWS[family].of(values[values > 0] if zeros else values), zeros


def _supply(column: Column, values: Floats, family: Family) -> Supplied:
    title = f"{type(family).__name__}, the family of {column.name!r},"
    whole = np.asarray(family.estimate(values, np.ones(len(values))), float)
    if whole.shape != (len(family.parameters),) or not np.isfinite(whole).all():
        raise FitError(
            f"{title} estimated {whole} from the whole column. Its estimate method must return "
            f"one finite number for each of {family.parameters}."
        )
    floor = laws.least_spread(values) if np.ptp(values) else 0.0
    law = Supplied(family, whole, floor, hasattr(family.distribution(*whole), "logpmf"))
    logs = law.log_density(values, whole[None])[0]
    if (wrong := (logs <= _IMPOSSIBLE) | np.isinf(logs)).any():
        raise DataError(
            f"{title} has no finite density at the value {values[wrong][0]:g}. Choose another "
            "family or, if that is an exact zero, declare the column 'positive'."
        )
    return law

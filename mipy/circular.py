"""Statistics of directions, in their own unit.

``period`` is one full turn: a number such as 360 or 24, or a kind such as "degrees". It may be left
out for a column of a DataFrame that declares its kind. Missing values are skipped. Directions come
back in [0, period), or about zero if the input has negative ones.
"""

import math
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Floats
from mipy.errors import DataError, OptionError, check_count
from mipy.table import Circular, Kind, period_of
from mipy.table.kinds import as_floats, origin_of

__all__ = [
    "difference",
    "fisher_lee",
    "mardia",
    "mean",
    "moving_average",
    "quantile",
    "resultant_length",
]

Period = float | Kind | None

#: A mean vector shorter than this is rounding error, and has no direction.
_NO_DIRECTION = 1e-12


def mean(
    angles: Any, period: Period = None, *, axis: int | None = None, weights: Any = None
) -> Any:
    """The direction of the mean unit vector, or NaN where the vectors cancel.

    Parameters
    ----------
    angles
        Directions, as an array or a Series.
    period
        One full turn; see [`mipy.circular`][].
    axis
        The axis to reduce; by default all values are taken together.
    weights
        One for each direction, or for each place along ``axis``.

    Returns
    -------
    float or ndarray
        The mean direction, in the unit of ``angles``.

    Raises
    ------
    OptionError
        If the unit is neither given nor declared.

    Examples
    --------
    >>> round(float(mean([350, 30], 360)), 6)
    10.0
    """
    turn = _period(angles, period)
    return _direction(_mean_vector(_radians(angles, turn), axis, weights), angles, turn)


def resultant_length(
    angles: Any, period: Period = None, *, axis: int | None = None, weights: Any = None
) -> Any:
    """The length of the mean unit vector: 1 if all directions agree, near 0 if they scatter.

    Parameters
    ----------
    angles, period, axis, weights
        As in [`mipy.circular.mean`][].

    Returns
    -------
    float or ndarray
        A length from 0 to 1; NaN where there is no direction.

    Raises
    ------
    OptionError
        If the unit is neither given nor declared.
    """
    return np.abs(_mean_vector(_radians(angles, _period(angles, period)), axis, weights))


def difference(angles: Any, reference: Any, period: Period = None) -> Any:
    """The shortest signed turn from ``reference`` to ``angles``, in [−period/2, period/2).

    Parameters
    ----------
    angles, reference
        Directions in one unit, whose shapes broadcast.
    period
        One full turn; see [`mipy.circular`][].

    Returns
    -------
    float, ndarray or Series
        The turn in that unit, positive towards growing angles.

    Raises
    ------
    OptionError
        If the unit is not known, or the two columns declare different ones.

    Examples
    --------
    >>> float(difference(10, 350, 360))
    20.0
    """
    turn = _period(angles, period)
    if period is None and _declared(reference) not in (None, turn):
        raise OptionError("The two columns are in different units. Convert one of them.")
    return (np.subtract(angles, reference, dtype=float) + turn / 2) % turn - turn / 2


def quantile(angles: Any, q: Any, period: Period = None, *, axis: int | None = None) -> Any:
    """Quantiles on the circle cut opposite the median, which minimises the mean arc distance.

    An interval runs from the lower quantile to the higher in the direction of growing angles, so
    across north the first is the larger number. The shape is that of ``numpy.quantile``.

    Parameters
    ----------
    angles
        Directions, as an array or a Series.
    q
        One probability or several, from 0 to 1.
    period
        One full turn; see [`mipy.circular`][].
    axis
        The axis to reduce; by default all values are taken together.

    Returns
    -------
    float or ndarray
        Directions in the unit of ``angles``; NaN where there are none.

    Raises
    ------
    OptionError
        If the unit is not known, or ``q`` is out of range.

    Examples
    --------
    >>> quantile([340, 350, 0, 10, 20], [0.25, 0.75], 360).round().tolist()
    [350.0, 10.0]
    """
    turn = _period(angles, period)
    if not np.all((np.asarray(q) >= 0) & (np.asarray(q) <= 1)):
        raise OptionError(f"q must lie between 0 and 1; got {q!r}.")
    radians = _radians(angles, turn)
    radians = radians.ravel() if axis is None else np.moveaxis(radians, axis, -1)
    rows = np.sort(radians.reshape(math.prod(radians.shape[:-1]), -1) % math.tau, axis=1)
    counts = (~np.isnan(rows)).sum(axis=1)
    found = np.full((*np.shape(q), len(rows)), np.nan)
    for count in np.unique(counts[counts > 0]):
        block = rows[counts == count, :count]
        centre = _medians(block)
        offsets = difference(block, centre[:, None], math.tau)
        found[..., counts == count] = centre + np.quantile(offsets, q, axis=1)
    return _direction(np.exp(1j * found).reshape(np.shape(q) + radians.shape[:-1]), angles, turn)


def moving_average(
    angles: Any, window: int | str, period: Period = None, *, min_periods: int = 1
) -> Any:
    """The mean direction over a trailing window, which ends at each value and includes it.

    Parameters
    ----------
    angles
        Directions, as an array or a Series.
    window
        A number of values, or a duration such as "8h" for a Series indexed by time.
    period
        One full turn; see [`mipy.circular`][].
    min_periods
        A window with fewer directions gives NaN.

    Returns
    -------
    Series or ndarray
        A mean for each value: a Series if ``angles`` is one.

    Raises
    ------
    OptionError
        If the unit is not known, or the window is neither a count nor a duration on a sorted time
        index.
    """
    turn = _period(angles, period)
    series = angles if isinstance(angles, pd.Series) else pd.Series(angles)
    if not isinstance(window, str):
        check_count("window", window)
    radians = _radians(series, turn)
    pair = pd.DataFrame({"x": np.cos(radians), "y": np.sin(radians)}, series.index)
    try:
        means = pair.rolling(window, min_periods=min_periods).mean().to_numpy()
    except ValueError as error:
        raise OptionError(
            f"Cannot use the window {window!r}: {error}. A duration needs a sorted time index."
        ) from error
    values = _direction(means[:, 0] + 1j * means[:, 1], angles, turn)
    if not isinstance(angles, pd.Series):
        return values
    smooth = pd.Series(values, angles.index, name=angles.name)
    smooth.attrs = angles.attrs
    return smooth


def fisher_lee(first: Any, second: Any, period: Period = None) -> float:
    """Fisher and Lee's (1983) correlation between two directions, from −1 to 1.

    It is Σ sin(aᵢ − aⱼ) sin(bᵢ − bⱼ) over all pairs, divided by the root of the product of the
    two sums of squares. Each sum is a 2 × 2 determinant, so no pair is visited.

    Parameters
    ----------
    first, second
        Two columns of directions.
    period
        One full turn; see [`mipy.circular`][].

    Returns
    -------
    float
        The correlation over the complete pairs; NaN if either column keeps to one axis.

    Raises
    ------
    DataError
        If the columns differ in length, or have fewer than 3 complete pairs.
    OptionError
        If the unit is neither given nor declared.
    """
    a, b = _pairs(
        _radians(first, _period(first, period)), _radians(second, _period(second, period))
    )
    u, v = _unit_vectors(a), _unit_vectors(b)
    own = np.linalg.det(u.T @ u), np.linalg.det(v.T @ v)
    if min(own) <= 1e-14 * len(a) ** 2:
        return math.nan
    return float(np.linalg.det(u.T @ v) / math.sqrt(own[0] * own[1]))


def mardia(values: Any, angles: Any, period: Period = None) -> float:
    """Mardia's (1976) correlation between numbers and directions, from 0 to 1.

    Its square is the R² of the numbers regressed on the directions' cosine and sine.

    Parameters
    ----------
    values
        A number for each direction.
    angles
        Directions, as an array or a Series.
    period
        One full turn; see [`mipy.circular`][].

    Returns
    -------
    float
        The correlation over the complete pairs; NaN if either column is constant.

    Raises
    ------
    DataError
        If the columns differ in length, or have fewer than 3 complete pairs.
    OptionError
        If the unit is neither given nor declared.
    """
    x, a = _pairs(_floats(values), _radians(angles, _period(angles, period)))
    if np.ptp(x) == 0 or np.ptp(a) == 0:
        return math.nan
    units = _unit_vectors(a)
    units, x = units - units.mean(axis=0), x - x.mean()
    fitted = units @ np.linalg.lstsq(units, x)[0]
    return math.sqrt(min(fitted @ fitted / (x @ x), 1))


def _declared(angles: Any) -> float | None:
    if not isinstance(angles, pd.Series):
        return None
    return period_of(angles.attrs.get("kinds", {}).get(angles.name))


def _period(angles: Any, period: Period) -> float:
    if isinstance(period, Real):
        return float(Circular(float(period)).period)
    turn = _declared(angles) if period is None else period_of(period)  # type: ignore[arg-type]
    if turn is None:
        raise OptionError(
            "The unit of these directions is not known. "
            "Pass period='degrees', period='radians' or the length of one turn."
        )
    return turn


def _floats(values: Any) -> Floats:
    return as_floats(values) if isinstance(values, pd.Series) else np.asarray(values, float)


def _radians(angles: Any, turn: float) -> Floats:
    return _floats(angles) * (math.tau / turn)


def _direction(vectors: Any, like: Any, turn: float) -> Any:
    """The direction of complex numbers, in the unit and the range of ``like``."""
    origin = origin_of(_floats(like), turn)
    offsets = (np.angle(vectors) * (turn / math.tau) - origin) % turn
    # What falls short of a whole turn by rounding alone is the start of the range.
    offsets = np.where(offsets > turn * (1 - 1e-14), 0, offsets)
    return np.where(np.abs(vectors) > _NO_DIRECTION, offsets + origin, np.nan)[()]


def _mean_vector(radians: Floats, axis: int | None, weights: Any) -> Any:
    shares = np.ones(radians.shape) if weights is None else _floats(weights)
    if shares.ndim == 1 and axis is not None:
        shares = shares.reshape(-1, *[1] * (radians.ndim - 1 - axis % radians.ndim))
    shares = np.where(np.isnan(radians) | np.isnan(shares), 0, shares)
    with np.errstate(invalid="ignore"):
        return (shares * np.exp(1j * np.nan_to_num(radians))).sum(axis) / shares.sum(axis)


def _medians(rows: Floats) -> Floats:
    """The median of each sorted row: the mean of the points with the least total arc distance."""
    count = rows.shape[1]
    doubled = np.hstack([rows, rows + math.tau])
    sums = np.hstack([np.zeros((len(rows), 1)), doubled.cumsum(axis=1)])
    # Rows are moved apart, so that one search finds each point's antipode within its own row.
    apart = 4 * math.tau * np.arange(len(rows))[:, None]
    antipode = (doubled + apart).ravel().searchsorted(rows + math.pi + apart)
    antipode -= 2 * count * np.arange(len(rows))[:, None]
    place, split = np.arange(count), np.take_along_axis(sums, antipode, axis=1)
    ahead = split - sums[:, :count] - (antipode - place) * rows
    behind = (place + count - antipode) * (rows + math.tau) - (sums[:, count:-1] - split)
    distance = ahead + behind
    best = distance <= distance.min(axis=1, keepdims=True) + 1e-12 * count
    return np.angle((best * np.exp(1j * rows)).sum(axis=1))


def _pairs(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    if first.ndim != 1 or first.shape != second.shape:
        raise DataError(
            f"A correlation needs two columns of one length; got {first.shape} and {second.shape}."
        )
    both = ~(np.isnan(first) | np.isnan(second))
    if both.sum() < 3:
        raise DataError(f"A correlation needs at least 3 complete pairs; got {both.sum()}.")
    return first[both], second[both]


def _unit_vectors(radians: Floats) -> Floats:
    return np.column_stack([np.cos(radians), np.sin(radians)])

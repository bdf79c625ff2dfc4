"""Polynomials and splines in time."""

from dataclasses import dataclass

import numpy as np

from mipy._types import Floats
from mipy.errors import DataError, OptionError, check_count
from mipy.table import Table
from mipy.table.times import seconds

_MOST_DEGREE = 3


@dataclass(frozen=True, eq=False)
class Trend:
    """B-splines, and the map to terms that are uncorrelated and standardised in the fitted rows."""

    degree: int
    knots: Floats
    centre: Floats
    rotation: Floats

    @staticmethod
    def check(degree: int, knots: int) -> None:
        """Refuse settings that no table could take."""
        check_count("trend", degree, least=0)
        check_count("knots", knots, least=0)
        if degree > _MOST_DEGREE:
            raise OptionError(
                f"trend is a polynomial's degree, at most {_MOST_DEGREE}; got {degree}. "
                f"For more bends use a spline: trend=3, knots={degree - _MOST_DEGREE}."
            )
        if knots and not degree:
            raise OptionError("knots needs the spline's degree. Add trend=3 for a cubic one.")

    @classmethod
    def of(cls, table: Table, degree: int, knots: int) -> "Trend":
        """Put the inner knots at quantiles of the distinct times."""
        times = _times(table)
        distinct, size = np.unique(times), degree + knots
        if len(distinct) <= size:
            raise DataError(
                f"{_name(table)} has {len(distinct)} different values, too few for trend={degree} "
                f"with knots={knots}. Lower those until their sum is under {len(distinct)}."
            )
        places = np.pad(np.quantile(distinct, np.linspace(0, 1, knots + 2)), degree, mode="edge")
        splines = _splines(times, places, degree)
        centre = splines.mean(axis=0)
        _, lengths, axes = np.linalg.svd(splines - centre, full_matrices=False)
        return cls(degree, places, centre, axes[:size].T * np.sqrt(len(times)) / lengths[:size])

    def terms(self, table: Table) -> Floats:
        """Rows × terms, without a constant."""
        return (_splines(_times(table), self.knots, self.degree) - self.centre) @ self.rotation


def _splines(times: Floats, knots: Floats, degree: int) -> Floats:
    from scipy.interpolate import BSpline

    return BSpline(knots, np.eye(len(knots) - degree - 1), degree)(times)


def _name(table: Table) -> str:
    return "The index's time" if table.time_column is None else repr(table.time_column)


def _times(table: Table) -> Floats:
    if table.time is None:
        raise DataError(
            "trend= needs the time of each row. Name its column with time=, or index the rows by "
            "time."
        )
    if absent := int(np.isnat(table.time).sum()):
        raise DataError(
            f"{_name(table)} is missing in {absent} rows, and trend= needs it. "
            "Fill it in, or drop those rows."
        )
    return seconds(table.time)

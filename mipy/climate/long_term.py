"""Long-term means of monthly, seasonal and annual values."""

from collections.abc import Hashable
from typing import Any, Literal

import numpy as np
import pandas as pd

from mipy.analysis.pooling import rubin
from mipy.analysis.pooling.coefficients import tabulate
from mipy.analysis.records.calendar import SEASONS, Calendar, by_station
from mipy.analysis.records.figures import figure_of
from mipy.analysis.records.tracks import station_name, tracks
from mipy.diagnostics.inputs import any_record, units_of
from mipy.errors import DataError, check_choice


def normals(
    mi: Any,
    column: Hashable,
    statistic: str | float = "mean",
    *,
    per: Literal["month", "season", "year"] = "month",
    year_start: int = 1,
    min_coverage: float = 0.9,
    by: Hashable = None,
    time: Hashable = None,
    alpha: float = 0.05,
) -> pd.DataFrame:
    """The long-term mean of each calendar month's, season's or year's value.

    Each year is one independent observation, and the sets are pooled by Rubin's rules.

    Parameters
    ----------
    mi, column, statistic, per, year_start, min_coverage, by, time, alpha
        As in [`mipy.this_record.values`][], whose values these are the means of. A table
        without gaps serves as ``mi``.

    Returns
    -------
    DataFrame
        A row for each month or season, or one for the year: estimate, std_error, df, conf_low,
        conf_high, fmi and the number of years.

    Raises
    ------
    DataError
        If a month or season is covered in fewer than two years.
    OptionError
        For an unknown column, ``statistic`` or ``per``.
    """
    check_choice("per", per, ("month", "season", "year"))
    record, tables = any_record(mi), {}
    for station, track in tracks(record, by, time).items():
        track.check_linear(column, "normal")
        calendar, figure = Calendar.of(track, per, year_start), figure_of(statistic, track, column)
        known, enough, _ = calendar.coverage([column], min_coverage)
        draws = np.array([calendar.each(each, known, figure) for each in track.draws(column)])
        draws = np.tile(draws, (2 if len(draws) == 1 else 1, 1))
        months, rows = np.asarray(calendar.starts.month), []
        names: Any = {"month": range(1, 13), "season": SEASONS, "year": ["all"]}[per]
        places = {"month": months - 1, "season": months % 12 // 3, "year": 0 * months}[per]
        for place, name in enumerate(names):
            own = draws[:, enough & (places == place)]
            if (years := own.shape[1]) < 2:
                raise DataError(
                    f"A normal needs at least two years, and the {per} {name} has {years}. For a "
                    "short record, use mipy.this_record.values."
                )
            means, variances = own.mean(axis=1), own.var(axis=1, ddof=1) / years
            combined = rubin.combine(means[:, None], variances[:, None], years - 1)
            rows.append(tabulate(combined, [name], alpha).assign(years=years))
        shown = ["estimate", "std_error", "df", "conf_low", "conf_high", "fmi", "years"]
        tables[station] = pd.concat(rows)[shown].rename_axis(per)
    table = by_station(tables, station_name(record, by))
    what = statistic if isinstance(statistic, str) else f"{statistic:g} quantile"
    unit = units_of(record).get(column, "")
    table.attrs = {"quantity": f"normal {what} of {column}", "unit": unit, "alpha": alpha}
    return table

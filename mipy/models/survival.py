"""The Nelson–Aalen hazard of each row, as a predictor for imputation."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from mipy.errors import DataError, OptionError, unknown
from mipy.models.risk_sets import RiskSets, event_code, wrong_status
from mipy.table.kinds import as_floats, holds_numbers


def nelson_aalen(
    data: pd.DataFrame,
    time: Hashable,
    status: Hashable,
    *,
    entry: Hashable = None,
    strata: Hashable | list[Hashable] = None,
) -> pd.Series:
    """The cumulative hazard that each row met, by Nelson and Aalen's estimate.

    With the status, and in place of the time, it lets any method impute the covariates of a Cox
    model approximately (White and Royston 2009). ``analysis="Surv(time, status) ~ ..."`` does so
    exactly, and needs no such column.

    Parameters
    ----------
    data
        A DataFrame.
    time, status
        The columns of the end of follow-up, and of whether it was the event: 0 and 1, False and
        True, or 1 and 2.
    entry
        The column of delayed entry. The hazard is then summed from that time on.
    strata
        A column or a list of them, whose groups each have a hazard of their own.

    Returns
    -------
    Series
        A Series with the data's index; NaN for a row that lacks any of those columns.

    Raises
    ------
    DataError
        If the times are not numbers or do not follow the entry, the status is coded otherwise, or
        no row is complete.
    OptionError
        If ``data`` is not a DataFrame, or lacks a column.

    Examples
    --------
    >>> data = pd.DataFrame({"days": [2, 3, 5, 8], "died": [1, 0, 1, 1]})
    >>> nelson_aalen(data, "days", "died").tolist()
    [0.25, 0.25, 0.75, 1.75]
    """
    if not isinstance(data, pd.DataFrame):
        raise OptionError(f"nelson_aalen takes a DataFrame; got a {type(data).__name__}.")
    groups = [] if strata is None else strata if isinstance(strata, list) else [strata]
    times = [time] if entry is None else [time, entry]
    names = list(dict.fromkeys([*times, status, *groups]))
    for name in names:
        if name not in data.columns:
            raise unknown("column", name, data.columns)
        if name in times and not holds_numbers(data[name]):
            raise DataError(f"{name!r} must be numbers. Convert dates to days since the start.")
    rows = np.flatnonzero(data[names].notna().all(axis=1))
    if not len(rows):
        raise DataError(f"No row has all of {names}. Name other columns, or fill these in.")
    known, hazard = data.iloc[rows], np.full(len(data), np.nan)
    if (code := event_code(known[status])) is None:
        raise DataError(wrong_status(known[status], status))
    stop, event = as_floats(known[time]), as_floats(known[status]) == code
    start = np.full(len(rows), -np.inf) if entry is None else as_floats(known[entry])
    if count := int((stop <= start).sum()):
        raise DataError(
            f"In {count} rows {time!r} is no later than {entry!r}. Correct them, or drop them."
        )
    for own in known.groupby(groups or np.zeros(len(rows)), observed=True).indices.values():
        sets, ones = RiskSets.of(stop[own], event[own], start[own]), np.ones(len(own))
        hazard[rows[own]] = sets.while_at_risk(sets.failing(ones) / sets.at_risk(ones))
    return pd.Series(hazard, data.index, name="hazard")

"""The two ways to get an MI object."""

import copy
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from mipy import driver, io
from mipy._types import Bounds, By, Data, FilePath, Seed, Workers
from mipy.imputers.choice import MethodLike, has_option
from mipy.mi import MI
from mipy.table import Kind
from mipy.table.censoring import noted_limits
from mipy.table.settings import copied


def impute(
    data: Data,
    method: MethodLike = "auto",
    *,
    m: int = 20,
    seed: Seed = None,
    kinds: Mapping[Any, Kind] | None = None,
    bounds: Bounds | None = None,
    censored: Bounds | None = None,
    conditions: Mapping[Any, str | Callable[[pd.DataFrame], Any]] | None = None,
    by: By = None,
    time: Hashable = None,
    auxiliary: pd.DataFrame | Sequence[pd.DataFrame] | None = None,
    where: ArrayLike | Mapping[Any, ArrayLike] | None = None,
    ignore: ArrayLike | None = None,
    workers: Workers = None,
    progress: bool | None = None,
    **options: Any,
) -> MI:
    """Impute the missing cells of a table m times.

    Parameters
    ----------
    data
        A DataFrame, a 2-D array or an ``xarray.Dataset``. It is never written to.
    method
        A name from [`mipy.methods`][], an imputer object, or ``{column: method}`` for chained
        equations. A column method alone is used wherever it fits a column's kind. "auto" is
        "timeseries" for rows that form a time series, and otherwise "chained".
    m
        The number of imputations.
    seed
        A whole number or a numpy Generator. Without one, a seed is made and kept as ``mi.seed``.
    kinds
        By column: "continuous", "positive", "count", "binary", "categorical", "ordinal",
        "degrees", "radians", ``Circular(period)`` or "passthrough". These override
        ``data.attrs["kinds"]``, which overrides the dtype.
    bounds
        By column, the (lower, upper) limits of its draws. Each is a number, None, an array with a
        value for each row, or the name of a column, which holds when that column is drawn too.
    censored
        By column, the (lower, upper) interval in which its missing values are known to lie, as for
        a detection limit; the fit uses that. The ends are written as in ``bounds``. A row with both
        ends open (None or NaN) is missing in the ordinary way. By default
        ``data.attrs["censored"]``, which [`mipy.read`][] sets.
    conditions
        By column, where it applies: text such as ``"works == 1"``, or a function from a DataFrame
        to a mask. Where that fails in the completed row, the column stays missing.
    by
        A column, an index level or a list of them: each group is imputed on its own.
    time
        The column or index level that holds the time, where it is not the index. "auto" looks for
        one by itself.
    auxiliary
        For "timeseries": a DataFrame indexed by time, or a list of them, such as a neighbour or a
        reanalysis. Each may have its own rate and gaps. They predict, and are not returned.
    where
        The cells to fill: a boolean table, or a dict from column to a boolean or a row mask.
        Other missing cells come back missing, and still serve as predictors.
    ignore
        A row mask: these rows are imputed, but no model learns from them.
    workers
        How many imputations run at once, by default one for each core; or a
        ``distributed.Client``. The draws do not depend on it.
    progress
        Whether to show a progress bar; by default, on a terminal only.
    **options
        Passed to the named imputer's constructor.

    Returns
    -------
    MI
        The m completed data sets, with the run's log and traces.

    Raises
    ------
    DataError
        If ``data`` is not a table, or its values do not suit their kinds, bounds or the method.
    OptionError
        For an unknown method, option or column, or a setting out of range.
    FitError
        If the method's model cannot be fitted.
    MissingExtraError
        If the method or the input needs a package that is not installed.

    Examples
    --------
    >>> import pandas as pd
    >>> frame = pd.DataFrame({"x": range(12), "y": [1.0, 3, None, 4, 8, 7, 6, 9, 12, 11, 10, 14]})
    >>> mi = impute(frame, m=5, seed=1)
    >>> int(mi[0].isna().sum().sum())
    0
    """
    masks = copy.deepcopy({"bounds": bounds, "by": by, "where": where, "ignore": ignore})
    frame = io.as_frame(data)
    limits = noted_limits(frame) if censored is None else censored
    stated = {"censored": limits, "conditions": conditions}
    masks |= copied({name: value for name, value in stated.items() if value is not None})
    if auxiliary is not None:
        options["auxiliary"] = auxiliary
    if time is not None:
        (options if has_option(method, "time") else masks)["time"] = time
    settings = copied({"method": method, "options": options}) | masks
    job = driver.make_job(frame, settings, m=m, seed=seed, kinds=kinds)
    return MI(driver.run(job, workers, progress))


def load(path: FilePath) -> MI:
    """Read a file that [`mipy.MI.save`][] wrote.

    Parameters
    ----------
    path
        The netCDF file, from this release or an earlier one.

    Returns
    -------
    MI
        The imputations as they were saved. Settings that held Python objects must be given again to
        [`mipy.MI.resume`][].

    Raises
    ------
    FileError
        If the file is absent, damaged, not a saved imputation, or from a newer format.
    """
    return MI(io.load_record(path))

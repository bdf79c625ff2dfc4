"""Bootstrap-then-impute inference."""

from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mipy import api, io
from mipy._types import Data, OnFailure, Seed, Workers
from mipy.analysis.bootstrap import estimation
from mipy.analysis.bootstrap.estimation import Bootstrapped
from mipy.analysis.bootstrap.resampling import Resampler
from mipy.errors import OptionError, check_choice, check_count
from mipy.imputers.chained.imputer import Chained
from mipy.imputers.structure import with_groups
from mipy.sampling import seed_of
from mipy.table import LEVEL_KINDS, Log, Record, encode, resolve_kinds
from mipy.table.kinds import PASSTHROUGH
from mipy.table.patterns import by_names
from mipy.table.times import time_level

__all__ = ["Bootstrapped", "bootstrap_then_impute"]


def bootstrap_then_impute(
    data: Data,
    formula: str | Callable[..., Any],
    model: Any = "ols",
    *,
    impute: Mapping[str, Any] | None = None,
    resamples: int = 200,
    m: int = 2,
    cluster: Hashable = None,
    block: int | None = None,
    seed: Seed = None,
    workers: Workers = None,
    on_failure: OnFailure = "raise",
    **options: Any,
) -> Bootstrapped:
    """Resample the incomplete data, impute each sample m times, and fit a model to them all.

    The intervals are right for the estimate even when the analysis does not match the imputation
    model, where Rubin's rules may be too wide or too narrow. They do not remove a bias. The method
    is von Hippel and Bartlett's (2021).

    Parameters
    ----------
    data
        As for [`mipy.impute`][].
    formula, model, **options
        As for ``mi.fit``. A function may also return bare numbers, with no variance.
    impute
        Arguments of [`mipy.impute`][], such as ``{"method": "pmm", "kinds": {...}}``.
    resamples, m
        The number of bootstrap samples, and of imputations of each; at least 2 of both.
    cluster
        A column or index level whose groups are resampled whole.
    block
        Resample runs of this many time steps. Rows indexed by time need this or ``cluster``.
    seed, workers
        As for [`mipy.impute`][].
    on_failure
        "raise", or "drop" to go on without the resamples that fail, which are then named.

    Returns
    -------
    Bootstrapped
        The estimates, with their tests and intervals.

    Raises
    ------
    OptionError
        If a time series has neither ``block`` nor ``cluster``, both are given, or an option is an
        array, which would not follow the resampled rows.
    DataError
        If there are too few rows, clusters or blocks to draw from.
    FitError
        If a resample fails, or the imputer is deterministic.

    Examples
    --------
    >>> import mipy
    >>> data = mipy.datasets.simulated_buoy()[["wave_height", "wind_speed"]]
    >>> result = bootstrap_then_impute(
    ...     data, lambda d: d["wave_height"].std(), impute={"method": "pmm"},
    ...     resamples=10, block=48, seed=1,
    ... )
    >>> result.conf_int().shape
    (1, 2)
    """
    check_count("resamples", resamples, least=2)
    check_count("m", m, least=2)
    check_choice("on_failure", on_failure, ("raise", "drop"))
    seed = seed_of(seed)
    frame, settings = io.as_frame(data), _checked(impute)
    by = settings.get("by")
    groups = by_names(by)
    resampler = Resampler.of(frame, cluster, block, groups)
    declared = list(settings.get("kinds") or ())
    # Repeated rows must not change what a column is taken for: an identifier stays one.
    kinds = settings["kinds"] = resolve_kinds(frame, settings.get("kinds"))
    settings |= _grouping(frame, settings, [*groups, *declared])
    if cluster in kinds:
        # The samples number their clusters afresh, so the number itself can predict nothing.
        kinds[cluster] = "categorical" if kinds[cluster] in LEVEL_KINDS else PASSTHROUGH
    return estimation.bootstrap(
        resampler,
        partial(_impute, settings, m),
        formula,
        model,
        options,
        resamples=resamples,
        seed=seed,
        workers=workers,
        on_failure=on_failure,
    )


def _checked(impute: Any) -> dict[str, Any]:
    if impute is not None and not isinstance(impute, Mapping):
        raise OptionError(f"impute must be a dict such as {{'method': 'pmm'}}; got {impute!r}.")
    settings = dict(impute or {})
    for name in sorted({"m", "seed", "workers", "progress"} & set(settings)):
        raise OptionError(f"impute cannot set {name}: the bootstrap controls it for all samples.")
    where = settings.get("where")
    pairs = [pair for key in ("bounds", "censored") for pair in (settings.get(key) or {}).values()]
    masks: list[Any] = [
        settings.get("ignore"),
        *(where.values() if isinstance(where, Mapping) else [where]),
    ]
    ends = [end for pair in pairs if isinstance(pair, tuple | list) for end in pair]
    if any(np.ndim(each) for each in (*masks, *ends)):
        raise OptionError(
            "A mask or a bound with a value for each row would not follow the resampled rows. "
            "Leave out where and ignore, and give a bound as the name of a column."
        )
    if settings.get("priors") is not None:
        raise OptionError(
            "Priors name rows, and would not follow the resampled ones. Leave out priors, or use "
            "mipy.impute."
        )
    return settings


def _grouping(frame: pd.DataFrame, settings: Mapping[str, Any], taken: list[Any]) -> dict[str, Any]:
    """The cluster that ``impute`` finds in the data themselves, for every sample to use."""
    method = settings.get("method", "auto")
    timed = time_level(frame.index) is not None or settings.get("time") is not None
    chained = isinstance(method, Mapping) or method == "chained" or (method == "auto" and not timed)
    if not chained or {"cluster", "analysis"} & set(settings):
        return {}
    imputer = Chained(delta=settings.get("delta"))
    found: Any = with_groups(imputer, frame, encode(frame, settings["kinds"]), taken, Log())
    return {"cluster": found.cluster} if found.clustered else {}


def _impute(settings: Mapping[str, Any], m: int, frame: pd.DataFrame, seed: int) -> Record:
    return api.impute(frame, m=m, seed=seed, workers=1, progress=False, **settings).record

"""The tables that an MI object gives without a model."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import pandas as pd

from mipy.analysis.records.spread import check_draws
from mipy.analysis.request import rows_of
from mipy.analysis.statistics import survival, table_one
from mipy.errors import check_share
from mipy.table import Record


def describe(
    record: Record,
    columns: Sequence[Hashable] | None,
    by: Hashable,
    tests: bool,
    formatted: bool,
    options: Mapping[str, Any],
) -> pd.DataFrame:
    """See ``MI.describe``."""
    if tests:
        check_draws(record)
    record, subset, sample = rows_of(record, options, "describe")
    table = table_one.describe(record, columns, by, subset, sample, tests)
    return table_one.as_text(table) if formatted else table


def kaplan_meier(
    record: Record,
    columns: tuple[Hashable, Hashable, Hashable, Hashable],
    times: float | Sequence[float] | None,
    alpha: float,
    options: Mapping[str, Any],
) -> pd.DataFrame:
    """See ``MI.kaplan_meier``."""
    check_share("alpha", alpha)
    check_draws(record)
    record, subset, sample = rows_of(record, options, "kaplan_meier")
    return survival.kaplan_meier(record, columns, times, subset, sample, alpha)

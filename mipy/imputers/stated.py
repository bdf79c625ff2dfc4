"""What the formulas among the options say of the rows, beside the caller's own data."""

import re
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from mipy.errors import OptionError, listing, unknown
from mipy.imputers.chained.imputer import Chained
from mipy.models.risk_sets import event_code
from mipy.table import Log
from mipy.table.formulas.notation import Notation, flags_in, name_of, quoted
from mipy.table.formulas.terms import split
from mipy.table.kinds import as_floats, declared_kinds, holds_numbers
from mipy.table.names import words

_SURVIVAL_TIME = re.compile(
    r"((fu|surv|survival|event|follow ?up|os|pfs|dfs|rfs|s) ?)?(time|days|weeks|months|years)"
    r"|survival|follow ?up|duration|tenure|t?stop|tte|time to \w+"
)
_STATUS = re.compile(
    r"((fu|surv|vital|event|os|pfs|dfs|rfs) ?)?(stat|status|event)"
    r"|death|dead|died|cens|censor|censored|failure|failed|relapse|churn|churned"
)


def with_stated_group(imputer: Chained, data: pd.DataFrame) -> Chained:
    """The imputer, with the group of any ``(x | group)`` or ``cluster(group)`` as its cluster."""
    stated = imputer.predictors.values() if isinstance(imputer.predictors, Mapping) else ()
    texts = [text for text in (imputer.analysis, *stated) if isinstance(text, str)]
    groups = [group for text in texts for group in Notation.of(text, flags_in(data)).groups]
    if not groups:
        return imputer
    names = list(dict.fromkeys(name_of(group) or group for group in groups))
    if names[1:] or not name_of(groups[0]):
        raise OptionError(
            f"The formulas group the rows by {listing(names)}, and an imputation has one grouping. "
            "Keep the finest, as a single column, and enter a coarser one as a term with C()."
        )
    known = [*data.columns, *filter(None, data.index.names)]
    if names[0] not in known:
        raise unknown("group in the formula", names[0], known)
    if imputer.cluster not in (None, names[0]):
        raise OptionError(
            f"The formula groups the rows by {names[0]!r}, but cluster={imputer.cluster!r}. "
            "Leave cluster out."
        )
    return replace(imputer, cluster=names[0])


def check_not_survival(analysis: Notation, data: pd.DataFrame, log: Log) -> None:
    """Warn where the outcome of a linear analysis is, by both their names, a time with a status."""
    time = name_of(analysis.left)
    if analysis.survival or time not in data or time in declared_kinds(data):
        return
    if not _SURVIVAL_TIME.fullmatch(words(time)) or not holds_numbers(data[time]):
        return
    for name, cells in data.items():
        if _STATUS.fullmatch(words(name)) and cells.nunique() == 2:
            if event_code(cells.dropna()) is None or (as_floats(data[time]) < 0).any():
                continue
            status = quoted(name) + (" == 0" if words(name) == "censored" else "")
            terms = [term for term in split(analysis.right, "+") if name_of(term) != name]
            cox = Notation(analysis.left, " + ".join(terms) or "1", True, status)
            message = (
                f"looks like a survival time, but is taken as linear; for a Cox model pass "
                f"analysis={str(cox)!r}, or confirm with kinds={{{time!r}: 'positive'}}"
            )
            log.repair("survival_time", message, time)
            return

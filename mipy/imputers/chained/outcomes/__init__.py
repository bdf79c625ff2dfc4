"""The analysis models with which covariates can be imputed compatibly (SMC-FCS)."""

from collections.abc import Hashable

from mipy.imputers.chained.outcomes import regression, survival
from mipy.imputers.chained.planning.outcome import Outcome
from mipy.table import Log, Table

#: Each gives the ``Outcome`` of a formula that is of its family, and None for any other.
_FAMILIES = (survival.outcome_of, regression.outcome_of)


def outcome_of(formula: str, table: Table, cluster: Hashable, log: Log) -> Outcome:
    """The analysis model that a formula describes. The last family takes or refuses any."""
    return next(found for family in _FAMILIES if (found := family(formula, table, cluster, log)))

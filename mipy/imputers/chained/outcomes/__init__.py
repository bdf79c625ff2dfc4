"""The analysis models with which covariates can be imputed compatibly (SMC-FCS)."""

from mipy.imputers.chained.outcomes import regression
from mipy.imputers.chained.outcomes.outcome import Outcome
from mipy.table import Table

#: Each gives the ``Outcome`` of a formula that is of its family, and None for any other.
_FAMILIES = (regression.outcome_of,)


def outcome_of(formula: str, table: Table) -> Outcome:
    """The analysis model that a formula describes. The last family takes or refuses any."""
    return next(found for family in _FAMILIES if (found := family(formula, table)))

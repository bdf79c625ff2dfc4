"""Linear and logistic analysis models."""

from mipy.errors import OptionError
from mipy.imputers import registry
from mipy.imputers.chained.outcomes.outcome import Outcome
from mipy.imputers.chained.terms import split_formula
from mipy.table import NUMERIC_KINDS, Table


def outcome_of(formula: str, table: Table) -> Outcome:
    """A linear model for a numeric outcome, and a logistic one for a binary outcome."""
    name, terms = split_formula(formula, table)
    place = None if name is None else table.find(name, "analysis")
    if place is None or (kind := table.columns[place].kind) not in NUMERIC_KINDS | {"binary"}:
        raise OptionError(
            f"analysis={formula!r} needs an outcome that varies: a numeric column for a linear "
            "model, or a binary one for a logistic model."
        )
    return Outcome(place, terms, registry.create("logreg" if kind == "binary" else "norm", {}))

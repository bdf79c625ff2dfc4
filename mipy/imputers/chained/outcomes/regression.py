"""Linear and logistic analysis models, with random effects where the rows are in clusters."""

from collections.abc import Hashable

from mipy.errors import OptionError
from mipy.imputers import registry
from mipy.imputers.chained.planning.clusters import Clusters, is_cluster_level
from mipy.imputers.chained.planning.outcome import Outcome
from mipy.imputers.chained.terms import notation_of, split_formula
from mipy.table import NUMERIC_KINDS, Log, Table


def outcome_of(formula: str, table: Table, cluster: Hashable, log: Log) -> Outcome:
    """A linear model for a numeric outcome, and a logistic one for a binary outcome."""
    notation = notation_of(formula, cluster)
    name, terms = split_formula(notation.with_slopes_fixed, table)
    place = None if name is None else table.find(name, "analysis")
    if place is None or (kind := table.columns[place].kind) not in NUMERIC_KINDS | {"binary"}:
        raise OptionError(
            f"analysis={formula!r} needs an outcome that varies: a numeric column for a linear "
            "model, or a binary one for a logistic model."
        )
    method = "logreg" if kind == "binary" else "norm"
    if cluster is None or cluster is False:
        return Outcome(place, terms, registry.create(method, {}))
    if is_cluster_level(table, place, Clusters(table, cluster)):
        raise OptionError(
            f"The outcome {name!r} is constant within each {cluster!r}, which leaves a mixed model "
            f"nothing to fit. Impute a table with one row for each {cluster!r}, and no cluster."
        )
    return Outcome(place, terms, registry.create(f"two_level_{method}", {}), notation.slopes)

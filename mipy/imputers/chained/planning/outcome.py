"""What the plan needs to know of an analysis model."""

from dataclasses import dataclass

from mipy.imputers.protocols import ColumnImputer


@dataclass(frozen=True)
class Outcome:
    """The outcome's place, its terms as a formula, and a method that fits an ``OutcomeModel``.

    Attributes
    ----------
    slopes
        For a mixed model, the terms that vary between clusters.
    parts
        Other columns that tell of the outcome, such as a status. They predict no covariate.
    frame
        Columns that shape the model without being terms of it, such as strata. These and the
        ``parts`` are drawn in the ordinary way, with the outcome among their predictors.
    covariate_terms
        Terms that every covariate's own model needs.
    """

    place: int
    terms: str
    method: ColumnImputer
    slopes: str | None = None
    parts: frozenset[int] = frozenset()
    frame: frozenset[int] = frozenset()
    covariate_terms: str = ""

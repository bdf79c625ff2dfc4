"""What the plan needs to know of an analysis model."""

from dataclasses import dataclass

from mipy.imputers.protocols import ColumnImputer


@dataclass(frozen=True)
class Outcome:
    """The outcome's place, its terms as a formula, and a method that fits an ``OutcomeModel``."""

    place: int
    terms: str
    method: ColumnImputer

"""A two-level method, with the random slopes that a formula gives it."""

from dataclasses import dataclass
from typing import Any

from numpy.random import Generator

from mipy.errors import OptionError
from mipy.imputers import registry
from mipy.imputers.column.two_level import TwoLevelNorm, TwoLevelPMM
from mipy.imputers.multilevel.effects import Structure
from mipy.imputers.multilevel.linear import fit_linear
from mipy.imputers.multilevel.logistic import TwoLevelPolr, fit_logistic
from mipy.imputers.protocols import ColumnImputer
from mipy.imputers.rows import Target
from mipy.table import ALL_KINDS, Column, Log


@dataclass(frozen=True)
class WithSlopes:
    """Fits the model of ``method`` with that ``structure``."""

    method: ColumnImputer
    structure: Structure
    kinds = ALL_KINDS
    two_level = True

    def fit_column(self, target: Target, rng: Generator, log: Log) -> Any:
        """One posterior draw."""
        if isinstance(self.method, TwoLevelPolr):
            return fit_logistic(target, self.structure, rng, log)
        donors = self.method.donors if isinstance(self.method, TwoLevelPMM) else None
        return fit_linear(target, self.structure, donors, rng, log)


def with_slopes(method: ColumnImputer, column: Column, structure: Structure) -> WithSlopes:
    """The method with random slopes, or an error if it cannot have any."""
    if not isinstance(method, TwoLevelNorm | TwoLevelPMM | TwoLevelPolr):
        remedy = "Use 'two_level_norm' or 'two_level_pmm' for it, or remove"
        if column.kind in ("binary", "ordinal"):
            remedy = "Use 'two_level_polr' for it, or remove"
        elif column.kind in ("categorical", "circular"):
            remedy = f"No method has them for a {column.kind} column, so remove"
        raise OptionError(
            f"The formula for {column.name!r} has random effects, which "
            f"{registry.name_of(method)!r} lacks. {remedy} the term with the bar."
        )
    return WithSlopes(method, structure)

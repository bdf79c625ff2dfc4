"""The warning of methods that relate all columns through a few shared components."""

from mipy.table import LEVEL_KINDS, NUMERIC_KINDS, Log, Table

#: With less than this share of a column missing, the shrinkage is lost in the sampling error.
_MATTERS = 0.1
#: An effect outside the components loses about the missing share times their weight.
_LOST = 0.04


def log_leaning(table: Table, shrinkage: float, log: Log) -> None:
    """Log each column in which ``famd`` would weaken an effect that its components lack."""
    for column, share in zip(table.columns, table.missing.mean(axis=0), strict=True):
        if share * shrinkage >= _LOST:
            message = (
                f"'famd' gives its components a weight of {shrinkage:.0%}, which weakens effects "
                "that they lack; to estimate those, impute fewer columns, or use 'chained'"
            )
            log.repair("shrinkage", message, column.name)


def log_shrinkage(table: Table, method: str, log: Log) -> None:
    """Log each category that is imputed often enough for its effects on numbers to shrink."""
    if not any(column.kind in NUMERIC_KINDS for column in table.columns):
        return
    for column, share in zip(table.columns, table.missing.mean(axis=0), strict=True):
        if column.kind in LEVEL_KINDS and share >= _MATTERS:
            message = (
                f"{method!r} weakens the effects of a category; to estimate them use 'chained'"
            )
            log.repair("shrinkage", message, column.name)

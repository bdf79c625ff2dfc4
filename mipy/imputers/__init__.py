"""The imputation methods, their registry, and what a plug-in needs to join them."""

from mipy.imputers.protocols import (
    ColumnImputer,
    ColumnModel,
    Draw,
    TableImputer,
    TableModel,
)
from mipy.imputers.rows import Rows, Target
from mipy.table import ALL_KINDS, Column, Log, Table

__all__ = [
    "ALL_KINDS",
    "Column",
    "ColumnImputer",
    "ColumnModel",
    "Draw",
    "Log",
    "Rows",
    "Table",
    "TableImputer",
    "TableModel",
    "Target",
]

"""Kinds, the encoded table that imputers see, and the record of what they drew."""

from mipy.table.encoded import Column, Table
from mipy.table.encoding import decode, encode, encode_like
from mipy.table.kinds import (
    ALL_KINDS,
    LEVEL_KINDS,
    NUMERIC_KINDS,
    Circular,
    Kind,
    period_of,
    resolve_kinds,
)
from mipy.table.log import Entry, Log
from mipy.table.patterns import missing_counts, missing_patterns
from mipy.table.record import Cells, Record

__all__ = [
    "ALL_KINDS",
    "LEVEL_KINDS",
    "NUMERIC_KINDS",
    "Cells",
    "Circular",
    "Column",
    "Entry",
    "Kind",
    "Log",
    "Record",
    "Table",
    "decode",
    "encode",
    "encode_like",
    "missing_counts",
    "missing_patterns",
    "period_of",
    "resolve_kinds",
]

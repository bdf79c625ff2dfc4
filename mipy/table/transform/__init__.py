"""New records from old: a function applied to every completed set, and runs joined together."""

from mipy.table.transform.joining import concat
from mipy.table.transform.piping import SOURCE, pipe

__all__ = ["SOURCE", "concat", "pipe"]

"""The log of what an imputation chose and repaired."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, fields, replace

import pandas as pd


@dataclass(frozen=True)
class Entry:
    """One thing that happened.

    Attributes
    ----------
    event
        A short fixed name, such as ``"ridge"``.
    repair
        True if the method departed from what was asked; False for a plain note.
    column, group
        Where it happened, if it was not everywhere.
    times
        In how many imputations it happened; 1 for something decided once for all.
    """

    event: str
    message: str
    repair: bool = False
    column: Hashable = None
    group: Hashable = None
    times: int = 1

    def __str__(self) -> str:
        group = "" if self.group is None else f"[{self.group}] "
        column = "" if self.column is None else f"{self.column}: "
        times = f" (in {self.times} imputations)" if self.times > 1 else ""
        return f"{group}{column}{self.message}{times}"


class Log:
    """What a run chose and repaired. Writing the same entry twice keeps one.

    Parameters
    ----------
    entries
        Those of another log, to start from.
    """

    def __init__(self, entries: Iterable[Entry] = ()) -> None:
        self._entries = dict.fromkeys(entries)

    def note(self, event: str, message: str, column: Hashable = None) -> None:
        """Record a choice that the user may want to know of.

        Parameters
        ----------
        event
            A short fixed name, such as "ridge".
        message
            What happened, in words.
        column
            Where, if it was not everywhere.
        """
        self._entries[Entry(event, message, False, column)] = None

    def repair(self, event: str, message: str, column: Hashable = None) -> None:
        """Record a repair, which the run's one warning will mention.

        Parameters
        ----------
        event, message, column
            As in [`mipy.imputers.Log.note`][].
        """
        self._entries[Entry(event, message, True, column)] = None

    @classmethod
    def merge(cls, logs: Iterable["Log"], group: Hashable = None) -> "Log":
        """Join the logs of one group's imputations, counting what recurs."""
        counts = Counter(entry for log in logs for entry in log)
        return cls(replace(entry, group=group, times=times) for entry, times in counts.items())

    @property
    def repairs(self) -> list[Entry]:
        """The entries that are repairs."""
        return [entry for entry in self if entry.repair]

    def summary(self) -> list[str]:
        """A line for each kind of repair, with the columns that needed it.

        Returns
        -------
        list of str
            At most eight such lines, and then a count of the rest.
        """
        found: dict[str, dict[Hashable, None]] = {}
        for entry in self.repairs:
            found.setdefault(entry.message, {})[entry.column] = None
        lines = []
        for message, columns in found.items():
            names = [str(name) for name in columns if name is not None]
            shown = ", ".join(names[:6]) + (f" and {len(names) - 6} more" if names[6:] else "")
            lines.append(f"{shown}: {message}" if names else message)
        return [*lines[:8], f"and {len(lines) - 8} more"] if lines[8:] else lines

    def to_frame(self) -> pd.DataFrame:
        """The log as a table, with a row for each entry.

        Returns
        -------
        DataFrame
            The columns event, message, repair, column, group, and times: in how many imputations it
            happened.
        """
        return pd.DataFrame(
            [vars(entry) for entry in self], columns=[f.name for f in fields(Entry)]
        )

    def __iter__(self) -> Iterator[Entry]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __getitem__(self, position: int) -> Entry:
        return list(self._entries)[position]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Log) and list(self) == list(other)

    def __repr__(self) -> str:
        lines = [f"{'repair' if entry.repair else 'note':6}  {entry}" for entry in self]
        return "\n".join(lines) or "(nothing logged)"

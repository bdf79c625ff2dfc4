"""What the caller asked for, and what a reader hands back."""

import shlex
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Bools
from mipy.errors import FileError, OptionError, check_choice, check_count

MAX_CELLS = 100_000_000

#: The verdicts on a value that each ``qc`` policy makes missing.
POLICIES = {
    "standard": ("bad", "suspect"),
    "lenient": ("bad",),
    "strict": ("bad", "suspect", "unchecked"),
    "none": (),
}


@dataclass(frozen=True)
class Request:
    """The options of [`mipy.read`][] that the readers of single files need."""

    variables: list[Any] | None = None
    stations: list[str] | None = None
    qc: str = "standard"
    kinds: Mapping[Any, str] = field(default_factory=dict)
    na_values: Any = None
    keep_codes: bool = False
    censored: bool = False
    bad_flags: Mapping[Any, list[Any]] = field(default_factory=dict)
    time: Any = None
    timezone: str | None = None
    dayfirst: bool | None = None
    date_format: str | None = None
    encoding: str | None = None
    sep: str | None = None
    decimal: str | None = None
    skiprows: int | None = None
    sheet: str | None = None
    max_cells: int = MAX_CELLS

    def __post_init__(self) -> None:
        check_choice("qc", self.qc, POLICIES)
        check_count("max_cells", self.max_cells)
        if self.variables == [] or self.stations == []:
            raise OptionError("variables and station cannot be empty. Leave them out to read all.")
        if self.decimal is not None:
            check_choice("decimal", self.decimal, (".", ","))
        if self.dayfirst is not None:
            check_choice("dayfirst", self.dayfirst, (True, False))
        check_choice("keep_codes", self.keep_codes, (True, False))
        check_choice("censored", self.censored, (True, False))
        if self.skiprows is not None:
            check_count("skiprows", self.skiprows, least=0)
        if self.sep is not None and (
            not isinstance(self.sep, str) or len(self.sep) != 1 or self.sep in '"\r\n'
        ):
            raise OptionError(f"sep must be one character, such as ';' or ' '; got {self.sep!r}.")

    def codes(self, column: Hashable) -> list[Any]:
        """The caller's own spellings of missing in a column."""
        given = self.na_values
        if not isinstance(given, Mapping):
            return as_list(given) or []
        return (as_list(given.get(column)) or []) + (as_list(given.get(None)) or [])

    def wants(self, column: Hashable) -> bool:
        """Whether a column is among those asked for."""
        return not self.variables or column in self.variables

    def check_size(self, what: str, cells: float, remedy: str) -> None:
        """Refuse something that is too large, before it is built."""
        if cells > self.max_cells:
            raise FileError(
                f"{what} would take {int(cells):,} cells, and the limit is {self.max_cells:,}. "
                f"{remedy}, or raise the limit with max_cells= (--max-cells)."
            )


@dataclass(eq=False)
class Piece:
    """Rows from one file, on one time axis if they have any.

    Attributes
    ----------
    name
        The file, as messages call it.
    station
        The one station of these rows, if the file names it; several are in a ``station`` column.
    attributes, about
        The source's description of each column, and of the whole file.
    positions
        The latitude and longitude of each station.
    removed
        By column, how many values were made missing for each reason.
    levels
        The columns that each variable on several levels became.
    unread, stations
        The variables and the stations that the file has, whether or not they were loaded.
    flags, unknown_flags
        The quality flags that were found, and of each the values that were not understood.
    possible_directions
        The columns that may be directions, and the kind that each would have.
    lists_station
        Whether the ``station`` column stays, even if it names only one.
    """

    name: str
    format: str
    frame: pd.DataFrame = field(default_factory=pd.DataFrame)
    station: str | None = None
    kinds: dict[Hashable, str] = field(default_factory=dict)
    units: dict[Hashable, str] = field(default_factory=dict)
    attributes: dict[Hashable, dict[str, Any]] = field(default_factory=dict)
    about: dict[str, str] = field(default_factory=dict)
    positions: dict[str, list[float]] = field(default_factory=dict)
    removed: dict[Hashable, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    notes: list[str] = field(default_factory=list)
    levels: dict[str, list[str]] = field(default_factory=dict)
    unread: list[str] = field(default_factory=list)
    stations: list[str] = field(default_factory=list)
    flags: list[Hashable] = field(default_factory=list)
    unknown_flags: dict[Hashable, list[str]] = field(default_factory=dict)
    possible_directions: dict[Hashable, str] = field(default_factory=dict)
    lists_station: bool = False

    @property
    def timed(self) -> bool:
        """Whether the rows are indexed by time."""
        return isinstance(self.frame.index, pd.DatetimeIndex)

    def remove(self, column: Hashable, values: np.ndarray, which: Bools, reason: str) -> None:
        """Make some of a column's values missing, in place, and count them."""
        which = which & ~np.isnan(values)
        if count := int(which.sum()):
            values[which] = np.nan
            self.removed[column][reason] += count


def shell(flag: str, value: object) -> str:
    """A flag of the command line with its value, as it can be pasted into a shell."""
    return f"{flag} {shlex.quote(str(value))}"


def as_list(value: Any) -> list[Any] | None:
    """One value or several as a list; None stays None."""
    if value is None:
        return None
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]

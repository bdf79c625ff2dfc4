"""What a provider's documentation says of its tables, and the files themselves leave unsaid."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

import pandas as pd

#: From a flag's value to "good", "unchecked", "suspect" or "bad"; None if it is not known.
Scale = Callable[[str], str | None]


@dataclass(eq=False)
class Conventions:
    """What the general rules cannot tell. An entry for a column that a file lacks is ignored.

    Attributes
    ----------
    provider
        The name of the layout, for ``attrs["source"]["format"]``.
    time
        The columns that tell the time, as for ``time=``.
    zone
        The clock's zone, or "local" if it is the station's own and the file does not give it.
    to_utc
        Converts the times, where the zone depends on the date.
    guessed_zone
        The grounds for a ``zone`` that is inferred, which gets a warning.
    words, codes
        Texts that mean missing in a numeric column, and numbers that do in any column.
    own_codes
        More such numbers, by column.
    traces, trace_words
        The code for an amount that rounds to zero, by column; and words for one in any column.
    flags
        For each flag, the columns that it judges and its scale.
    stuck
        The scale of the letters that follow numbers.
    """

    provider: str = ""
    time: list[str] = field(default_factory=list)
    zone: str | None = None
    to_utc: Callable[[pd.DatetimeIndex], pd.DatetimeIndex] | None = None
    guessed_zone: str = ""
    words: tuple[str, ...] = ()
    codes: tuple[float, ...] = ()
    own_codes: dict[Hashable, tuple[float, ...]] = field(default_factory=dict)
    traces: dict[Hashable, float] = field(default_factory=dict)
    trace_words: tuple[str, ...] = ()
    kinds: dict[Hashable, str] = field(default_factory=dict)
    units: dict[Hashable, str] = field(default_factory=dict)
    descriptions: dict[Hashable, str] = field(default_factory=dict)
    flags: dict[Hashable, tuple[list[Hashable], Scale]] = field(default_factory=dict)
    stuck: Scale | None = None
    notes: list[str] = field(default_factory=list)


@dataclass(eq=False)
class Clues:
    """What is known of a table besides its values.

    Attributes
    ----------
    preamble
        The lines above the header.
    units
        The text under each column's name, even a date's.
    zoned
        The columns of times whose cells stated their own zone, and so are UTC already.
    padded
        The columns of four digits such as 0005, which as a clock is five minutes past midnight.
    """

    conventions: Conventions = field(default_factory=Conventions)
    preamble: list[str] = field(default_factory=list)
    units: dict[Hashable, str] = field(default_factory=dict)
    zoned: set[Hashable] = field(default_factory=set)
    padded: set[Hashable] = field(default_factory=set)

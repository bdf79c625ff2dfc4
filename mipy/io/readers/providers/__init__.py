"""The layouts of text files that are known outright. The general rules for tables read the rest."""

from collections.abc import Callable
from pathlib import Path
from typing import Protocol

from mipy.io.readers.providers import (
    bodc,
    campbell,
    coops,
    dwd,
    eccc,
    fluxnet,
    iem,
    jma,
    knmi,
    meteireann,
    meteofrance,
    ndbc,
    onset,
    spotter,
    usgs,
)
from mipy.io.readers.request import Piece, Request
from mipy.io.readers.tables.conventions import Conventions
from mipy.io.readers.tables.sheet import Sheet


class Layout(Protocol):
    """A module that reads one provider's files."""

    def recognises(self, text: str) -> bool:
        """Whether the text is in this layout, as far as its first lines tell."""

    def read(self, text: str, path: Path, request: Request) -> list[Piece]:
        """The file's rows."""


#: Files that are no plain tables. The first that recognises a file reads it.
LAYOUTS: tuple[Layout, ...] = (ndbc, bodc)
#: Providers of tables that the general rules can split. Each gives None for another's table.
PROVIDERS: tuple[Callable[[Sheet], Conventions | None], ...] = tuple(
    provider.conventions
    for provider in (
        campbell,
        coops,
        dwd,
        eccc,
        fluxnet,
        iem,
        jma,
        knmi,
        meteireann,
        meteofrance,
        onset,
        spotter,
        usgs,
    )
)


def conventions(sheet: Sheet) -> Conventions | None:
    """The conventions of the provider whose table this is, however it has been saved since."""
    return next(filter(None, (provider(sheet) for provider in PROVIDERS)), None)

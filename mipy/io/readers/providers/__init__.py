"""The layouts of text files that are known outright. The general rules for tables read the rest."""

from pathlib import Path
from typing import Protocol

from mipy.io.readers.providers import ndbc
from mipy.io.readers.request import Piece, Request


class Layout(Protocol):
    """A module that reads one provider's files."""

    def recognises(self, text: str) -> bool:
        """Whether the text is in this layout, as far as its first lines tell."""

    def read(self, text: str, path: Path, request: Request) -> list[Piece]:
        """The file's rows."""


#: The first that recognises a file reads it.
LAYOUTS: tuple[Layout, ...] = (ndbc,)

"""Tide gauge files of the British Oceanographic Data Centre."""

import re
from pathlib import Path

from mipy.io.readers import tables
from mipy.io.readers.request import Piece, Request
from mipy.io.readers.tables.conventions import Conventions
from mipy.table.kinds import PASSTHROUGH

_HEADER = re.compile(r"^ *Cycle +Date +Time +(\S.*)\n *Number +yyyy.*$", re.M)
#: Improbable, null and interpolated values.
_FLAGS = {"M": "suspect", "N": "bad", "T": "unchecked"}


def recognises(text: str) -> bool:
    """Whether the text has BODC's two lines of headings."""
    return bool(_HEADER.search(text[:10_000]))


def read(text: str, path: Path, request: Request) -> list[Piece]:
    """Read the cycles, with the letters that follow their values as flags."""
    header = _HEADER.search(text)
    assert header is not None
    # Every line keeps its number, for messages.
    body = re.sub(r"(?m)^( *\d+)\)", r"\1 ", text[header.end() :])
    body = re.sub(r"(?<=/\d\d )(\d\d)\.(\d\d)\.(\d\d)(?= )", r"\1:\2:\3", body)
    levels = [name for name in header[1].split() if name.startswith(("ASLV", "Residual"))]
    known = Conventions(
        "BODC",
        zone="UTC",
        codes=(-99,),
        kinds={"Cycle": PASSTHROUGH},
        units=dict.fromkeys(levels, "m"),
        stuck=_FLAGS.get,
    )
    table = f"{text[: header.start()]}\nCycle Date Time {header[1]}{body}"
    return [tables.read_text(table, str(path), request, lambda _: known)]

"""Tables, as text or in the formats of spreadsheets and statistics packages."""

import io
from pathlib import Path

import pandas as pd

from mipy.errors import FileError
from mipy.io.read.request import Piece, Request


def read_text(text: str, name: str, request: Request) -> Piece:
    """Read comma-separated text."""
    return Piece(name, "text", pd.read_csv(io.StringIO(text)))


def read_binary(form: str, path: Path, content: bytes | None, request: Request) -> Piece:
    """Refuse a table that is not text."""
    raise FileError(f"{path} is {form}. Save it as CSV.")

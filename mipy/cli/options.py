"""Options that several commands share, and how their text becomes values."""

import ast
import csv
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from mipy.errors import FileError, OptionError

Saved = Annotated[Path, typer.Argument(help="A file that `mipy impute` wrote.")]
Force = Annotated[bool, typer.Option("--force", "-f", help="Replace an existing output.")]
Seed = Annotated[int | None, typer.Option(help="Makes the draws repeatable.")]
Variables = Annotated[
    str | None, typer.Option(metavar="A,B,...", help="Read only these variables.")
]
Kinds = Annotated[
    list[str] | None,
    typer.Option("--kind", metavar="COLUMN=KIND", help="Declare a kind, such as wdir=degrees."),
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--option", metavar="NAME=VALUE", help="Pass an option on, such as donors=10."),
]


def pairs(texts: Iterable[str] | None, flag: str) -> dict[str, str]:
    """Split each NAME=VALUE of a repeated flag."""
    found = {}
    for text in texts or ():
        name, equals, value = text.partition("=")
        if not (name and equals):
            raise OptionError(f"{flag} takes NAME=VALUE; got {text!r}.")
        found[name] = value
    return found


def settings(texts: Iterable[str] | None) -> dict[str, Any]:
    """``--option`` values: Python literals where they are, and text otherwise."""
    return {name: _literal(value) for name, value in pairs(texts, "--option").items()}


def _literal(text: str) -> Any:
    try:
        return ast.literal_eval({"true": "True", "false": "False"}.get(text, text))
    except (ValueError, SyntaxError):
        return text


def bounds(
    texts: Iterable[str] | None, flag: str = "--bounds"
) -> dict[str, tuple[float | str | None, ...]]:
    """``--bounds`` values, COLUMN=LOW:HIGH. An end is a number, a column's name, or blank."""
    found = {}
    for name, value in pairs(texts, flag).items():
        if value.count(":") != 1:
            raise OptionError(
                f"{flag} takes COLUMN=LOW:HIGH, such as rh=0:100, hs=0: or wind=0:gust; got "
                f"{name}={value}."
            )
        found[name] = tuple(_end(end) if end else None for end in value.split(":"))
    return found


def _end(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def priors(path: Path) -> dict[str, list[str | None]]:
    """The columns of a ``--priors`` file, as text, so that a label such as 007 or NA is kept."""
    import pandas as pd

    from mipy.io.files import existing_file

    try:
        frame = pd.read_csv(
            existing_file(path),
            sep=None,
            engine="python",
            dtype=str,
            na_filter=False,
            skipinitialspace=True,
            encoding="utf-8-sig",
        )
    except (ValueError, csv.Error) as error:
        if isinstance(error, FileError):
            raise
        raise FileError(
            f"Cannot read {path} as priors: {error}. Give a CSV file in UTF-8 that starts with "
            "row,column,mean,sd."
        ) from error
    return {name: [cell or None for cell in cells] for name, cells in frame.items()}


def check_output(output: Path, force: bool, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work is done, an output that cannot or should not be written."""
    from mipy.io.files import writable_path

    path = writable_path(output)
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise FileError(f"{output} is also the input. Choose another name for the output.")
    if path.exists() and not force:
        raise FileError(f"{output} exists. Choose another name, or pass --force to replace it.")

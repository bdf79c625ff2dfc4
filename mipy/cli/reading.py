"""The flags of every command that reads data files."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mipy.cli import options
from mipy.errors import OptionError

if TYPE_CHECKING:
    import pandas as pd

Files = Annotated[
    list[Path],
    typer.Argument(
        metavar="FILE...", help="netCDF, NDBC text, CSV, Excel, Parquet, Stata or SPSS files."
    ),
]


def _flag(help: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, show_default=False)


def _read_options(
    variables: options.Variables = None,
    kind: options.Kinds = None,
    freq: Annotated[
        str | None,
        _flag("none: the records as they are; native: add absent ones; auto, h, 3h, D: a grid."),
    ] = None,
    station: Annotated[list[str] | None, _flag("Read only this station.", metavar="NAME")] = None,
    qc: Annotated[
        str, _flag("Flagged values to remove: standard (the default), lenient, strict or none.")
    ] = "standard",
    wide: Annotated[bool, _flag("Put the stations side by side on one grid.", "--wide")] = False,
    na_value: Annotated[
        list[str] | None, _flag("Another code for missing.", metavar="[COLUMN=]CODE")
    ] = None,
    time: Annotated[str | None, _flag("A table's time column.", metavar="DATE[,CLOCK]")] = None,
    no_time: Annotated[bool, _flag("Do not index a table by time.", "--no-time")] = False,
    dayfirst: Annotated[
        bool | None, _flag("The order in dates such as 01/02/2024.", "--dayfirst/--monthfirst")
    ] = None,
    date_format: Annotated[str | None, _flag("Such as %y-%m-%d.")] = None,
    encoding: Annotated[str | None, _flag("Such as cp1252.")] = None,
    sep: Annotated[str | None, _flag("The separator: a character, tab or space.")] = None,
    decimal: Annotated[str | None, _flag("The decimal mark: . or ,")] = None,
    skiprows: Annotated[int | None, _flag("The number of lines above the header.")] = None,
    sheet: Annotated[str | None, _flag("The name of an Excel sheet.")] = None,
    max_cells: Annotated[int | None, _flag("Raise the limit of 100000000 cells.")] = None,
) -> dict[str, Any]:
    """The arguments of ``mipy.read`` that the flags come to."""
    if time and no_time:
        raise OptionError("--time and --no-time contradict each other. Give one of them.")
    given = {
        "variables": _names(variables),
        "kinds": options.pairs(kind, "--kind"),
        "freq": freq,
        "station": station or None,
        "qc": qc,
        "wide": wide,
        "na_values": _codes(na_value or []),
        "time": False if no_time else _names(time),
        "dayfirst": dayfirst,
        "date_format": date_format,
        "encoding": encoding,
        "sep": {"tab": "\t", "\\t": "\t", "space": " "}.get(sep or "", sep),
        "decimal": decimal,
        "skiprows": skiprows,
        "sheet": sheet,
        "max_cells": max_cells,
    }
    return {name: value for name, value in given.items() if value is not None}


def _names(text: str | None) -> list[str] | None:
    return [name.strip() for name in text.split(",") if name.strip()] if text else None


def _codes(texts: list[str]) -> dict[str | None, list[str]] | None:
    codes: dict[str | None, list[str]] = {}
    for text in texts:
        column, _, code = text.rpartition("=")
        codes.setdefault(column or None, []).append(code)
    return codes or None


def with_read_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the reading flags, which reach it as one dict named ``reading``."""
    flags = inspect.signature(_read_options).parameters
    own = [p for p in inspect.signature(command).parameters.values() if p.name != "reading"]

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        reading = _read_options(**{name: arguments.pop(name) for name in flags})
        command(**arguments, reading=reading)

    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*own, *flags.values())]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in parameters}
    return run


def read_files(files: list[Path], reading: dict[str, Any]) -> "pd.DataFrame":
    """Read as the flags ask."""
    from mipy.io import read

    return read(files, **{**reading, "freq": None} if reading.get("freq") == "none" else reading)


def absent_records(frame: "pd.DataFrame", reading: dict[str, Any]) -> int:
    """How many records are absent, if the user has not said what to do about them."""
    from mipy.io.readers.grid import count_absent

    if "freq" in reading or frame.index.dtype.kind != "M" or ".imp" in frame.columns:
        return 0
    if "station" not in frame.columns:
        return count_absent(frame.index)
    return sum(count_absent(rows.index) for _, rows in frame.groupby("station"))


def notes_on(frame: "pd.DataFrame", absent: int) -> list[str]:
    """The lines that tell what the reader left out, merged or added."""
    notes = list(frame.attrs.get("notes", ()))
    if absent:
        notes.append(f"{absent:,} records are absent; --freq native or auto makes them rows")
    return [f"note: {note}" for note in notes]

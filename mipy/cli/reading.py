"""The flags of every command that reads data files."""

import csv
import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mipy.cli import options
from mipy.errors import OptionError, listing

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
    keep_codes: Annotated[
        bool, _flag("Leave codes such as -999 as numbers.", "--keep-codes")
    ] = False,
    censored: Annotated[
        bool, _flag("Read cells such as <0.5 as censored values.", "--censored")
    ] = False,
    bad_flag: Annotated[
        list[str] | None, _flag("The values of a flag that mean bad.", metavar="FLAG=A,B,...")
    ] = None,
    time: Annotated[
        str | None, _flag("A table's time column, or its parts.", metavar="DATE[,CLOCK]")
    ] = None,
    timezone: Annotated[
        str | None, _flag("The zone of a table's clock, such as UTC-05:00 or Europe/Oslo.")
    ] = None,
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
        "keep_codes": keep_codes or None,
        "censored": censored or None,
        "bad_flags": _bad_flags(bad_flag or []),
        "timezone": timezone,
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
    """Names between commas; one that holds a comma is written in double quotes."""
    cells = next(csv.reader([text], skipinitialspace=True)) if text else None
    return [name.strip() for name in cells if name.strip()] if cells else None


def _bad_flags(texts: list[str]) -> dict[str, list[str]] | None:
    found: dict[str, list[str]] = {}
    for text in texts:
        for flag, values in options.pairs([text], "--bad-flag").items():
            found.setdefault(flag, []).extend(_names(values) or ())
    return found or None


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


def _stations(frame: "pd.DataFrame", reading: dict[str, Any]) -> "list[pd.DataFrame]":
    """Each station's records, if the user has not said how to space them."""
    if "freq" in reading or frame.index.dtype.kind != "M" or ".imp" in frame.columns:
        return []
    return [rows for _, rows in frame.groupby("station")] if "station" in frame else [frame]


def absent_records(frame: "pd.DataFrame", reading: dict[str, Any]) -> int:
    """How many records are absent, if the user has not said what to do about them."""
    from mipy.io.readers.grid import count_absent

    return sum(count_absent(rows.index) for rows in _stations(frame, reading))


def has_outages(frame: "pd.DataFrame", reading: dict[str, Any]) -> bool:
    """Whether the records are evenly spaced, and absent by accident."""
    from mipy.io.readers.grid import is_scheduled

    return all(is_scheduled(rows.index) for rows in _stations(frame, reading))


def notes_on(frame: "pd.DataFrame", absent: int, reading: dict[str, Any]) -> list[str]:
    """The lines that tell what the reader decided, left out, merged or added."""
    from mipy.io.readers.grid import slower_columns

    notes = list(frame.attrs.get("notes", ()))
    if absent:
        notes.append(f"{absent:,} records are absent; --freq native or auto makes them rows")
    for rows in _stations(frame, reading)[:1]:
        for step, names in slower_columns(rows, frame.attrs["kinds"]).items():
            notes.append(
                f"{listing(names, 6)} come only every {step}, and count as missing in between; "
                f"--freq {step} puts all columns on that step"
            )
    return [f"note: {note}" for note in notes]

"""The saved form of an imputation: one netCDF file, with no pickle. See docs/saved-files.md."""

import json
import re
from typing import Any

import numpy as np

from mipy._types import FilePath
from mipy.errors import FileError, MipyError
from mipy.io.files import NETCDF_LOCK, existing_file, replacing
from mipy.io.store.reader import Reader
from mipy.io.store.writer import Writer
from mipy.table import Cells, Entry, Log, Record

FORMAT_VERSION = 2
_VERSION_ATTRIBUTE = "mipy_format_version"
_MANIFEST = "mipy_manifest"
_PLAIN_FIELDS = ("m", "kinds", "method", "seed", "single", "traces", "version")
#: What version 2 added. A record without them is written as version 1, which any release opens.
_ROW_FIELDS = ("present", "ranks")


def save_record(record: Record, path: FilePath) -> None:
    """Write a record; an older file at ``path`` stays whole unless the new one is complete."""
    import netCDF4

    by_row = [name for name in _ROW_FIELDS if getattr(record, name) is not None]
    with replacing(path) as temporary, NETCDF_LOCK, netCDF4.Dataset(temporary, "w") as file:
        file.setncatts(
            {
                "title": "Multiple imputation",
                "source": f"mipy {record.version}, method {record.method}",
                _VERSION_ATTRIBUTE: np.int32(2 if by_row else 1),
            }
        )
        writer = Writer(file, reserved=[_MANIFEST, "imputation"])
        manifest = {"data": writer.frame(record.data, "", "row"), "cells": _cells(record, writer)}
        for name in (*_PLAIN_FIELDS, *by_row):
            manifest[name] = writer.value(getattr(record, name), name)
        manifest["settings"] = writer.value(record.settings, "settings", lenient=True)
        manifest["log"] = writer.value([vars(entry) for entry in record.log], "log", lenient=True)
        file.createVariable(_MANIFEST, str)[...] = np.array(json.dumps(manifest), object)


def _cells(record: Record, writer: Writer) -> list[dict[str, Any]]:
    described = []
    for position, cells in record.cells.items():
        name = str(record.data.columns[position])
        cell = writer.dimension(f"{name}_cell", len(cells.rows))
        both = (writer.imputations(record.m), cell)
        entry = {
            "position": position,
            "rows": writer.array(cells.rows, f"{name}_row", (cell,)),
            "values": writer.array(cells.values, f"{name}_imputed", both),
        }
        if cells.lengths is not None:
            entry["lengths"] = writer.array(cells.lengths.ravel(), f"{name}_length", both)
        described.append(entry)
    return described


def load_record(source: FilePath) -> Record:
    """Read a record, refusing a format newer than this version knows."""
    import netCDF4

    path = existing_file(source)
    try:
        with NETCDF_LOCK, netCDF4.Dataset(path) as file:
            _check_version(file, str(path))
            file.set_auto_maskandscale(False)
            return _record(json.loads(str(file[_MANIFEST][...])), Reader(file))
    except MipyError:
        raise
    except (OSError, RuntimeError, LookupError, ValueError, TypeError, AttributeError) as error:
        reason = re.sub(r"^\[Errno -?\d+\] |: '.*'$", "", str(error))
        raise FileError(
            f"{path} is damaged, or was not saved by mipy ({reason}). Give a file from "
            "`mi.save` or `mipy impute`; a data file must be read and imputed first."
        ) from error


def _check_version(file: Any, name: str) -> None:
    if _VERSION_ATTRIBUTE not in file.ncattrs():
        raise FileError(
            f"{name} is not a saved imputation. Give a file from `mi.save` or `mipy impute`; "
            "a data file must be read and imputed first."
        )
    version = int(file.getncattr(_VERSION_ATTRIBUTE))
    if version > FORMAT_VERSION:
        raise FileError(
            f"{name} has format version {version}, from a newer mipy; this one reads up to "
            f"version {FORMAT_VERSION}. Upgrade mipy to open it."
        )


def _record(manifest: dict[str, Any], reader: Reader) -> Record:
    fields = {name: reader.value(manifest[name]) for name in (*_PLAIN_FIELDS, "settings")}
    fields |= {name: reader.value(manifest.get(name)) for name in _ROW_FIELDS}
    cells = {}
    for entry in manifest["cells"]:
        rows, lengths = reader.series(entry["rows"]).to_numpy(), None
        if "lengths" in entry:
            lengths = reader.series(entry["lengths"]).to_numpy().reshape(fields["m"], -1)
        cells[entry["position"]] = Cells(rows, reader.series(entry["values"]).array, lengths)
    log = Log(Entry(**entry) for entry in reader.value(manifest["log"]))
    return Record(reader.frame(manifest["data"]), cells=cells, log=log, **fields)

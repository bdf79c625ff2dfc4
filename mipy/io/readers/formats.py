"""Telling a file's format from its content, and undoing its compression."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any

from mipy.errors import FileError, listing
from mipy.io.files import NETCDF_SIGNATURES
from mipy.io.readers import netcdf, tables
from mipy.io.readers.providers import LAYOUTS, conventions
from mipy.io.readers.request import Piece, Request
from mipy.io.readers.text import decode

#: A file may hold this many bytes, once unpacked, for each cell of the size limit.
_BYTES_PER_CELL = 10
_PACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh91AY": bz2, b"\xfd7zXZ": lzma}
_SIGNATURES = {
    **dict.fromkeys(NETCDF_SIGNATURES, "netCDF"),
    b"PAR1\x15": "Parquet",
    b"$FL2": "SPSS",
    b"$FL3": "SPSS",
    b"<stata_dta>": "Stata",
    b"\xd0\xcf\x11\xe0": "Excel",
}
_SUFFIXES = {
    **dict.fromkeys((".nc", ".nc4", ".cdf"), "netCDF"),
    ".xlsx": "Excel",
    ".parquet": "Parquet",
    ".sav": "SPSS",
}
_FOREIGN = {
    r"\s*<(!doctype html|html|head|body)": "a web page, perhaps a server's error message",
    r"\s*<\?xml": "XML",
    r'\s*(\{\s*"|\[\s*[\[{])': "JSON",
    r"%PDF": "a PDF document",
    r"GRIB\W": "GRIB",
    r"RD[XA]\d\n|X\n\x00": "R data",
    r"version https://git-lfs": "a Git LFS pointer, not the data",
    r"Error \{": "a server's error message",
}
_READABLE = "mipy reads netCDF, NDBC text, CSV, Excel, Parquet, Stata and SPSS."


def read_file(path: Path, request: Request) -> list[Piece]:
    """Read one file, whatever its name."""
    try:
        content = _unpacked(path, request)
        head = _head(path) if content is None else content[:512]
    except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        if isinstance(error, FileError):
            raise
        if isinstance(error, PermissionError):
            raise FileError(f"Cannot read {path}: permission denied. Check its owner.") from error
        raise FileError(f"{path} is cut short or damaged ({error}). Fetch it again.") from error
    form = _format(head, path)
    if form == "netCDF":
        return netcdf.read_netcdf(path, content, request)
    if form is not None:
        return [tables.read_binary(form, path, content, request, conventions)]
    if content is None:
        _check_bytes(path, path.stat().st_size, request)
        content = path.read_bytes()
    text = decode(content, str(path), request.encoding)
    for layout in LAYOUTS:
        if layout.recognises(text):
            return layout.read(text, path, request)
    return [tables.read_text(text, str(path), request, conventions)]


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(512)


def _format(head: bytes, path: Path) -> str | None:
    """The name of a binary format, or None for text."""
    for signature, form in _SIGNATURES.items():
        if head.startswith(signature):
            return form
    if head.startswith(b"PK\x03\x04"):
        return "Excel"
    if re.match(rb"[\x69-\x73][\x01\x02]\x01\x00", head):
        return "Stata"
    for pattern, what in _FOREIGN.items():
        if re.match(pattern, head.removeprefix(b"\xef\xbb\xbf").decode("latin-1"), re.I):
            raise FileError(f"{path} is {what}. {_READABLE}")
    if expected := _SUFFIXES.get(path.suffix.lower()):
        raise FileError(
            f"{path} is named as {expected} but does not begin as such a file does. "
            "Fetch it again or, if it is text, rename it to .csv."
        )
    return None


def _check_bytes(path: Path, size: int, request: Request) -> None:
    request.check_size(
        f"{path}, at {_BYTES_PER_CELL} bytes a cell,", size / _BYTES_PER_CELL, "Split the file"
    )


def _unpacked(path: Path, request: Request) -> bytes | None:
    """The content of a compressed file, and None for any other."""
    head = re.sub(rb"^BZh\d", b"BZh9", _head(path))
    for signature, packer in _PACKERS.items():
        if head.startswith(signature):
            with packer.open(path) as stream:
                return _within_limit(stream, path, request)
    if not head.startswith(b"PK\x03\x04"):
        return None
    with zipfile.ZipFile(path) as archive:
        _check_bytes(path, sum(entry.file_size for entry in archive.infolist()), request)
        names = [name for name in archive.namelist() if not re.search(r"/$|^__MACOSX", name)]
        if any(name.startswith("xl/") for name in names):
            return None
        # DWD packs each record with files that describe the station.
        products = [name for name in names if name.startswith("produkt_")]
        names = products if len(products) == 1 else names
        if len(names) != 1 or archive.getinfo(names[0]).flag_bits & 1:
            raise FileError(
                f"{path} is an archive of {listing(names, 4)}. Unpack it first. {_READABLE}"
            )
        return archive.read(names[0])


def _within_limit(stream: IO[bytes], path: Path, request: Request) -> bytes:
    # Measured first, so that a file which swells past the limit is never held in memory.
    size = 0
    while block := stream.read(io.DEFAULT_BUFFER_SIZE * 128):
        size += len(block)
        _check_bytes(path, size, request)
    stream.seek(0)
    return stream.read()

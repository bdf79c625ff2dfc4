"""Checks on paths, and writing that never leaves half a file."""

import glob
import os
import secrets
import shutil
import threading
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mipy.errors import FileError, MipyError, MissingFileError

NETCDF_SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
#: The netCDF library crashes if two threads are in it, so whoever calls it holds this.
NETCDF_LOCK = threading.RLock()


def existing_file(source: str | os.PathLike[str]) -> Path:
    """The path of a file that exists and is not empty."""
    path = Path(source).expanduser()
    if not path.exists():
        raise MissingFileError(f"There is no file {path}. Check the name and the folder.")
    if path.is_dir():
        raise FileError(f"{path} is a folder. Name a file in it.")
    if path.stat().st_size == 0:
        raise FileError(f"{path} is empty. Fetch or save it again.")
    return path


def expand(source: str | os.PathLike[str]) -> list[Path]:
    """The files that a pattern with ``*`` matches, in order; any other path as it is."""
    path = Path(source).expanduser()
    matches = sorted(glob.glob(str(path))) if "*" in str(path) and not path.exists() else []
    return [Path(match) for match in matches] or [path]


def writable_path(target: str | os.PathLike[str]) -> Path:
    """The real path of a file to be written, in a folder that exists."""
    path = Path(target).expanduser().resolve()
    if not path.parent.is_dir():
        raise MissingFileError(f"Cannot write {target}: create the folder {path.parent} first.")
    if path.exists() and not path.is_file():
        raise FileError(f"Cannot write {target}: it is not a regular file. Choose another name.")
    return path


def _temporary_stem(path: Path) -> str:
    return f".{zlib.crc32(os.fsencode(path.name)):08x}-"


def remove_leftovers(target: Path) -> None:
    """Delete the temporary files of a writer of ``target`` that was killed."""
    for leftover in target.parent.glob(f"{_temporary_stem(target)}*.mipy-part"):
        leftover.unlink(missing_ok=True)


@contextmanager
def replacing(target: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path, which takes the place of ``target`` once it is fully written."""
    path = writable_path(target)
    temporary = path.with_name(f"{_temporary_stem(path)}{secrets.token_hex(6)}.mipy-part")
    try:
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        if path.exists():
            shutil.copymode(path, temporary)
        os.replace(temporary, path)
    except MipyError:
        raise
    except (OSError, RuntimeError) as error:  # netCDF reports a full disk as a RuntimeError
        raise FileError(
            f"Cannot write {target}: {getattr(error, 'strerror', None) or error}. Check the free "
            "space and the permissions; any older file of that name is unchanged."
        ) from error
    finally:
        temporary.unlink(missing_ok=True)

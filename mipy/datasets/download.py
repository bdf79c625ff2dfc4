"""Years of buoy data from NOAA's National Data Buoy Center."""

import gzip
import os
import re
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from mipy.errors import FileError, OptionError, check_count
from mipy.io import read
from mipy.io.readers.providers.ndbc import recognises
from mipy.io.readers.request import as_list

_ARCHIVE = "https://www.ndbc.noaa.gov/data/historical/stdmet/"
_FIRST_YEAR = 1970
_TIMEOUT_SECONDS = 60


def ndbc(
    station: str | int | Iterable[str | int],
    year: int | Iterable[int],
    *,
    cache: str | os.PathLike[str] | None = None,
    url: str = _ARCHIVE,
    **options: Any,
) -> pd.DataFrame:
    """Download, cache and read NDBC's standard meteorological data for whole years.

    This has been tested only against a local server, not against NDBC's own.

    Parameters
    ----------
    station, year
        One or several of each, such as 44014 and ``range(2015, 2017)``.
    cache
        The folder that keeps the files; by default, the ``MIPY_CACHE`` environment variable or
        else the user's cache folder. A file that is there is not fetched again.
    url
        The folder on the server, for a mirror.
    **options
        Passed to [`mipy.read`][].

    Returns
    -------
    DataFrame
        The years joined into one record, as from [`mipy.read`][].

    Raises
    ------
    OptionError
        For a name that cannot be a station's, or a year before the archive begins.
    FileError
        If a file is not in the archive, or cannot be downloaded whole.
    """
    import pooch

    stations, years = [str(name).lower() for name in as_list(station) or ()], as_list(year) or []
    if not stations or not all(re.fullmatch(r"[a-z0-9]{4,7}", name) for name in stations):
        raise OptionError(
            f"station must be an NDBC name such as 44014 or 'BUZM3'; got {station!r}."
        )
    for number in years or [year]:
        check_count("year", number, least=_FIRST_YEAR)
    folder = Path(cache or os.environ.get("MIPY_CACHE") or pooch.os_cache("mipy")).expanduser()
    paths = {
        name.upper(): [_fetch(url, f"{name}h{number}.txt.gz", folder / "ndbc") for number in years]
        for name in stations
    }
    return read(paths, **options)


def _fetch(url: str, name: str, folder: Path) -> Path:
    import pooch

    address = f"{url.rstrip('/')}/{name}"

    def download(address: str, target: str, _: Any) -> None:
        # pooch moves the file into the cache only after this returns, so a bad one never gets in.
        hooks = {"response": _keep_packed}
        pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS, hooks=hooks)(address, target, None)
        content = _whole(Path(target).read_bytes())
        if content is None:
            raise FileError(f"{address} did not send a whole NDBC file. Try again later.")
        Path(target).write_bytes(content)

    # NDBC publishes no checksums, and pooch would log advice about that for every file.
    logger = pooch.get_logger()
    level = logger.level
    logger.setLevel("WARNING")
    try:
        return Path(pooch.retrieve(address, None, name, folder, downloader=download))
    except FileError:
        raise
    except OSError as error:
        if getattr(getattr(error, "response", None), "status_code", None) == 404:
            raise FileError(
                f"There is no {address}. Check the station and the year: a year is archived "
                "only after its end."
            ) from error
        raise FileError(
            f"Cannot download {address} into {folder} ({error}). Check the connection and the "
            "folder, or fetch the file yourself and pass it to mipy.read."
        ) from error
    finally:
        logger.setLevel(level)


def _keep_packed(response: Any, **_: Any) -> None:
    """Take the bytes as they were sent. If they are unpacked on the way, a cut does not show."""
    if response.raw.headers.get("Content-Encoding", "").lower() in ("gzip", "x-gzip"):
        del response.raw.headers["Content-Encoding"]


def _whole(content: bytes) -> bytes | None:
    """The file, packed once, if all of it came. A server may pack it again, or unpack it."""
    try:
        while content.startswith(b"\x1f\x8b"):
            content = gzip.decompress(content)
    except (OSError, EOFError, zlib.error):
        return None
    whole = content.endswith(b"\n") and recognises(content[:2000].decode("latin-1"))
    return gzip.compress(content) if whole else None

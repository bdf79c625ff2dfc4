"""What ``mipy impute`` was asked to do, with the defaults that suit a buoy file."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from mipy import api
from mipy.cli.reading import absent_records, has_outages, notes_on, read_files
from mipy.errors import DataError, MipyWarning, listing
from mipy.mi import MI

#: In files of these formats, a record that is absent is an outage, however unevenly the rest come.
_INSTRUMENT_FORMATS = {"NDBC", "netCDF", "ERDDAP CSV"}
#: Absent records become rows unasked only while they are no more than this many to each record.
_MOST_ABSENT = 1


@dataclass(frozen=True)
class Request:
    """The arguments of ``mipy.read``, the ``--by`` flag, and the arguments of ``mipy.impute``."""

    reading: dict[str, Any]
    by: str | None
    arguments: dict[str, Any]

    def read(self, files: list[Path]) -> tuple[pd.DataFrame, list[str]]:
        """The files' rows, with an empty one for each record lost in an outage; and notes."""
        frame = read_files(files, self.reading)
        if not frame.drop(columns="station", errors="ignore").notna().any(axis=None):
            flagged = "removed" in frame.attrs
            raise DataError(
                f"There is no observed value to learn from in {listing(map(str, files))}. "
                + ("All are flagged; --qc none keeps them." if flagged else "Choose other data.")
            )
        absent = absent_records(frame, self.reading)
        formats = set(frame.attrs["source"]["format"].split(", "))
        few = 0 < absent <= _MOST_ABSENT * len(frame)
        if few and (formats <= _INSTRUMENT_FORMATS or has_outages(frame, self.reading)):
            with warnings.catch_warnings(action="ignore", category=MipyWarning):  # given just above
                frame, absent = read_files(files, {**self.reading, "freq": "native"}), 0
        notes = notes_on(frame, absent, self.reading)
        if self.by is None and (by := self.groups(frame)):
            notes.append(f"note: each of the {frame[by].nunique()} stations is imputed on its own")
        return frame, notes

    def impute(self, frame: pd.DataFrame, workers: Any, progress: bool | None = None) -> MI:
        """Impute what ``read`` gave."""
        by = self.groups(frame)
        return api.impute(frame, by=by, workers=workers, progress=progress, **self.arguments)

    def groups(self, frame: pd.DataFrame) -> str | None:
        """The ``by`` of ``mipy.impute``: unasked, a time series' stations unless side by side."""
        if self.by is None and "station" in frame.columns and frame.index.dtype.kind == "M":
            return None if self.arguments.get("neighbours") else "station"
        return None if self.by == "none" and self.by not in frame.columns else self.by

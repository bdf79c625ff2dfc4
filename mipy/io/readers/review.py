"""Telling the user what was removed, and what stays in doubt."""

from collections.abc import Hashable

import pandas as pd

from mipy.errors import DataWarning, DirectionWarning, listing, warn
from mipy.io.readers.meaning import codes
from mipy.io.readers.meaning.verdicts import unknown_flags_message
from mipy.io.readers.request import Piece, Request, shell
from mipy.table.kinds import PASSTHROUGH, as_floats
from mipy.table.stations import STATION


def possible_codes(piece: Piece, request: Request) -> dict[Hashable, list[str]]:
    """The usual codes for missing that are still there, far from the rest of their column."""
    found: dict[Hashable, list[str]] = {}
    for name, column in () if request.keep_codes else piece.frame.items():
        measured = column.dtype.kind in "fiu" and piece.kinds.get(name) != PASSTHROUGH
        stranded = codes.stranded(as_floats(column)) if measured and name != STATION else {}
        left = [code for code in stranded if not codes.means_unlimited(name, code)]
        if left and column.count() > 2:
            found[name] = [codes.spelled(code) for code in sorted(left)]
    return found


def warn_of_codes(found: dict[Hashable, list[str]], whole: Piece) -> None:
    """Point out the ``possible_codes``, with the options that settle the matter."""
    if not found:
        return
    argument = ", ".join(f"{name!r}: [{', '.join(own)}]" for name, own in found.items())
    flags = " ".join(
        shell("--na-value", f"{name}={code}") for name, own in found.items() for code in own
    )
    warn(
        f"In {whole.name}, {listing(found)} may hold codes for missing, which were read as "
        f"numbers. If so, pass na_values={{{argument}}} ({flags}); if not, keep_codes=True "
        "(--keep-codes).",
        DataWarning,
    )


def warn_of_removals(frame: pd.DataFrame, whole: Piece) -> None:
    """Report, in one warning, the values that flags and codes made missing."""
    removed = {name: counts for name, counts in whole.removed.items() if counts}
    if not removed:
        return
    parts = [
        f"{name} {' and '.join(f'{count:,} {reason}' for reason, count in counts.items())}"
        for name, counts in removed.items()
    ]
    more = f"; and {len(parts) - 8} more columns, in attrs['removed']" if parts[8:] else ""
    emptied = [name for name in removed if name in frame.columns and frame[name].isna().all()]
    every = f" That is every value of {listing(emptied)}." if emptied else ""
    reasons = {reason for counts in removed.values() for reason in counts}
    coded = {reason for reason in reasons if reason.startswith(codes.CODED)}
    flagged = any("valid range" not in reason for reason in reasons - coded)
    remedy = " To keep flagged values, pass qc='none' (--qc none)." if flagged else ""
    remedy += " To keep codes as numbers, pass keep_codes=True (--keep-codes)." if coded else ""
    warn(
        f"In {whole.name}, values were made missing: {'; '.join(parts[:8])}{more}.{every}{remedy}",
        DataWarning,
    )


def warn_of_doubts(whole: Piece) -> None:
    """Report the flags that were not understood, and the columns that may be directions."""
    if whole.unknown_flags:
        warn(unknown_flags_message(whole), DataWarning)
    if doubts := {n: kind for n, kind in whole.possible_directions.items() if n not in whole.kinds}:
        flags = " ".join(shell("--kind", f"{name}={kind}") for name, kind in doubts.items())
        warn(
            f"In {whole.name}, {listing(doubts)} may be a direction, and was read as an ordinary "
            f"number. Declare it with kinds={doubts!r} ({flags}), or as 'continuous' if it is not "
            "one.",
            DirectionWarning,
        )

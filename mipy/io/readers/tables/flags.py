"""Quality flags in a table: which columns they are, whose they are, and what they remove."""

import re
from collections.abc import Hashable, Iterator

import numpy as np
import pandas as pd

from mipy.errors import listing
from mipy.io.readers.meaning import verdicts
from mipy.io.readers.request import POLICIES, Piece, Request
from mipy.io.readers.tables import preamble
from mipy.io.readers.tables.conventions import Clues, Scale
from mipy.io.readers.tables.times.names import bare
from mipy.table.kinds import PASSTHROUGH, as_floats

#: These words mean a flag wherever they stand.
_SURE = r"qc|qa|qf|qartod|q?flags?|flg|qflg|subflag|quality control|qualifiers?|kennung|vlag"
#: These do so alone, or with the name of a column: "air quality" may be measured.
_QUALITY = (
    r"qual|quality|qualite|qualitat|qualitaet|qualita|calidad|qualidade|kvalitet\w*|kwaliteit"
)
#: These do so only with the name of a column.
_BESIDE = r"q|cd|status|symbol|ind|indicator|grade|validity|validacion|attributes"
_FILLER = r"data|codes?|value|agg|aggregate|primary|level|fill|error|sensor|bad|valid|record|\d"
_MOST_VALUES = 40
#: For each flag, the columns that it judges, and its scale if the provider's is known.
Flags = dict[Hashable, tuple[list[Hashable], Scale | None]]


def find_flags(piece: Piece, clues: Clues, request: Request) -> Flags:
    """Find the flags, and pass them through."""
    frame, conventions = piece.frame, clues.conventions
    known = {name: own for name, own in conventions.flags.items() if name in frame.columns}
    found: Flags = {
        name: (owners, None)
        for name, owners in _flags(piece, request)
        if name not in conventions.kinds
    }
    found |= known
    piece.flags += found
    piece.kinds |= dict.fromkeys(found, PASSTHROUGH)
    if wanted := list(filter(request.wants, found)):
        piece.notes.append(f"flags are passed through: {listing(wanted, 4)}")
    return found


def apply_flags(found: Flags, piece: Piece, clues: Clues, request: Request) -> None:
    """Make missing the values that the ``qc`` policy rejects."""
    legend = preamble.flag_legend(clues.preamble) if found else {}
    for flag, (owners, scale) in found.items() if POLICIES[request.qc] else ():
        judged = [name for name in owners if _is_measured(name, piece) and request.wants(name)]
        _apply(piece, flag, judged, scale, legend, request)


def _is_measured(name: Hashable, piece: Piece) -> bool:
    numeric = name in piece.frame.columns and piece.frame[name].dtype.kind in "fiu"
    return numeric and piece.kinds.get(name) != PASSTHROUGH


def _flags(piece: Piece, request: Request) -> Iterator[tuple[Hashable, list[Hashable]]]:
    """Each flag, and the columns that it judges: its namesake, its neighbour or all."""
    frame = piece.frame
    stems = {name: bare(name) for name in frame.columns}
    owners = {stem.replace(" ", ""): name for name, stem in reversed(stems.items())}
    nameless = []
    for name, stem in stems.items():
        if request.kinds.get(name, PASSTHROUGH) != PASSTHROUGH:
            continue
        rest = re.sub(rf"\b({_SURE}|{_QUALITY}|{_BESIDE})\b", "", stem)
        short = re.sub(rf"\b({_FILLER})\b", "", rest).strip()
        # Some providers run the two together, as in QFF and TEMPQC.
        keys = [rest, short] if rest != stem else [re.sub(r"^q|(qc|flag)$", "", stem)]
        keys = [key.replace(" ", "") for key in keys if key.strip()]
        owner = next((owners[key] for key in keys if owners.get(key, name) != name), None)
        alike = [
            n for n, other in stems.items() if short and other.startswith(f"{short} ") and n != name
        ]
        sure, said = (re.search(rf"\b({words})\b", stem) for words in (_SURE, _QUALITY))
        if owner is not None and (sure or _holds_marks(frame[name])):
            yield name, [owner]
        elif not short and (sure or (said and _holds_marks(frame[name]))):
            nameless.append(name)
        # A "holiday flag" is a variable like any other.
        elif sure and (alike or sure[0] not in ("flag", "flags")):
            yield name, alike or list(frame.columns)
    for name in nameless:
        before = list(frame.columns[: frame.columns.get_loc(name)])[-1:]
        yield name, before if nameless[1:] else list(frame.columns)


def _holds_marks(column: pd.Series) -> bool:
    """Whether a column has few values, and these are digits, short codes or verdicts."""
    labels = [verdicts.label(value) for value in column.dropna().unique()[: _MOST_VALUES + 1]]
    if column.dtype.kind in "fiu":
        return all(re.fullmatch(r"-?\d|-?9+", text) for text in labels)
    short = all(len(text) <= 4 or verdicts.verdict_of(text) for text in labels)
    return short and len(labels) <= _MOST_VALUES


def _apply(
    piece: Piece,
    flag: Hashable,
    judged: list[Hashable],
    scale: Scale | None,
    legend: dict[str, str],
    request: Request,
) -> None:
    frame = piece.frame
    which, distinct = pd.factorize(frame[flag])
    labels = [verdicts.label(code) for code in distinct]
    # A mark on a value that is missing anyway needs no reading.
    counts = np.bincount(which[frame[judged].notna().any(axis=1)] + 1, minlength=len(labels) + 1)
    used = {text: int(count) for text, count in zip(labels, counts[1:], strict=True) if count}
    if (bad := verdicts.stated_bad(flag, request)) is not None:
        said: dict[str, str | None] = {text: "bad" if text in bad else "good" for text in used}
    elif scale is not None:
        said = {text: scale(text) for text in used}
    else:
        said = _by_general_rules(piece, flag, used, legend, marks_few=bool(counts[0]))
    if unknown := [
        text
        for text in sorted(used, key=lambda text: (text == "0", used[text]))
        if said[text] is None
    ]:
        verdicts.doubt_flag(piece, flag, unknown)
    for verdict in POLICIES[request.qc]:
        hit = np.array([*(said.get(text) == verdict for text in labels), False])[which]
        for name in judged if hit.any() else ():
            values = as_floats(frame[name]).copy()
            piece.remove(name, values, hit, f"flagged {verdict}")
            frame[name] = values


def _by_general_rules(
    piece: Piece, flag: Hashable, counts: dict[str, int], legend: dict[str, str], marks_few: bool
) -> dict[str, str | None]:
    """By the file's legend, the flag's own words, or the scale that ocean services share."""
    if any(text in legend for text in counts):
        return {text: legend.get(text) or verdicts.verdict_of(text) for text in counts}
    common = verdicts.common_scale(counts, qartod=bool(re.search("qartod|qc agg", bare(flag))))
    # That scale marks every value, most of them with 1, and keeps 9 for those that are missing.
    usual = len(counts) < 2 or max(counts, key=counts.__getitem__) in ("1", "2")
    if marks_few or not usual or "9" in counts or not re.search(rf"qc|\b({_SURE})\b", bare(flag)):
        common = {"0": "good"} if set(counts) == {"0"} else {}
    elif common and len(counts) > 1:
        piece.notes.append("flags of digits were read on the common scale: 3 is suspect, 4 bad")
    return {text: common.get(text) or verdicts.verdict_of(text) for text in counts}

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
#: These do so alone, or with the name of a column: "air quality" and "status" may be measured.
_LIKELY = (
    r"q|qual|quality|qualite|qualitat|qualitaet|qualita|calidad|qualidade|kvalitet\w*|kwaliteit|"
    r"cd|status|symbol|ind|indicator|grade|validity|validacion|attributes|品質情報"
)
_FILLER = r"data|code|codes|value|agg|aggregate|primary|level|\d"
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
        sure = re.search(rf"\b({_SURE})\b", stem)
        rest = re.sub(rf"\b({_SURE}|{_LIKELY})\b", "", stem)
        short = re.sub(rf"\b({_FILLER})\b", "", rest).replace(" ", "")
        # Some providers run the two together, as in QFF and TEMPQC.
        joined = re.sub(r"^q|(qc|flag)$", "", stem.replace(" ", ""))
        keys = [rest.replace(" ", ""), short] if rest != stem else []
        owner = next((owners[k] for k in [*keys, joined] if owners.get(k, name) != name), None)
        if not (sure or owner is not None or (rest != stem and not short)):
            continue
        if not sure and not _holds_marks(frame[name], strict=owner is None or rest == stem):
            continue
        if owner is not None:
            yield name, [owner]
        else:
            nameless.append((name, short))
    for name, short in nameless:
        before = list(frame.columns[: frame.columns.get_loc(name)])[-1:]
        alike = [n for n, stem in stems.items() if short and short in stem.split() and n != name]
        whole = not short and sum(not other for _, other in nameless) == 1
        yield name, list(frame.columns) if whole else alike or before


def _holds_marks(column: pd.Series, strict: bool) -> bool:
    """Whether a column has few values, and these are words or whole numbers."""
    values = column.dropna().unique()
    if column.dtype.kind == "f" and (values % 1 != 0).any():
        return False
    if not strict or column.dtype.kind not in "fiu":
        short = (
            column.dtype.kind != "O"
            or not strict
            or all(
                len(str(text)) <= 3 or verdicts.verdict_of(text) for text in values[:_MOST_VALUES]
            )
        )
        return len(values) <= _MOST_VALUES and short
    # One value, which says that all is well, fills most of a flag.
    return (len(values) <= 10 and not (column.value_counts(normalize=True) < 0.6).all()) or not len(
        values
    )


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
        said = _by_general_rules(flag, used, legend, marks_few=bool(counts[0]))
    if unknown := [text for text in sorted(used, key=used.__getitem__) if said[text] is None]:
        verdicts.doubt_flag(piece, flag, unknown)
    for verdict in POLICIES[request.qc]:
        hit = np.array([*(said.get(text) == verdict for text in labels), False])[which]
        for name in judged if hit.any() else ():
            values = as_floats(frame[name]).copy()
            piece.remove(name, values, hit, f"flagged {verdict}")
            frame[name] = values


def _by_general_rules(
    flag: Hashable, counts: dict[str, int], legend: dict[str, str], marks_few: bool
) -> dict[str, str | None]:
    """By the file's legend, the flag's own words, or the scale that ocean services share."""
    if any(text in legend for text in counts):
        return {text: legend.get(text) or verdicts.verdict_of(text) for text in counts}
    common = verdicts.common_scale(counts, qartod=bool(re.search("qartod|qc agg", bare(flag))))
    # That scale marks every value, and most of them with 1.
    if marks_few or (len(counts) > 1 and max(counts, key=counts.__getitem__) not in ("1", "2")):
        common = {"0": "good"} if set(counts) == {"0"} else {}
    return {text: common.get(text) or verdicts.verdict_of(text) for text in counts}

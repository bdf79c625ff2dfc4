"""What the numbers of a table mean: its codes for missing, its directions, and the other kinds."""

import re
from collections.abc import Hashable

import numpy as np

from mipy._types import Floats
from mipy.errors import listing
from mipy.io.readers.meaning import codes, kind_of, position_axis
from mipy.io.readers.meaning.directions import find_direction
from mipy.io.readers.meaning.units import angle_unit
from mipy.io.readers.request import Piece, Request
from mipy.io.readers.tables import preamble
from mipy.io.readers.tables.conventions import Clues
from mipy.table.kinds import LEVEL_KINDS, PASSTHROUGH, as_floats, period_of
from mipy.table.names import plain_words

_SPEED = re.compile(r"speed|spd|\b(ws|ff|f|vel\w*|vitesse)\b|geschwindigkeit|snelheid|hastighet")


def _numeric(piece: Piece) -> dict[Hashable, Floats]:
    return {name: as_floats(c) for name, c in piece.frame.items() if c.dtype.kind in "fiu"}


def _remove(piece: Piece, name: Hashable, found: list[float], request: Request) -> None:
    values = as_floats(piece.frame[name])
    if found and not request.keep_codes and np.isin(values, found).any():
        values = values.copy()
        codes.remove(piece, name, values, found, request)
        piece.frame[name] = values


def remove_codes(piece: Piece, clues: Clues, request: Request) -> None:
    """Make missing the codes that the provider or the file states, and those beyond doubt."""
    known = clues.conventions
    stated = [*known.codes, *preamble.stated_codes(clues.preamble)]
    columns = {
        name: values
        for name, values in _numeric(piece).items()
        if request.kinds.get(name) not in (*LEVEL_KINDS, PASSTHROUGH) and name != "station"
        if piece.kinds.get(name) != PASSTHROUGH or position_axis(name, piece.units.get(name, ""))
    }
    found = {name: codes.sure_codes(name, values) for name, values in columns.items()}
    shared = {codes.spelled(code) for own in [stated, *found.values()] for code in own}
    for name, values in columns.items():
        own = codes.sure_codes(name, values, shared) if shared else []
        # A stated 999 may be the code of one column and a reading of another.
        own += [code for code in stated if code < 0 or code in known.codes]
        _remove(piece, name, list(dict.fromkeys([*own, *known.own_codes.get(name, ())])), request)
    traced = [name for name, code in known.traces.items() if code in columns.get(name, ())]
    if traced and not request.keep_codes:
        for name in traced:
            piece.frame[name] = piece.frame[name].replace(known.traces[name], 0)
        piece.notes.append(f"the code for a trace was read as 0 in {listing(traced)}")


def declare_kinds(piece: Piece, request: Request) -> None:
    """Give a kind to each numeric column of which something is known."""
    found: dict[str, list[Hashable]] = {}
    for name, values in _numeric(piece).items():
        if name in piece.kinds or name in request.kinds or name == "station":
            continue
        unit, text = piece.units.get(name, ""), piece.attributes.get(name, {}).get("long_name", "")
        direction = find_direction(values, unit, name, text) if piece.timed else None
        if direction and direction.grounds:
            piece.kinds[name] = direction.kind
            found.setdefault(direction.grounds, []).append(name)
            _remove(piece, name, list(direction.codes), request)
        elif direction:
            if request.wants(name):
                piece.possible_directions[name] = direction.kind
        elif unit or piece.timed:
            # In a series, a unit of angle that makes no direction is some other angle's.
            kind = kind_of(values, unit, name, text if piece.timed else "", by_name=piece.timed)
            if piece.timed and angle_unit(unit) and period_of(kind):
                kind = None
            # An event that is noted as 0 or 1 has no size.
            if kind and not unit and np.isin(values[~np.isnan(values)], (0, 1)).all():
                kind = None
            if kind:
                piece.kinds[name] = kind
    for grounds, names in found.items():
        if wanted := list(filter(request.wants, names)):
            piece.notes.append(f"a direction, by {grounds}: {listing(wanted, 8)}")
    if piece.timed:
        _calms(piece, request)


def _calms(piece: Piece, request: Request) -> None:
    """Where north is written 360, a direction of 0 at a speed of 0 is the code for a calm."""
    if not any(map(period_of, {*piece.kinds.values(), *request.kinds.values()})):
        return
    columns = _numeric(piece)
    periods = {
        name: period_of(request.kinds.get(name) or piece.kinds.get(name)) for name in columns
    }
    speeds = [v for n, v in columns.items() if not periods[n] and _SPEED.search(plain_words(n))]
    for name, values in columns.items():
        if periods[name] not in (36, 360) or not request.wants(name):
            continue
        zero, gaps = values == 0, np.isnan(values)
        # A vane that reports both 0 and 360 for north does so in any wind.
        both = zero.any() and (values == periods[name]).any()
        if both and any((speed[zero] == 0).mean() > 0.9 for speed in speeds):
            _remove(piece, name, [0], request)
            gaps = np.isnan(as_floats(piece.frame[name]))
        if calm := max((int((speed[gaps] == 0).sum()) for speed in speeds), default=0):
            piece.notes.append(f"{name!r} is missing in {calm:,} calms, where draws mean nothing")

"""Quality flags: which variables are flags, whose they are, and what they say."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Bools
from mipy.io.readers.meaning import named_as_flag
from mipy.io.readers.meaning.verdicts import common_scale, label, verdict_of
from mipy.io.readers.netcdf.variable import Variable
from mipy.table.names import words

_FLAG_ATTRIBUTES = ("flag_values", "flag_masks", "flag_meanings", "flag_meaning")
_BOOKKEEPING = re.compile(r"\b(quality|source|flags?|alarm|code|(source|file) index)$|^quality ch")
_SUFFIXES = ("_qc", "_quality_control", "_qc_agg", "_qartod", "_flag", "_flags", "_qf", "qc")
#: PMEL's scale, for variables whose EPIC code is 5000 more than their measurement's.
_EPIC_SCALE = {"0": "bad", "1": "good", "2": "good", "3": "good", "4": "suspect", "5": "bad"}
_EPIC_FLAG = re.compile(r"Q[A-Z]*_5\d{3}")


def is_flag(variable: Variable) -> bool:
    """Whether a variable describes other values, and is no measurement itself."""
    if any(attribute in variable.attrs for attribute in _FLAG_ATTRIBUTES):
        return True
    if variable.text("standard_name").endswith("_flag") or named_as_flag(variable.name):
        return True
    unitless = variable.text("units").lower() in ("", "1", "unitless", "none")
    return unitless and bool(_BOOKKEEPING.search(words(variable.text("long_name"))))


def flags_of(variable: Variable, variables: Mapping[str, Variable]) -> list[Variable]:
    """A variable's flags: those it names, or else those that are named after it."""
    found = _ancillary(variable, variables)
    if not found:
        own, title = variable.name.lower(), words(variable.text("long_name"), "quality")
        names = {f"qc_{own}", f"q_{own}", *(own + suffix for suffix in _SUFFIXES)}
        found = [
            other
            for other in variables.values()
            if other.name.lower() in names
            or (_EPIC_FLAG.fullmatch(other.name) and words(other.text("long_name")) == title)
        ]
    # A flag's own flag gives the reason for a verdict, and is not one.
    reasons = {reason.name for flag in found for reason in _ancillary(flag, variables)}
    return [
        flag
        for flag in found
        if flag.name not in reasons
        and all(dim in variable.dims for dim in flag.long_dims)
        and flag.dtype.kind in "fiubSUO"
    ]


def _ancillary(variable: Variable, variables: Mapping[str, Variable]) -> list[Variable]:
    names = re.split(r"[\s,]+", variable.text("ancillary_variables"))
    return [variables[name] for name in names if name in variables and is_flag(variables[name])]


def codes_of(flag: Variable, owner: Variable, picks: Mapping[str, Any]) -> np.ndarray:
    """A flag's values: floats with NaN where it has none, or else text."""
    if flag.dtype.kind in "fiub":
        return flag.numbers(picks)[0].astype(float)
    # One character for each value makes no string along the last dimension.
    return flag.strings(picks, joined=not set(flag.dims[-1:]) <= set(owner.dims))


def verdicts(
    flag: Variable, codes: np.ndarray, about: Mapping[str, Any], bad: set[str] | None
) -> dict[str, Bools]:
    """Which values are "bad", "suspect", "unchecked", or flagged in a way that is "unknown".

    ``bad`` holds the flag's bad values, if the caller has named them.
    """
    places, distinct = pd.factorize(codes.ravel())
    labels = [label(code) for code in distinct]
    if bad is not None:
        said: list[set[str | None]] = [{"bad" if text in bad else "good"} for text in labels]
    else:
        counts = dict(zip(labels, np.bincount(places + 1)[1:], strict=True))
        judge = _scale(flag, about, {text: n for text, n in counts.items() if text})
        said = [judge(text) if text else {"unchecked"} for text in labels]
    said.append({"unchecked"})
    said = [own - {None} if own & {"bad", "suspect"} else own for own in said]
    return {
        verdict or "unknown": np.array([verdict in own for own in said])[places].reshape(
            codes.shape
        )
        for verdict in ("bad", "suspect", "unchecked", None)
    }


def _scale(
    flag: Variable, about: Mapping[str, Any], counts: Mapping[str, int]
) -> Callable[[str], set[str | None]]:
    """From a flag's value to its verdicts, of which a field of bits may give several."""
    assessments = _items(flag, "flag_assessments")
    meanings = assessments or _items(flag, "flag_meanings", "flag_meaning")
    said = [verdict_of(meaning) for meaning in meanings]
    values = [label(value) for value in _items(flag, "flag_values", "flag_value")]
    masks, attrs = flag.listed("flag_masks"), {**about, **flag.attrs}
    table: Mapping[str, str | None]
    if len(masks):
        states = flag.listed("flag_values") if len(values) == len(masks) else [None] * len(masks)
        return partial(_bits, list(zip(map(int, masks), states, said, strict=False)))
    if values and meanings:
        table = {"0": "good"} if assessments else {}
        table = {**table, **dict(zip(values, said, strict=False))}
        # SeaDataNet states the bytes of its characters, and some files hold the characters.
        if flag.dtype.kind in "SOU" and all(v.isdigit() and 48 <= int(v) < 127 for v in values):
            table = {**{chr(int(value)): own for value, own in table.items()}, **table}
    elif numbered := _assessed(flag.attrs, "flag"):
        table = {"0": "good", **{str(number): own for number, own in numbered.items()}}
    elif bits := _assessed(attrs, "bit"):
        return partial(_bits, [(1 << bit - 1, None, own) for bit, own in bits.items()])
    elif _EPIC_FLAG.fullmatch(flag.name):
        table = _EPIC_SCALE
    else:
        described = f"{flag.name} {flag.text('standard_name')} {flag.text('long_name')}".lower()
        qartod = bool(re.search(r"qartod|(aggregate|test)_quality_flag|qc_agg", described))
        table = common_scale(counts, qartod) or {text: verdict_of(text) for text in counts}
    return lambda text: {table.get(text)}


def _bits(tests: list[tuple[int, Any, str | None]], text: str) -> set[str | None]:
    if not text.lstrip("-").isdigit():
        return {None}
    said, left = set(), int(text)
    for mask, state, verdict in tests:
        field = int(text) & mask
        if field != 0 if state is None else field == state:
            said.add(verdict)
        left &= ~mask
    return said | {None} if left > 0 else said


def _items(flag: Variable, *attributes: str) -> list[Any]:
    """An attribute's entries, whether it is a list or one text."""
    value: Any = next((flag.attrs[name] for name in attributes if name in flag.attrs), [])
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    if isinstance(value, str):
        return [re.sub(r"(?<=\d)[bBsSL]$", "", item) for item in re.findall(r"[^\s,;\[\]]+", value)]
    return [v.decode() if isinstance(v, bytes) else v for v in np.atleast_1d(value).tolist()]


def _assessed(attrs: Mapping[str, Any], what: str) -> dict[int, str | None]:
    """ARM's description of each "bit" or "flag" value, in the file's attributes or the flag's."""
    matches = ((re.fullmatch(rf"(?:qc_)?{what}_(\d+)_assessment", key), key) for key in attrs)
    return {int(match[1]): verdict_of(attrs[key]) for match, key in matches if match}

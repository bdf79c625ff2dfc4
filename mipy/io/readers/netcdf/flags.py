"""Quality flags: which variables are flags, whose they are, and what they say."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from mipy._types import Bools
from mipy.io.readers.meaning import named_as_flag
from mipy.io.readers.netcdf.variable import Variable
from mipy.table.names import words

_FLAG_ATTRIBUTES = ("flag_values", "flag_masks", "flag_meanings", "flag_meaning")
_BOOKKEEPING = re.compile(r"\b(quality|source|flags?|alarm|code|(source|file) index)$|^quality ch")
_SUFFIXES = ("_qc", "_quality_control", "_qc_agg", "_qartod", "_flag", "_flags", "_qf", "qc")
#: Tried in order on each of ``flag_meanings``; a meaning that matches none is good.
_VERDICTS = {
    "unchecked": r"\b(no qc|no quality|not (evaluated|checked|tested|assessed|applied)|unchecked|"
    r"unknown|untested|interpolated|estimated)\b",
    "good": r"\b(no|not) (bad|errors?|fail\w*|spikes?|suspect)\b|\b(fixed|corrected)\b",
    "suspect": r"suspect|suspicious|questionable|doubtful|dubious|probably bad|correctable|"
    r"indeterminate|inconsistent|spike|poor",
    "bad": r"\b(bad|fail\w*|missing|invalid|erroneous|errors?|reject\w*|wrong|\w*fault\w*(?<!"
    r"default)|nonfunctional|malfunction|incorrect)\b|(out of|outside)\b.*range",
}
#: The scale that OceanSITES, Argo, SeaDataNet and QARTOD share.
_COMMON_SCALE = {0: "unchecked", 3: "suspect", 4: "bad", 8: "unchecked", 9: "bad"}
#: PMEL's scale, for variables whose EPIC code is 5000 more than their measurement's.
_EPIC_SCALE = {0: "bad", 4: "suspect", 5: "bad"}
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
        and all(d in variable.dims or n == 1 for d, n in zip(flag.dims, flag.shape, strict=True))
        and (flag.dtype.kind in "fiub" or flag.dtype == "S1")
    ]


def _ancillary(variable: Variable, variables: Mapping[str, Variable]) -> list[Variable]:
    names = re.split(r"[\s,]+", variable.text("ancillary_variables"))
    return [variables[name] for name in names if name in variables and is_flag(variables[name])]


def codes_of(flag: Variable, picks: Mapping[str, Any]) -> np.ndarray:
    """A flag's values as floats, NaN where it has none. Some providers write digits as text."""
    if flag.dtype.kind != "S":
        return flag.numbers(picks)[0].astype(float)
    digits = np.ascontiguousarray(flag.raw(picks)).view("u1") - 48.0
    return np.where((digits >= 0) & (digits <= 9), digits, np.nan)


def verdicts(
    flag: Variable, codes: np.ndarray, about: Mapping[str, Any]
) -> dict[str, Bools] | None:
    """Which values are "bad", "suspect" or "unchecked"; None if the flag's scale is unknown."""
    meanings = re.split(r"[\s,]+", flag.text("flag_meanings", "flag_meaning"))
    if isinstance(flag.attrs.get("flag_meanings"), list):
        meanings = list(flag.attrs["flag_meanings"])
    values, masks = flag.listed("flag_values", "flag_value"), flag.listed("flag_masks")
    known = ~np.isnan(codes)
    bits = np.nan_to_num(codes).astype(np.int64)
    tests: list[tuple[str, Bools]] = []
    if len(masks):
        assessments = flag.text("flag_assessments").split()
        for place, (mask, meaning) in enumerate(zip(masks, meanings, strict=False)):
            field = bits & int(mask)
            hit = field == values[place] if len(values) == len(masks) else field != 0
            tests.append((_verdict((assessments[place:] or [meaning])[0]), hit & known))
    elif len(values) and any(meanings):
        tests = [(_verdict(m), codes == value) for value, m in zip(values, meanings, strict=False)]
    elif assessed := _assessed_bits({**about, **flag.attrs}):
        tests = [(verdict, bits >> (bit - 1) & 1 == 1) for bit, verdict in assessed.items()]
    elif _EPIC_FLAG.fullmatch(flag.name):
        tests = [(verdict, codes == value) for value, verdict in _EPIC_SCALE.items()]
    elif (seen := set(np.unique(codes[known]))) <= set(range(10)) and seen != {0, 1}:
        tests = [(verdict, codes == value) for value, verdict in _COMMON_SCALE.items()]
    else:
        return None
    found = {"bad": known & False, "suspect": known & False, "unchecked": ~known}
    for verdict, hit in tests:
        if verdict in found:
            found[verdict] |= hit
    return found


def _verdict(meaning: str) -> str:
    text = words(meaning)
    return next((name for name, marks in _VERDICTS.items() if re.search(marks, text)), "good")


def _assessed_bits(attrs: Mapping[str, Any]) -> dict[int, str]:
    """ARM's description of bit-packed flags, in the file's attributes or the flag's own."""
    matches = ((re.fullmatch(r"(?:qc_)?bit_(\d+)_assessment", key), key) for key in attrs)
    return {int(match[1]): _verdict(attrs[key]) for match, key in matches if match}

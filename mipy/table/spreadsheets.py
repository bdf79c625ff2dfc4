"""Keeping text from being run as a formula, or taken for a missing value, in a CSV file."""

import re

# A lone sign or a signed number is harmless, and is a common label.
_FORMULA = r"'*(?![-+]+$|[-+][\d.]+$)\s*[-+=@\t\r]"
#: The spellings of missing in any column.
MISSING = re.compile(
    r"|NA|NaT|\.|\?|\\N|(?i:n/a|n\.a\.?|[-+]?nan|null|<na>|#n/a|#nv|#(div/0|value|num|null|ref)!)"
)


def _is_misread(text: str) -> bool:
    bare = text.lstrip("'").strip()
    return bool(re.match(_FORMULA, text) or (bare and MISSING.fullmatch(bare)))


def escape(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would evaluate, or that spells missing."""
    return f"'{text}" if _is_misread(text) else text


def unescape(text: str) -> str:
    """Undo ``escape``."""
    return text[1:] if text.startswith("'") and _is_misread(text[1:]) else text

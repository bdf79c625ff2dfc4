"""Keeping text from being run as a formula when a spreadsheet opens a CSV file."""

import re

# A lone sign or a signed number is harmless, and is a common label.
_FORMULA = r"'*(?![-+]+$|[-+][\d.]+$)\s*[-+=@\t\r]"


def escape(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would evaluate."""
    return f"'{text}" if re.match(_FORMULA, text) else text


def unescape(text: str) -> str:
    """Undo :func:`escape`."""
    return text[1:] if re.match(f"'{_FORMULA}", text) else text

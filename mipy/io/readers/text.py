"""From bytes to text with plain line ends."""

import codecs
import re

from mipy.errors import DataWarning, FileError, OptionError, warn

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_CODE_PAGES = [
    "cp1252",
    "mac_roman",
    "cp850",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp932",
    "gb18030",
    "cp949",
    "big5",
]


def decode(content: bytes, name: str, encoding: str | None) -> str:
    """Decode by the caller's word, the file's mark, UTF-8, or a guess that is announced."""
    stated = encoding or _marked(content)
    try:
        text, guess = content.decode(stated or "utf-8"), None
    except LookupError:
        raise OptionError(f"Unknown encoding {encoding!r}. Try 'utf-8' or 'cp1252'.") from None
    except UnicodeError as error:
        if stated:
            raise FileError(
                f"{name} is cut short, or is not {stated} text ({error}). "
                "Fetch it again, or pass the right encoding= (--encoding)."
            ) from error
        text, guess = _salvage(content)
    control = _CONTROL.search(text, 0, 4096)
    if (at := control.start() if control else text.find("\x00")) >= 0:
        line = text.count("\n", 0, at) + 1
        raise FileError(
            f"{name} is damaged, or is not a data file: line {line} holds the byte {text[at]!r}. "
            "mipy reads netCDF, NDBC text, CSV, Excel, Parquet, Stata and SPSS."
        )
    if guess and (odd := re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)):
        warn(
            f"{name} is not UTF-8, and was read as {guess}. If {odd[0]!r} is misspelt, pass the "
            "right encoding= (--encoding).",
            DataWarning,
        )
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    if not text or text.isspace():
        raise FileError(f"{name} is empty. Fetch or save it again.")
    return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text


def _marked(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each ASCII character.
    even, odd = content[0:2000:2], content[1:2000:2]
    if odd.count(0) > len(odd) / 2 and even.count(0) < len(even) / 20:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and odd.count(0) < len(odd) / 20:
        return "utf-16-be"
    return None


def _salvage(content: bytes) -> tuple[str, str]:
    """Text that is not UTF-8 throughout, and how it was read."""
    text = content.decode("utf-8", "surrogateescape")
    strays = len(_STRAY_BYTE.findall(text))
    if len(re.findall(r"[^\x00-\x7f]", text)) >= 2 * strays + 2:
        mended = _STRAY_BYTE.sub(
            lambda c: bytes([ord(c[0]) % 256]).decode("cp1252", "replace"), text
        )
        return mended, "UTF-8 mixed with cp1252"
    guess = _code_page(content)
    return content.decode(guess, "replace"), guess


def _code_page(content: bytes) -> str:
    """Windows' Western code page where it gives plausible words, and else a detector's choice."""
    western = content[:1_000_000].decode("cp1252", "replace")
    if not re.search(r"[^\x00-\x7f]{4}|[\ufffd‚ƒ„†‡ˆ‹ŠŽšžŸ›¡¥¸]", western):
        return "cp1252"
    import charset_normalizer

    cells = [cell for cell in re.split(rb"[\r\n\t,;]", content[:1_000_000]) if not cell.isascii()]
    best = charset_normalizer.from_bytes(b" ".join(cells), cp_isolation=_CODE_PAGES).best()
    return "cp1252" if best is None else best.encoding

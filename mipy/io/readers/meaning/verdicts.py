"""What a quality flag says of a value: "good", "unchecked", "suspect" or "bad"."""

import re
from collections.abc import Hashable, Iterable, Mapping

from mipy.errors import listing
from mipy.io.readers.request import Piece, Request, shell
from mipy.table.names import plain_words

#: Tried in order on a flag's meaning.
_WORDS = (
    ("good", r"\b(no|not) (bad|errors?|fail\w*|spikes?|suspect|problems?|flags?|flagged)\b"),
    ("good", r"(?<!not )(?<!not be )\b(fixed|corrected)\b"),
    (
        "suspect",
        r"suspect|suspicious|questionable|doubtful|dubious|probably bad|(?<!un)(?<!not )"
        r"correctable|indeterminate|inconsistent|spike|poor|low quality|improbable|uncertain\b|"
        r"unreliable|douteu|dudos|sospech|zweifelhaft|fraglich|twijfel|suspeit|misstankt",
    ),
    (
        "bad",
        r"\b(bad|fail\w*|missing|invalid\w*|erroneous|errors?|reject\w*|wrong|\w*fault\w*(?<!"
        r"default)|nonfunctional|malfunction|incorrect|worst|unusable|unacceptable|null|no data|"
        r"not (good|ok|valid|usable|acceptable|available|passed)|(do not|dont|don t) use|"
        r"discard\w*|mauvaise?|mal[oa]|errone[oa]?|falsch|fehlerhaft|schlecht|fout)\b|"
        r"(out of|outside)\b.*range",
    ),
    (
        "unchecked",
        r"\b(no qc|no quality|not (evaluated|checked|tested|assessed|applied|verified|validated)|"
        r"unchecked|unknown|untested|unverified|unvalidated|interpolated|estimated|imputed|"
        r"inferred|(gap ?|in)?filled|raw|brute?|ungepruft)\b",
    ),
    ("", r"\b(not|no|non)\b"),
    (
        "good",
        r"\b(good|ok|okay|pass\w*|valid\w*|accept\w*|correct[oa]?|best|excellent|fair|nominal|"
        r"normal\w*|changed|adjusted|calibrated|verified|approved|checked|provisional|preliminary|"
        r"final|measured|observed|original|(highest|high|default|standard) quality|bonne|bon|"
        r"buen[oa]|gut|gepruft|goed)\b",
    ),
)
#: The scale that OceanSITES, Argo, SeaDataNet and IGOSS share. QARTOD's differs in its 2.
_COMMON_SCALE = {
    **dict.fromkeys("1257", "good"),
    **dict.fromkeys("08", "unchecked"),
    **dict.fromkeys("49", "bad"),
    "3": "suspect",
}


def verdict_of(meaning: object) -> str | None:
    """The verdict that a flag's meaning comes to, or None if its words are not known."""
    text = plain_words(meaning)
    return next((verdict for verdict, marks in _WORDS if re.search(marks, text)), None) or None


def common_scale(counts: Mapping[str, int], qartod: bool = False) -> dict[str, str]:
    """The verdicts of undescribed digits, given how often each occurs; none if they are in doubt.

    On many providers' own scales 0 is good and 1 is not, so the usual value must be 1.
    """
    seen = set(counts)
    if not seen <= set("0123456789"):
        return {}
    if qartod:
        return {**_COMMON_SCALE, "2": "unchecked"}
    zero_is_usual = counts.get("0", 0) > counts.get("1", 0) and seen & {"1", "2"}
    return {} if seen == {"0", "1"} or zero_is_usual else _COMMON_SCALE


def label(code: object) -> str:
    """One spelling of a flag's value, so that 4, 4.0 and "4" are the same."""
    text = str(code).strip()
    return text.removesuffix(".0") if re.fullmatch(r"-?\d+\.0", text) else text


def stated_bad(flag: Hashable, request: Request) -> set[str] | None:
    """The values of a flag that the caller calls bad, or None if the caller does not say."""
    given = request.bad_flags.get(flag)
    return None if given is None else set(map(label, given))


def doubt_flag(piece: Piece, flag: Hashable, codes: Iterable[str]) -> None:
    """Keep, for one warning, the values of a flag that were not understood, the rarest first."""
    known = piece.unknown_flags.setdefault(flag, [])
    known += [code for code in codes if code not in known]


def unknown_flags_message(piece: Piece) -> str:
    """The warning for the flags that were not understood."""
    shown = [f"{flag!r} ({listing(codes, 6)})" for flag, codes in piece.unknown_flags.items()]
    more = f" and {len(shown) - 6} more flags" if shown[6:] else ""
    flag, codes = next(iter(piece.unknown_flags.items()))
    return (
        f"{piece.name} does not say what is meant by the flag {', '.join(shown[:6])}{more}, so "
        "the values that it marks were kept. Name each flag's bad values, as in "
        f"bad_flags={ {flag: codes[:1]} } ({shell('--bad-flag', f'{flag}={codes[0]}')}), or none, "
        f"as in bad_flags={ {flag: []} } ({shell('--bad-flag', f'{flag}=')})."
    )

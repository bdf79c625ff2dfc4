"""Units, as providers spell them."""

import re

_SPELLINGS = {
    "m": "meter meters metre metres",
    "cm": "centimeter centimeters centimetre centimetres",
    "mm": "millimeter millimeters millimetre millimetres",
    "ft": "foot feet",
    "s": "sec secs second seconds",
    "m/s": "ms-1 m.s-1 ms^-1 ms**-1 m/sec meter/second meters/second metres/second mps",
    "cm/s": "cms-1 cm.s-1",
    "km/h": "kmh-1 kph kmh",
    "knot": "knots kt kts kn",
    "mph": "mi/h",
    "hpa": "hectopascal hectopascals mb mbar millibar millibars",
    "kpa": "kilopascal",
    "pa": "pascal",
    "degc": "°c ºc ℃ c celsius celcius degreec degreesc degreecelsius degreescelsius celsiusdegree",
    "degf": "°f f fahrenheit degreef degreesf",
    "k": "kelvin degk",
    "%": "percent percents",
    "degree": "° º deg degs degrees degt degreet degreest degreetrue degreestrue degtrue °t "
    "degn °n degreesmagnetic degreemagnetic degm angulardegree arcdegree "
    "grad grados graus gradi graden grader degré degrés degres gr",
    "radian": "rad radians",
    "v": "volt volts",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in (unit, *words.split())}
_UNIT = re.compile(
    r"[(\[].*[)\]]|(?i:utc|gmt|psu|ppm|ppb|ppt|ntu|km|kg|g|mg|l|ml|v|w|hz|h|min|nmi|mi|in|dbar|"
    r"years?|days?|hours?|unitless|count|ts|rn|deg.*|°.*|.* since .*|y{2,4}\W.*)|"
    r"[^\W\d]{1,6}\d?(/[^\W\d]{1,6}\^?[\d²³]?)+|([^\W\d]{1,6}[ .]?(\^?-\d[ .]?)?)?"
    r"([^\W\d]{1,6}[ .])*[^\W\d]{1,6}\^?-\d|m[23²³]"
)
_FROM_NORTH = re.compile(
    r"(?i)(deg(rees?)?|°)[ _(,]+(from|clockw|true|tn\b|mag)|0 ?= ?n\b.*90 ?= ?[eo]"
)
_TENS = re.compile(r"(?i)\b(10'?s|tens|dizaines|decenas|deca|deka)[ _]*(of |de )?(deg|grad|°)")


def known_unit(unit: str) -> str | None:
    """One spelling for a common unit, and None for any other."""
    return _UNITS.get(re.sub(r"[\s_]", "", unit.lower()))


def is_unit(text: str) -> bool:
    """Whether a cell under a column's name looks like a unit."""
    return len(text) < 60 and bool(known_unit(text) or _UNIT.fullmatch(text))


def angle_unit(unit: str) -> str | None:
    """Which of "degree", "radian" and "tens" of degrees a unit is, if any."""
    if _TENS.search(unit):
        return "tens"
    if _FROM_NORTH.match(unit):
        return "degree"
    plain = known_unit(unit)
    return plain if plain in ("degree", "radian") else None


def from_north(unit: str) -> bool:
    """Whether a unit of angle says that it is a bearing."""
    return bool(re.search(r"(?i)true|magnetic|clockwise|\btn\b|(deg|°)\w*t$|0 ?= ?n\b", unit))


def unit_in(text: str, anywhere: bool = False) -> str:
    """The unit in brackets at the end of a name, or ``anywhere`` in a description."""
    text = text.replace("（", "(").replace("）", ")")
    # Onset's loggers write "Temp, °C (LGR S/N: 123)".
    if (comma := re.fullmatch(r"[^,(]+, ([^,(]+?)( \(.*\))?", text)) and is_unit(comma[1]):
        return comma[1]
    for found in re.findall(r"[(\[]([^()\[\]]+)[)\]]" + ("" if anywhere else "$"), text):
        unit = re.sub(r"^(in|en) ", "", found.strip())
        bare = re.sub(r"^0[.,]0*1 ", "", unit)
        compound = re.search(r"degree|/| since |-\d", unit) and not re.search(r"S/N|<|=", unit)
        if is_unit(bare) if anywhere else known_unit(bare):
            return str(unit)
        if angle_unit(unit) or (compound and (not anywhere or len(unit) < 22)):
            return str(unit)
    return ""

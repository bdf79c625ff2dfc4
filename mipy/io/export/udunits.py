"""Providers' units in the spelling of UDUNITS, which the CF conventions require."""

import re

from mipy.io.readers.meaning.units import angle_unit, known_unit

#: Common units that UDUNITS lacks or reads as something else: to it, "mb" is a millibarn.
_COMMON = {
    "hpa": "hPa",
    "kpa": "kPa",
    "pa": "Pa",
    "degc": "degC",
    "degf": "degF",
    "k": "K",
    "v": "V",
    "mph": "mile/h",
}
_OTHERS = {
    "nmi": "nautical_mile",
    "psu": "1e-3",
    "pss-78": "1e-3",
    "ppt": "1e-3",
    "mv": "mV",
    "hz": "Hz",
    "in": "inch",
    "%rel": "%",
    "%rh": "%",
    "wm-2": "W m-2",
    "umolm-2s-1": "umol m-2 s-1",
    "cfs": "ft3/s",
    "cubic feet per second": "ft3/s",
    "unitless": "1",
}
_SYMBOL = (
    r"(?:[GMkhdcmunµ]?(?:m|g|s|Pa|W|J|V|A|S|Hz|N|mol|L|l|bar|K)|h|min|d|ft|ppm|ppb|%|rad|degC|degF|"
    r"(?:kilo|hecto|deci|centi|milli|micro)?(?:met(?:er|re)|gram|second|pascal|bar|watt|joule|volt|"
    r"lit(?:er|re)|mole)s?|(?:minute|hour|day|year|knot|degree|radian|kelvin|count|mile)s?|"
    r"inch(?:es)?|feet|foot|percent|hertz|[Cc]elsius|nautical_mile|"
    r"degrees?_(?:C|Celsius|F|north|east|true))"
)
_TERM = rf"{_SYMBOL}(?:(?:\^|\*\*)?-?\d)?"
_NUMBER = r"\d+(?:\.\d+)?(?:e-?\d+)?"
_VALID = re.compile(rf"(?:{_NUMBER}|{_TERM})(?:(?: ?[/.*] ?| ){_TERM})*")


def udunits(unit: str) -> str | None:
    """A unit as UDUNITS spells it, or None if it is not known to have such a spelling."""
    if unit.lower() in _OTHERS:
        return _OTHERS[unit.lower()]
    plain = known_unit(unit)
    # In a provider's file, "ms-1" is a speed and no rate per millisecond.
    # To UDUNITS, "degrees Celsius" is an angle times a temperature.
    if _VALID.fullmatch(unit) and not re.search(r"^ms-1$|degrees? \w", unit):
        return unit
    if angle := angle_unit(unit):
        return "10 degree" if angle == "tens" else angle
    if plain:
        return _COMMON.get(plain, plain)
    scaled = re.fullmatch(rf"({_NUMBER}) (\D.*)", unit)
    rest = udunits(scaled[2]) if scaled else None
    return f"{scaled[1]} {rest}" if scaled and rest and not rest[0].isdigit() else None

"""What a column's name says of the time, in the languages of the larger weather services."""

import functools
import re
from collections.abc import Hashable

from mipy.table.names import plain_words

_PLAIN = re.compile(
    r"((obs|observation|sample|valid|utc) )?(date ?time|time ?stamp|date|time|day|datum|zeit|fecha|"
    r"time hour)( (utc|gmt))?"
)
_TIME_WORDS = (
    r"date ?time|time ?stamp|dates?|time|datum|datums?zeit|zeit(stempel|punkt)?|uhrzeit|fecha|"
    r"fechahora|data|dato|hora(rio)?|heure|horodat\w+|ora|tid|tidspunkt|tidpunkt|tijd|datumtijd|"
    r"aika|pvm|czas|cas|дата|время|日時|年月日?時?|日付|时间|時間|日期|일시|epoch|unix(time)?|posix|"
    r"(y{4}|a{4}|j{4})mm(dd|jj|tt)?(hh)?(mm|mn|mi)?(ss)?"
)
_FILLERS = (
    r"obs|observation|mess|measurement|sample|valid|reference|record|local|locale|utc|gmt|lst|"
)
_FILLERS += r"[a-z]{1,2}[sde]t|me[s]?z|and|of|y|e|et|de|start|begin|end|\d+|medicao|z"
_ONLY_TIME = re.compile(rf"(({_FILLERS}) )*({_TIME_WORDS})( ({_TIME_WORDS}|{_FILLERS}))*")
#: The English names of a time's parts, from the largest.
PARTS = {
    "year": "year|yyyy|yy|yr",
    "month": "month|mo|mon",
    "day": "day|dd|dy",
    "hour": "hour|hh|hr",
    "minute": "minute|min|mn",
    "second": "second|sec|ss",
}
_OTHER_PARTS = {
    "year": "aa|aaaa|an|ano|anio|agno|annee|anno|any|jahr|jjjj|jaar|ar|aar|"
    "vuosi|rok|ev|yil|год|年|년",
    "month": "mnth|mth|mm|mes|mois|mese|monat|maand|manad|maned|mnd|kk|kuukausi|miesiac|mesic|ay|"
    "месяц|月|월",
    "day": "da|day of month|dia|jour|jj|giorno|gg|tag|tt|dag|pv|paiva|dzien|den|gun|день|日|일",
    "hour": "hours|hrs|hour of day|hora|heure|ora|stunde|std|uur|timme|tunti|godzina|hodina|saat|"
    "час|時|时|시",
    "minute": "minutes|mins|mi|minuto|minuut|minuten?|minut|minuta|минута|分|분",
    "second": "seconds|secs|segundo|seconde|sekunde|秒",
    "day_of_year": "doy|jday|jd|yday|year ?day|day ?of ?(the )?year|julian|jul(ian)? ?(day|date)|"
    "day ?(no|number)|dia juliano|jour julien|tag des jahres|ddd",
    "clock": r"hh ?m[mn]( ?ss)?|hr ?mn|hour ?minute|hr ?min|klo|kl|time of day|clock",
}


@functools.lru_cache(maxsize=4096, typed=True)
def bare(name: Hashable) -> str:
    """A name as plain words, without a unit in brackets."""
    return plain_words(re.sub(r"\s*[(\[（].*[)\]）]$", "", str(name)))


def named_as_time(name: Hashable) -> bool:
    """Whether a name is one of the few plain ones for the time of a row."""
    return bool(_PLAIN.fullmatch(bare(name)))


def only_time(name: Hashable) -> bool:
    """Whether a name says no more than "the time of this row", in whatever words."""
    return named_as_time(name) or bool(_ONLY_TIME.fullmatch(bare(name)))


def mentions_time(name: Hashable) -> bool:
    """Whether a name speaks of a time or a year."""
    text = bare(name)
    return bool(re.search(rf"\b({_TIME_WORDS})\b", text)) or part_named(name) == "year"


def part_named(name: Hashable, english: bool = False) -> str | None:
    """The part of a time that a name stands for: one of ``PARTS``, "day_of_year" or "clock"."""
    text = bare(name)
    if english:
        return next((part for part, names in PARTS.items() if re.fullmatch(names, text)), None)
    text = re.sub(r"^(obs|utc|local|lst) | (utc|gmt|local|lst|rtm)$", "", text)
    for table in (PARTS, _OTHER_PARTS):
        for part, names in table.items():
            if re.fullmatch(names, text) or re.fullmatch(names, text.replace(" ", "")):
                return part
    return None

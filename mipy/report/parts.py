"""What a page is made of. Every string here is plain text, which the template escapes."""

import base64
import io
import math
import re
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import pandas as pd
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

from mipy.errors import MipyError

FINE, LOOK, NOTE, SKIPPED = "fine", "look", "info", "skipped"
#: Sizes in inches: one of a grid of columns, half the page, and two widths that stand alone.
SMALL, HALF, MEDIUM, WIDE = (3.5, 2.9), (4.9, 4.4), 5.6, 9.6
#: At most this many columns get a picture of their own in one part.
MOST_COLUMNS = 12


@dataclass(frozen=True)
class Picture:
    """An SVG image as a data address, with its width in inches."""

    address: str
    caption: str
    width: float

    @property
    def size(self) -> str:
        """Its class in the page."""
        limits = {"small": SMALL[0], "half": HALF[0], "medium": MEDIUM}
        return next((name for name, limit in limits.items() if self.width <= limit), "wide")


@dataclass(frozen=True)
class Grid:
    """A table of text. ``numeric`` tells which columns are set to the right."""

    head: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[bool]


@dataclass(frozen=True)
class Part:
    """One topic: a plain finding, how to read it, and the evidence.

    A part with a ``status`` is also listed at the top of the page.
    """

    heading: str
    finding: str
    status: str | None = None
    notes: Sequence[str] = ()
    tables: Sequence[Grid] = ()
    pictures: Sequence[Picture] = ()
    facts: Mapping[str, str] = field(default_factory=dict)


def skipped(heading: str, why: object) -> Part:
    """A check that could not be made, with the reason."""
    return Part(heading, f"Left out. {why}", SKIPPED)


def attempt(heading: str, build: Callable[..., Part], *arguments: Any) -> Part:
    """``build(heading, *arguments)``, or the reason why these data do not allow it."""
    try:
        return build(heading, *arguments)
    except MipyError as error:
        return skipped(heading, error)


def picture(
    caption: str, size: tuple[float, float], plot: Callable[..., Any], *given: Any, **options: Any
) -> Picture:
    """Draw a plot on a figure of its own, which pyplot never sees."""
    figure, target = Figure(size, layout="constrained"), io.StringIO()
    plot(*given, **options, ax=figure.add_subplot())
    # savefig would draw the figure twice.
    metadata = dict.fromkeys(["Creator", "Date", "Format", "Type"])
    FigureCanvasSVG(figure).print_svg(target, metadata=metadata)
    drawing = target.getvalue()
    drawing = re.sub(r"\n\s*", " ", drawing[drawing.index("<svg") :])
    encoded = base64.b64encode(drawing.encode("utf-8", "replace")).decode()
    return Picture(f"data:image/svg+xml;base64,{encoded}", caption, size[0])


def number(value: float) -> str:
    """A figure to four significant digits, or whole if it is longer."""
    if isinstance(value, Integral) or 1e4 <= abs(value) < 1e12:
        return f"{value:,.0f}"
    return f"{value:#.4g}".removesuffix(".").replace("-", "−", value < 0) if value else "0"


def percent(share: float) -> str:
    """A share to a tenth of a percent, which is never rounded to none or to all."""
    return (
        "under 0.1%"
        if 0 < share < 0.0005
        else "over 99.9%"
        if 0.9995 <= share < 1
        else f"{share:.1%}"
    )


def p_value(value: float) -> str:
    """A p-value as journals print it."""
    return "<\N{NO-BREAK SPACE}0.001" if value < 0.001 else f"{value:.3f}"


def count(amount: int, noun: str) -> str:
    """Such as "1 row" or "1,200 rows"."""
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def joined(names: Iterable[Hashable], most: int = 6) -> str:
    """Names as a phrase, cut short after ``most``."""
    words = [str(name) for name in names]
    if len(words) > most + 1:
        words = [*words[:most], f"{len(words) - most} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def grid(
    table: pd.DataFrame, first: str, columns: Mapping[str, tuple[str, Callable[[Any], str]]]
) -> Grid:
    """A table's index under ``first``, and each of ``columns`` with its heading and format."""
    shown = {key: how for key, how in columns.items() if key in table and table[key].notna().any()}
    cells = [
        [
            "" if isinstance(value, float) and math.isnan(value) else show(value)
            for value in table[key]
        ]
        for key, (_, show) in shown.items()
    ]
    return Grid(
        [first, *(heading for heading, _ in shown.values())],
        list(zip(map(str, table.index), *cells, strict=True)),
        [False, *(show is not str for _, show in shown.values())],
    )

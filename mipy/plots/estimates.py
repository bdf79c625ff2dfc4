"""Pooled estimates beside those from the complete cases."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from mipy.analysis import Fits
from mipy.errors import OptionError, unknown
from mipy.plots import style
from mipy.plots.panels import tall
from mipy.table.formulas.terms import label


def forest(
    fits: Fits,
    *,
    terms: Sequence[Hashable] | None = None,
    relative: bool = False,
    alpha: float = 0.05,
    ax: Axes | None = None,
) -> Axes:
    """The intervals of ``fits.complete_case()``: pooled, and from the complete rows alone.

    Parameters
    ----------
    fits
        From ``mi.fit``, before ``pool()``.
    terms
        The parameters to draw; by default all but the intercept.
    relative
        Measure from each pooled estimate, in its standard errors. This suits coefficients of very
        different sizes.
    alpha
        One minus the level of the intervals.
    ax
        Where to draw; by default a new figure.

    Returns
    -------
    Axes
        The axes.

    Raises
    ------
    FitError
        As in [`mipy.Fits.complete_case`][].
    OptionError
        If ``fits`` is anything else, or a term is unknown.
    """
    if not isinstance(fits, Fits):
        raise OptionError(f"Pass what mi.fit returns, before pool(); got {type(fits).__name__}.")
    table = fits.complete_case(alpha=alpha)
    if terms is None:
        terms = [name for name in table.index if name != "Intercept"] or list(table.index)
    terms = [terms] if isinstance(terms, str) else list(terms)
    for name in terms:
        if name not in table.index:
            raise unknown("term", name, table.index)
    table = table.loc[terms]
    ax = style.axes(ax, (6.4, tall(len(table)) + 0.1 * min(len(table), 30)))
    pooled = table["pooled"]
    origin: Any = pooled["estimate"] if relative else 0
    unit: Any = pooled["std_error"] if relative else 1
    ax.axvline(0, color=style.MUTED, lw=0.8)
    for key, words, shift, colour, marker in (
        ("pooled", "pooled", -0.16, style.IMPUTED, "o"),
        ("complete_case", "complete cases", 0.16, style.OBSERVED, "s"),
    ):
        own, places = table[key], np.arange(len(table)) + shift
        centre, low, high = (
            (own[k] - origin) / unit for k in ("estimate", "conf_low", "conf_high")
        )
        if own["nobs"].notna().any():
            words += f" ({int(own['nobs'].max()):,} rows)"
        ax.hlines(places, low, high, colour, lw=1.6)
        ax.plot(centre, places, marker, color=colour, ms=4.5, label=words)
    style.name_ticks(ax.yaxis, [label(name) for name in table.index])
    what = "standard errors from pooled" if relative else "estimate"
    ax.set(xlabel=f"{what}, {100 * (1 - alpha):g}% interval", ylim=(len(table) - 0.4, -0.6))
    style.legend(ax)
    return ax

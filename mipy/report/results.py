"""The report's pooled results."""

from typing import Any

from mipy import plots
from mipy.analysis import Fits
from mipy.errors import MipyError
from mipy.plots.panels import tall
from mipy.report.account import source_of
from mipy.report.parts import LOOK, MEDIUM, NOTE, Part, attempt, grid, number, p_value, picture
from mipy.table import Record
from mipy.table.formulas.terms import label

#: Notes of a summary that describe the rows, and call for nothing.
_ROUTINE = ("The number of rows differs", "Only the rows in which")


def parts(record: Record, fits: Fits) -> list[Part]:
    """The pooled table, with the complete cases beside it."""
    return [attempt("Pooled estimates", _pooled, record, fits)]


def _pooled(heading: str, record: Record, fits: Fits) -> Part:
    summary = fits.pool().summary()
    table = summary.table.set_axis([label(name) for name in summary.table.index])
    finding = f"{len(fits)} fits were pooled by Rubin's rules."
    if (fmi := table["fmi"].dropna()).any():
        finding += f" The gaps cost most information on {fmi.idxmax()}: {fmi.max():.0%}."
    finding = " ".join([finding, *summary.notes])
    columns: Any = {
        "estimate": ("Estimate", number),
        "std_error": ("Std. error", number),
        "conf_low": ("95% from", number),
        "conf_high": ("to", number),
        "p_value": ("p", p_value),
        "df": ("df", lambda df: f"{df:,.0f}" if df < 1e6 else "∞"),
        "fmi": ("Missing information", "{:.0%}".format),
    }
    facts = {"Data": source_of(record), "Formula": fits.formula, **summary.heading}
    notes, pictures = [], []
    caption = "Pooled intervals beside those from the rows that needed no imputation."
    try:
        size = (MEDIUM, tall(len(table)) + 0.1 * min(len(table), 30))
        pictures.append(picture(caption, size, plots.forest, fits, relative=True))
    except MipyError as error:
        notes.append(f"The comparison with the complete cases is left out. {error}")
    return Part(
        heading,
        finding,
        LOOK if any(not note.startswith(_ROUTINE) for note in summary.notes) else NOTE,
        notes,
        [grid(table, "Term", columns)],
        pictures,
        {name: value for name, value in facts.items() if value},
    )

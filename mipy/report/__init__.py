"""One self-contained HTML page on an imputation."""

import os
import warnings
from collections.abc import Mapping
from importlib import resources
from typing import Any

import jinja2
import matplotlib.style

from mipy import analysis
from mipy._types import Workers
from mipy._version import __version__
from mipy.diagnostics import Overimputation
from mipy.errors import MipyWarning, OptionError, listing
from mipy.io.files import replacing, writable_path
from mipy.report import account, checks, gaps, results
from mipy.table import Record

# Text stays text in the pictures, so that the browser finds a font for any script.
_LOOK = {"svg.fonttype": "none", "svg.hashsalt": "mipy", "figure.dpi": 160}


def write_report(
    record: Record,
    path: str | os.PathLike[str],
    formula: Any,
    title: str | None,
    overimpute: bool | Overimputation,
    workers: Workers,
    options: Mapping[str, Any],
) -> None:
    """Write the page of ``MI.report``. A failure leaves an older file whole."""
    if writable_path(path).suffix.lower() not in (".html", ".htm"):
        raise OptionError(f"A report is a web page. Give it a name that ends in .html, not {path}.")
    if not isinstance(overimpute, bool | Overimputation):
        raise OptionError(
            "overimpute must be True, False or the result of mipy.diagnostics.overimpute; "
            f"got {overimpute!r}."
        )
    fits = _fits(record, formula, workers, options)
    with matplotlib.style.context(["default", _LOOK]), warnings.catch_warnings():
        # The page says what these would.
        warnings.simplefilter("ignore", MipyWarning)
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        held_out, check = checks.overimputation(record, overimpute, workers)
        sections = {
            "What is missing": gaps.parts(record),
            "What was done": account.parts(record),
            "Checks": checks.parts(record, held_out),
            "Results": [] if fits is None else results.parts(record, fits),
        }
        paragraph = account.methods_paragraph(record, check, fits)
    source = resources.files(__name__).joinpath("page.html").read_text("utf-8")
    template = jinja2.Template(source, autoescape=True, undefined=jinja2.StrictUndefined)
    page = template.render(
        title=title or "Imputation report",
        source=account.source_of(record),
        sections={heading: parts for heading, parts in sections.items() if parts},
        paragraph=paragraph,
        version=__version__,
    )
    with replacing(path) as temporary:
        temporary.write_text(page, "utf-8", errors="replace")


def _fits(
    record: Record, formula: Any, workers: Workers, options: Mapping[str, Any]
) -> analysis.Fits | None:
    if formula is None or isinstance(formula, analysis.Fits):
        if options:
            raise OptionError(
                f"The report has no option {listing(options)}. Options for a model need a formula."
            )
        if formula is not None and not formula.is_of(record):
            raise OptionError(
                "These fits are of other imputations. Pass the result of this mi.fit."
            )
        return formula
    return analysis.fit(record, formula, workers=workers, **options)

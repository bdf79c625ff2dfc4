"""A table of results as text, HTML, LaTeX and CSV. Users' names stay text in all four."""

import html
import math
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from mipy.table.formulas.terms import label
from mipy.table.spreadsheets import escape

_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # After the \\ that ends a row, LaTeX would read these as its arguments.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
}


@dataclass(frozen=True, eq=False, repr=False)
class Summary:
    """Results laid out as statsmodels does: a heading, the coefficients, and notes.

    Attributes
    ----------
    title
        The line at the top.
    heading
        Facts about the fit, such as the outcome and the model, by their labels.
    table
        The figures at full precision, with a row for each parameter.
    notes
        The remarks below the table.
    alpha
        One minus the level of the limits.
    """

    title: str
    heading: Mapping[str, str]
    table: pd.DataFrame
    notes: tuple[str, ...]
    alpha: float

    def _cells(self) -> list[list[str]]:
        """The table as text, under a row of headings."""
        columns = {
            "estimate": ("coef", _number),
            "std_error": ("std err", _number),
            "statistic": ("t", lambda value: _number(value, 3)),
            "df": ("df", lambda value: f"{value:.1f}" if value < 1e6 else f"{value:.2g}"),
            "p_value": ("P>|t|", "{:.3f}".format),
            "conf_low": (f"[{self.alpha / 2:g}", _number),
            "conf_high": (f"{1 - self.alpha / 2:g}]", _number),
            "fmi": ("fmi", "{:.3f}".format),
        }
        if "df_num" in self.table:
            columns = {
                "statistic": ("F", columns["statistic"][1]),
                "df_num": ("df num", "{:.0f}".format),
                "df": ("df denom", columns["df"][1]),
                "p_value": ("P>F", "{:.3f}".format),
                "riv": ("riv", "{:.3f}".format),
            }
        shown = {
            k: v for k, v in columns.items() if k in self.table and self.table[k].notna().any()
        }
        cells = [["", *(heading for heading, _ in shown.values())]]
        for name, row in self.table.iterrows():
            numbers = ["" if math.isnan(row[k]) else show(row[k]) for k, (_, show) in shown.items()]
            cells.append([" ".join(label(name).splitlines()), *numbers])
        return cells

    def as_text(self) -> str:
        """For a terminal.

        Returns
        -------
        str
            The heading, the table and the notes, in columns of fixed width.
        """
        cells = self._cells()
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        spare = max(0, 78 - sum(widths) - 2 * (len(widths) - 1))
        widths = [
            widths[0] + spare % len(widths[1:]),
            *(w + 2 + spare // len(widths[1:]) for w in widths[1:]),
        ]
        lines = [
            row[0].ljust(widths[0]) + "".join(map(str.rjust, row[1:], widths[1:])) for row in cells
        ]
        width = sum(widths)
        notes = [
            textwrap.fill(
                f"[{number}] {note}", width, subsequent_indent="    ", break_on_hyphens=False
            )
            for number, note in enumerate(self.notes, 1)
        ]
        double = "=" * width
        return "\n".join(
            [self.title.center(width).rstrip(), double, *self._heading_lines(width), double]
            + [lines[0], "-" * width, *lines[1:], double]
            + (["Notes:", *notes] if notes else [])
        )

    def _heading_lines(self, width: int) -> list[str]:
        half, waiting = (width - 3) // 2, False
        lines: list[str] = []
        for key, value in self.heading.items():
            fits = len(key) + len(value) + 2 <= half
            entry = f"{key}: " + value.rjust((half if fits else width) - len(key) - 2)
            if fits and waiting:
                lines[-1] += entry.rjust(width - half)
            else:
                lines.append(entry)
            waiting = fits and not waiting
        return lines

    def as_html(self) -> str:
        """For a notebook or a page.

        Returns
        -------
        str
            A ``div`` with two tables and the notes, in which all names are escaped.
        """

        def row(cells: list[str], tag: str) -> str:
            first, *rest = (_html(cell) for cell in cells)
            others = "".join(f"<{tag}>{cell}</{tag}>" for cell in rest)
            return f'<tr><th style="text-align: left">{first}</th>{others}</tr>'

        head, *body = self._cells()
        return "\n".join(
            [
                '<div class="mipy-summary tex2jax_ignore mathjax_ignore">',
                f"<table><caption>{_html(self.title)}</caption>",
                *(row([key, value], "td") for key, value in self.heading.items()),
                f"</table>\n<table><thead>{row(head, 'th')}</thead><tbody>",
                *(row(cells, "td") for cells in body),
                "</tbody></table>",
                *(f"<p>{_html(note)}</p>" for note in self.notes),
                "</div>",
            ]
        )

    def as_latex(self) -> str:
        """A ``tabular`` that needs no package, followed by the notes.

        Returns
        -------
        str
            LaTeX source, with special characters escaped.
        """
        cells = self._cells()
        head, *body = (" & ".join(map(_latex, row)) + r" \\" for row in cells)
        about = "; ".join(f"{key}: {value}" for key, value in self.heading.items()) + "."
        return "\n".join(
            [
                rf"\begin{{tabular}}{{l{'r' * (len(cells[0]) - 1)}}}",
                *(r"\hline", head, r"\hline", *body, r"\hline"),
                r"\end{tabular}",
                *(f"\n{_latex(note)}" for note in (about, *self.notes)),
                "",
            ]
        )

    def as_csv(self) -> str:
        """The whole table at full precision, one parameter to a row.

        Returns
        -------
        str
            CSV text whose first column is "term", without the heading and the notes.
        """
        names = [escape(label(name)) for name in self.table.index]
        return self.table.set_axis(names).to_csv(index_label="term", lineterminator="\n")

    def __repr__(self) -> str:
        return self.as_text()

    def _repr_html_(self) -> str:
        return self.as_html()


def _number(value: float, decimals: int = 4) -> str:
    """Fixed decimals, unless they would hide a small value or sprawl over a large one."""
    if value == 0 or 1e-3 <= abs(value) < 1e6:
        return f"{value:.{decimals}f}"
    return f"{value:.{decimals - 1}e}"


def _html(text: str) -> str:
    # A pair of dollar signs would start mathematics in a notebook.
    return html.escape(text).replace("$", "<span>$</span>")


def _latex(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in text)

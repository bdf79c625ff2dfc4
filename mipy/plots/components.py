"""The imputations on the first two principal components."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Circle

from mipy import diagnostics
from mipy.errors import check_count
from mipy.plots import style
from mipy.plots.labels import name_points

#: The squared radius that holds 90% of a standard bivariate normal.
_NINETY = -2 * np.log(0.1)


def _plane(ax: Axes | None, table: pd.DataFrame) -> Axes:
    ax = style.axes(ax, (5.4, 5.2))
    ax.axhline(0, color=style.FAINT, zorder=0)
    ax.axvline(0, color=style.FAINT, zorder=0)
    first, second = table.attrs["explained"]
    ax.set(xlabel=f"PC1 ({first:.0%} of the variance)", ylabel=f"PC2 ({second:.0%})")
    return ax


def correlation_circle(data: Any, *, ax: Axes | None = None) -> Axes:
    """Each column as an arrow of its correlations with the components, and a dot per imputation.

    Parameters
    ----------
    data
        A table, or an MI object.
    ax
        Where to draw; by default a new figure.

    Returns
    -------
    Axes
        The axes.

    Raises
    ------
    DataError
        As in [`mipy.diagnostics.correlation_circle`][].
    """
    table = diagnostics.correlation_circle(data)
    ax, m = _plane(ax, table), table["imputation"].nunique()
    points = table[["PC1", "PC2"]].to_numpy().reshape(m, -1, 2)
    tips = points.mean(axis=0)
    ax.add_patch(Circle((0, 0), 1, fill=False, color=style.MUTED, lw=0.8))
    ax.quiver(
        *np.zeros_like(tips).T,
        *tips.T,
        angles="xy",
        scale_units="xy",
        scale=1,
        width=0.004 if len(tips) <= 30 else 0.002,
        headwidth=4,
        color=style.OBSERVED,
    )
    if m > 1:
        dots = points.reshape(-1, 2).T
        ax.plot(*dots, "o", color=style.IMPUTED, ms=2.2, mew=0, alpha=0.7, label="each imputation")
        style.legend(ax)
    ax.set(xlim=(-1.3, 1.3), ylim=(-1.2, 1.2), aspect="equal")
    ax.set(xticks=[-1, -0.5, 0, 0.5, 1], yticks=[-1, -0.5, 0, 0.5, 1])
    name_points(ax, tips, table["column"].iloc[: len(tips)].tolist())
    return ax


def pca_map(mi: Any, *, most: int = 60, ax: Axes | None = None) -> Axes:
    """The rows on the PCA map, with a 90% ellipse of the imputations round incomplete ones.

    Parameters
    ----------
    mi
        The imputations.
    most
        At most so many rows get an ellipse, taken evenly from the least to the most imputed.
    ax
        Where to draw; by default a new figure.

    Returns
    -------
    Axes
        The axes.

    Raises
    ------
    DataError
        As in [`mipy.diagnostics.correlation_circle`][].
    OptionError
        If ``mi`` is not an MI object, or ``most`` is negative.
    """
    check_count("most", most, least=0)
    table = diagnostics.pca_map(mi)
    ax, m = _plane(ax, table), table["imputation"].nunique()
    points = table[["PC1", "PC2"]].to_numpy().reshape(m, -1, 2)
    centres = points.mean(axis=0)
    imputed = table["imputed"].to_numpy()[: len(centres)]
    dense, keys = len(centres) > 500, []
    dots: dict[str, Any] = {"ms": 2 if dense else 4, "alpha": 0.5 if dense else 1, "mew": 0}
    for rows, colour, words in (
        (imputed == 0, style.OBSERVED, "complete row"),
        (imputed > 0, style.IMPUTED, "imputed row"),
    ):
        ax.plot(*centres[rows].T, "o", color=colour, rasterized=dense, **dots)
        keys.append(Line2D([], [], ls="", marker="o", ms=4, color=colour, label=words))
    rows = np.argsort(imputed, kind="stable")[(imputed == 0).sum() :]
    if m > 2 and len(rows) and most:
        rows = rows[np.linspace(0, len(rows) - 1, min(most, len(rows))).round().astype(int)]
        apart = points[:, rows] - centres[rows]
        roots, axes = np.linalg.eigh(np.einsum("mri,mrj->rij", apart, apart) / (m - 1))
        turn = np.linspace(0, 2 * np.pi, 49)
        rings = axes * np.sqrt(_NINETY * roots.clip(0))[:, None] @ [np.cos(turn), np.sin(turn)]
        outlines = rings.transpose(0, 2, 1) + centres[rows, None]
        ax.add_collection(
            LineCollection(list(outlines), color=style.INK, lw=0.5, alpha=0.5, zorder=3)
        )
        keys.append(
            Line2D([], [], color=style.MUTED, lw=0.8, label=f"90% ellipse ({len(rows)} rows)")
        )
    ax.autoscale_view()
    ax.set_aspect("equal", "datalim")
    style.legend(ax, keys)
    return ax

"""How far the missing values must depart from "missing at random" to change a conclusion."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mipy import analysis, driver
from mipy._types import Bools, Workers
from mipy.analysis.design import rows
from mipy.driver.continuation import rebuild_job
from mipy.errors import DataError, OptionError, check_share, listing, unknown
from mipy.table import Record


@dataclass(frozen=True, eq=False, repr=False)
class TippingPoint:
    """The result of ``mi.tipping_point``. [`mipy.plots.tipping_point`][] draws it.

    Attributes
    ----------
    table
        A row for each delta, with the columns of ``Pooled.table``.
    column, term, alpha, null
        What was shifted, what was estimated, one minus the level, and the value of no effect.
    """

    table: pd.DataFrame
    column: Hashable
    term: Hashable
    alpha: float
    null: float

    @property
    def points(self) -> list[float]:
        """The deltas at which a limit passes ``null``, by interpolation, nearest to zero first."""
        deltas, found = self.table.index.to_numpy(float), []
        for limit in ("conf_low", "conf_high"):
            gaps = self.table[limit].to_numpy() - self.null
            for at in np.flatnonzero((gaps[:-1] > 0) != (gaps[1:] > 0)):
                share = gaps[at] / (gaps[at] - gaps[at + 1])
                found.append(float(deltas[at] + share * (deltas[at + 1] - deltas[at])))
        return sorted(found, key=abs)

    def __repr__(self) -> str:
        shown = self.table[["estimate", "conf_low", "conf_high", "p_value"]]
        verdict = "The conclusion is the same at all of these deltas."
        if self.points:
            verdict = f"The conclusion changes near delta = {self.points[0]:.3g}."
        title = f"{self.term}, with the imputed values of {self.column} shifted by delta"
        return "\n".join([title, shown.to_string(float_format="{:.4g}".format), verdict])


def tipping_point(
    record: Record,
    formula: Any,
    column: Hashable,
    deltas: Sequence[float],
    term: Hashable,
    where: Any,
    null: float,
    alpha: float,
    workers: Workers,
    restored: Mapping[str, Any],
    options: Mapping[str, Any],
) -> TippingPoint:
    """See ``MI.tipping_point``."""
    check_share("alpha", alpha)
    shifts = np.asarray(deltas)
    if shifts.ndim != 1 or shifts.dtype.kind not in "iuf" or not np.isfinite(shifts).all():
        raise OptionError(f"deltas must be numbers, such as [-2, -1, 0, 1, 2]; got {deltas!r}.")
    if column not in record.data.columns:
        raise unknown("column", column, record.data.columns)
    chosen = _rows(record, where)
    cells = record.cells.get(record.data.columns.get_loc(column))
    if cells is None or not chosen[cells.rows].any():
        raise DataError(f"No value of {column!r} was imputed in those rows. Name another column.")

    def estimates(imputed: Record) -> pd.DataFrame:
        pooled = analysis.fit(imputed, formula, workers=workers, **options).pool()
        return pooled.summary(alpha).table

    term = _term(estimates(record).index, term)
    # One seed for all deltas keeps Monte Carlo noise out of the differences between them.
    seeded = replace(record, seed=record.seed or 0)
    runs = {0.0: _shifted(seeded, column, 0.0, workers, restored)}
    found = {}
    for delta in np.unique(np.r_[shifts, 0.0]).tolist():
        run = runs.get(delta) or _shifted(seeded, column, delta, workers, restored)
        found[delta] = estimates(_spliced(runs[0.0], run, chosen)).loc[[term]]
    table = pd.concat(found.values()).set_axis(pd.Index(list(found), name="delta"))
    return TippingPoint(table, column, term, alpha, null)


def _rows(record: Record, where: Any) -> Bools:
    if where is None:
        return np.ones(len(record.data), bool)
    if not isinstance(where, str):
        return rows.subset_mask(where, record.data.index)
    read = rows.names_in_condition(where, list(record.data.columns))
    if gappy := [name for name in read if record.data[name].hasnans]:
        raise DataError(f"where= reads {listing(gappy)}, which has gaps. Pass a mask of the rows.")
    return rows.condition(where, record.data)


def _term(names: pd.Index, term: Hashable) -> Hashable:
    slopes = [name for name in names if name != "Intercept"] or list(names)
    if term is None and len(slopes) > 1:
        raise OptionError(f"Choose the parameter to follow with term=, from {listing(slopes)}.")
    if term is None or term in names:
        return slopes[0] if term is None else term
    if len(levels := [name for name in names if str(name).startswith(f"{term}[")]) == 1:
        return levels[0]
    raise unknown("term", term, names)


def _shifted(
    record: Record, column: Hashable, delta: float, workers: Workers, restored: Mapping[str, Any]
) -> Record:
    settings = {key: value for key, value in record.settings.items() if key != "resumed"}
    if "method" in settings:
        options = dict(settings.get("options", {}))
        if delta or options.get("delta"):
            options["delta"] = {**(options.get("delta") or {}), column: delta}
        settings["options"] = options
    try:
        job = rebuild_job(replace(record, settings=settings), restored)
    except OptionError as error:
        if "'delta'" not in str(error):
            raise
        raise OptionError(
            f"These imputations' method cannot be given a delta. Impute with 'chained' or "
            f"'timeseries', by name. ({error})"
        ) from error
    run = driver.run(job, workers, False)
    for iterations in record.settings.get("resumed", []):
        run = driver.resume(run, iterations, workers, False, {})
    return run


def _spliced(plain: Record, shifted: Record, chosen: Bools) -> Record:
    """The shifted run in the chosen rows, and the plain one in the others."""
    if chosen.all():
        return shifted
    cells = {}
    for position, own in shifted.cells.items():
        values, base = own.values.copy(), plain.cells[position]
        others = np.tile(~chosen[own.rows], shifted.m)
        values[others] = base.values[others]
        lengths = own.lengths
        if lengths is not None and base.lengths is not None:
            lengths = np.where(chosen[own.rows], lengths, base.lengths)
        cells[position] = replace(own, values=values, lengths=lengths)
    return replace(shifted, cells=cells)

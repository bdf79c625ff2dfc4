"""The reference grid of a model, averaged down to the rows that marginal means stand for."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mipy import circular
from mipy._types import Floats
from mipy.analysis.fitting.analyses import Formula
from mipy.analysis.fitting.run import Run
from mipy.analysis.inference import designs
from mipy.errors import FitError, OptionError, check_choice, listing, unknown
from mipy.table.formulas.syntax import factor_trees, names_in


@dataclass(frozen=True, eq=False)
class Grid:
    """A row of the design for each mean, and how the other variables were dealt with."""

    index: pd.Index
    design: Floats
    averaged: list[Hashable]
    held: dict[Hashable, Any]


def reference_grid(
    fits: Run,
    model: Any,
    shown: list[Hashable],
    at: Mapping[Hashable, Any],
    weighting: str,
    periods: Mapping[Hashable, float],
) -> Grid:
    """Cross the levels of the ``shown`` variables; average over other levels, and fix numbers."""
    check_choice("weights", weighting, ("equal", "proportional"))
    spec = model.data.model_spec
    known = designs.variables_of(spec, designs.frame_of(fits, 0, model))
    for name in (*shown, *at):
        if name not in known:
            raise unknown("variable of the model", name, known)
    frame, weights = _all_sets(fits, list(known))
    values, held = {}, {}
    for name, as_levels in known.items():
        column = frame[name]
        if name in at:
            values[name] = list(dict.fromkeys(np.array(at[name], object, ndmin=1)))
        elif as_levels or column.dtype.kind not in "iuf" or column.nunique() == 2:
            values[name] = list(pd.Categorical(column).remove_unused_categories().categories)
        elif name in shown:
            raise OptionError(
                f"{name!r} is a number in this model. Give its values, as in at={{{name!r}: "
                f"[1, 2]}}, or write C({name}) in the formula."
            )
        elif name in periods:
            values[name] = [float(circular.mean(column, periods[name], weights=weights))]
        else:
            values[name] = [float(np.average(column, weights=weights))]
        if not values[name]:
            raise OptionError(f"at gives no value of {name!r}. Give one or more.")
        if len(values[name]) == 1 and name not in shown:
            held[name] = values[name][0]
    index = pd.MultiIndex.from_product([values[name] for name in shown], names=shown)
    averaged = [name for name in known if name not in shown and name not in held]
    if weighting == "proportional" and (numbers := [n for n in averaged if n in at]):
        raise OptionError(
            f"Proportional weights follow the data, so at= cannot list values of {listing(numbers)}"
            ". Give one value, or put it in by=."
        )
    # Term by term, since the full crossing of many factors would be vast.
    design = np.empty((len(index), len(spec.column_names)))
    for term, where in spec.term_slices.items():
        read = {n for f in term.factors for n in names_in(factor_trees(f.code)[0])}
        over = [name for name in averaged if name in read]
        crossed = [*shown, *over]
        rows = pd.MultiIndex.from_product([values[n] for n in crossed], names=crossed).to_frame(
            False
        )
        for name in known:
            rows[name] = rows[name] if name in crossed else values[name][0]
        size = math.prod(len(values[name]) for name in over)
        shares = np.ones(size)
        if weighting == "proportional" and over:
            counts = pd.Series(weights).groupby([frame[n].astype(object) for n in over]).sum()
            cells = pd.MultiIndex.from_frame(rows[over].iloc[:size])
            shares = counts.reindex(cells if over[1:] else cells.get_level_values(0), fill_value=0)
        block = designs.design_at(spec, rows)[:, where].reshape(len(index), size, -1)
        design[:, where] = np.average(block, axis=1, weights=shares)
    return Grid(index if shown[1:] else index.get_level_values(0), design, averaged, held)


def _all_sets(fits: Run, names: list[Hashable]) -> tuple[pd.DataFrame, Floats]:
    """The fitted rows of every set, stacked, with their weights."""
    frames, weights = [], []
    for position in range(len(fits.estimates)):
        # A formula's rows are known without building its model, unless they are repeated.
        plain = isinstance(fits.analysis, Formula) and "freq_weights" not in fits.analysis.options
        model = None if plain else designs.model_of(fits, position)
        frame = designs.frame_of(fits, position, model)
        if model is not None and len(frame) != len(model.exog):
            raise FitError("The model left out some rows. Give mi.fit the formula, with subset=.")
        own = designs.row_weights(fits, position, model)
        frames.append(frame[names])
        weights.append(np.ones(len(frame)) if own is None else own)
    return pd.concat(frames, ignore_index=True), np.concatenate(weights)

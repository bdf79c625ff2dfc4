"""Predictions and average marginal effects, made in each data set and then pooled."""

import ast
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logit

from mipy._types import Floats
from mipy.analysis.estimates import scales
from mipy.analysis.estimates.estimate import Estimate
from mipy.analysis.families import adapter_of
from mipy.analysis.fitting.run import Run
from mipy.analysis.inference import designs
from mipy.analysis.pooling import derived, rubin
from mipy.analysis.pooling.coefficients import tabulate
from mipy.analysis.pooling.matching import stack_run
from mipy.analysis.survey.equations import offset_of
from mipy.errors import (
    DataError,
    FitError,
    FitWarning,
    OptionError,
    check_choice,
    listing,
    unknown,
    warn,
)
from mipy.table.formulas.evaluation import with_plain_dtypes
from mipy.table.formulas.syntax import names_in

_SHOWN = ["estimate", "std_error", "df", "conf_low", "conf_high", "fmi"]


def predict(fits: Run, new: Any, interval: str, alpha: float) -> pd.DataFrame:
    """See ``Fits.predict``."""
    check_choice("interval", interval, ("confidence", "prediction"))
    stack, model = stack_run(fits), _model(fits, 0, lengths=False)
    if interval == "prediction" and not adapter_of(model).prediction_intervals:
        raise OptionError("Only OLS has prediction intervals. Use interval='confidence'.")
    try:
        new = pd.DataFrame(new)
    except ValueError as error:
        raise DataError(f"new must be a DataFrame or a dict of lists: {error}.") from error
    design, offset = _new_design(fits, model, new)
    if levels := adapter_of(model).levels(model):
        # Log odds keep the limits of a probability between 0 and 1.
        def log_odds(params: Floats) -> Floats:
            response = adapter_of(model).response
            return logit(response(model, params, design, offset).clip(1e-15, 1 - 1e-15)).ravel()

        found = np.array([_delta(log_odds, fit) for fit in stack.fits])
        combined = rubin.combine(found[:, 0], found[:, 1], stack.df_complete)
        names = pd.MultiIndex.from_product(
            [new.index.to_flat_index(), levels], names=[new.index.name, "level"]
        )
        return tabulate(combined, names, alpha, scales.named("logit"))[_SHOWN]
    weights = np.pad(design, [(0, 0), (0, len(stack.names) - design.shape[1])])
    combined = derived.shifted(stack.combine(weights), offset)
    if interval == "prediction":
        noise = np.mean([fit.details.residual_variance or 0 for fit in stack.fits])
        combined = rubin.Combined(
            combined.m,
            combined.estimate,
            combined.within + noise,
            combined.between,
            combined.df_complete,
        )
    link = adapter_of(model).link(model)
    return tabulate(
        combined, new.index, alpha, scales.Transformed(link.inverse, link.inverse_deriv)
    )[_SHOWN]


def marginal_effects(fits: Run, variables: Sequence[Hashable] | None, alpha: float) -> pd.DataFrame:
    """See ``Fits.marginal_effects``."""
    stack, first = stack_run(fits), _model(fits, 0)
    if why := adapter_of(first).no_effects:
        raise FitError(why)
    known = _variables(first)
    if variables is None:
        variables = [name for name in known if name not in stack.details.periods]
    variables = [variables] if isinstance(variables, str) else list(variables)
    for name in variables:
        if name not in known:
            raise unknown("variable of the model", name, known)
    if not variables:
        raise FitError(
            "The model has no variable with a marginal effect. For a direction, use harmonics()."
        )
    _warn_of_weights(fits)
    compared = {name: _compared_levels(first.data.frame[name], known[name]) for name in variables}
    found = []
    labels: list[Hashable] = []
    for position, fit in enumerate(stack.fits):
        model = _model(fits, position) if position else first
        labels, parts, levels = [], [], adapter_of(model).levels(model)
        weights = designs.row_weights(fits, position, model)
        for label, low, high, step in _changes(model, compared):
            parts.append(_delta(partial(_average_change, model, low, high, step, weights), fit))
            labels.extend([(level, label) for level in levels] if levels else [label])
        found.append(np.hstack(parts))
    stacked = np.array(found)
    return tabulate(
        rubin.combine(stacked[:, 0], stacked[:, 1], stack.df_complete), pd.Index(labels), alpha
    )


def _model(fits: Run, position: int, *, lengths: bool = True) -> Any:
    """The model of one data set, once it is known to have a mean response."""
    model = designs.model_of(fits, position, lengths=lengths)
    if not adapter_of(model).predicts(model):
        raise FitError(
            "This needs a statsmodels regression with a mean response. For another model, give "
            "mi.fit a function that returns the prediction and its variance."
        )
    return model


def _variables(model: Any) -> dict[Hashable, bool]:
    return designs.variables_of(model.data.model_spec, model.data.frame)


def _warn_of_weights(fits: Run) -> None:
    """Precision weights with robust errors are how survey weights are often passed."""
    options = fits.analysis.options
    given = [key for key in ("weights", "var_weights") if options.get(key) is not None]
    if given and options.get("cov_type", "nonrobust") != "nonrobust":
        warn(
            f"{given[0]}= gives precisions, so the effects are averaged over the rows unweighted. "
            "If these are survey weights, pass them as sampling_weights= instead.",
            FitWarning,
        )


def _new_design(fits: Run, model: Any, new: pd.DataFrame) -> tuple[Floats, Any]:
    """The design matrix and the offset of new rows."""
    options, shifts = fits.analysis.options, {}
    for key in ("offset", "exposure"):
        if np.any(getattr(model, key, None)):
            if not isinstance(options.get(key), str):
                raise FitError(
                    f"New rows need their own {key}. Fit with {key}='the name of its column'."
                )
            shifts[key] = options[key]
    needed = list(dict.fromkeys([*_variables(model), *shifts.values()]))
    new = new.reset_index([name for name in new.index.names if name in needed and name not in new])
    if absent := [name for name in needed if name not in new or new[name].isna().any()]:
        raise DataError(
            f"The new rows need a value of {listing(absent)} in every row. For means that are "
            "adjusted for the other variables, use marginal_means()."
        )
    if not len(new):
        raise DataError("There are no new rows. Give at least one.")
    frame = with_plain_dtypes(new[needed].reset_index(drop=True))
    for name, column in frame.items():
        if isinstance(column.dtype, pd.CategoricalDtype):
            frame[name] = column.astype(column.cat.categories.dtype)
    offset = sum(
        np.log(frame[name].to_numpy(float)) if key == "exposure" else frame[name].to_numpy(float)
        for key, name in shifts.items()
    )
    return designs.design_at(model.data.model_spec, frame), offset


def _delta(function: Callable[[Floats], Floats], fit: Estimate) -> Floats:
    """A function of the parameters and its variance, from differences of a fraction of an error."""
    params = fit.params.to_numpy()
    steps = 1e-3 * np.sqrt(fit.cov.diagonal())
    slopes = np.array(
        [
            (function(params + move) - function(params - move)) / (2 * step or 1)
            for step, move in zip(steps, np.diag(steps), strict=True)
        ]
    )
    return np.array([function(params), np.maximum((slopes * (fit.cov @ slopes)).sum(axis=0), 0)])


def _compared_levels(column: pd.Series, as_levels: bool) -> list[Any]:
    """The levels of a variable that moves in steps; none for one that has a slope."""
    if as_levels or column.dtype.kind not in "iuf" or column.isin([0, 1]).all():
        return list(pd.Categorical(column).remove_unused_categories().categories)
    return []


def _changes(
    model: Any, compared: dict[Hashable, list[Any]]
) -> Iterator[tuple[str, Floats, Floats, Any]]:
    """For each effect: its label, the designs before and after the change, and its size."""
    frame = model.data.frame

    def design_at(name: Hashable, values: Any) -> Floats:
        changed = frame.copy()
        changed[name] = pd.Series(
            values, frame.index, None if np.ndim(values) else frame[name].dtype
        )
        return designs.design_at(model.data.model_spec, changed)

    for name, levels in compared.items():
        for level in levels[1:]:
            yield (
                f"{name}[{level} - {levels[0]}]",
                design_at(name, levels[0]),
                design_at(name, level),
                1.0,
            )
        if not levels:
            values = frame[name].to_numpy(float)
            # A spline is not defined beyond the data.
            low, high = (
                np.clip(values + sign * 1e-5 * values.std(), values.min(), values.max())
                for sign in (-1, 1)
            )
            before, after = design_at(name, low), design_at(name, high)
            if _steps_in(model, name):
                raise FitError(
                    f"The formula cuts {name!r} into levels, so it has no slope. Name the other "
                    "variables, or make the levels a column."
                )
            yield str(name), before, after, (high - low)[:, None]


def _steps_in(model: Any, name: Hashable) -> bool:
    factors = model.data.model_spec.factor_infos.items()
    cut = (factor.code for factor, info in factors if info.type == "categorical")
    return any(name in names_in(ast.parse(code, mode="eval")) for code in cut)


def _average_change(
    model: Any, low: Floats, high: Floats, step: Any, weights: Floats | None, params: Floats
) -> Floats:
    offset, response = offset_of(model), adapter_of(model).response
    change = (response(model, params, high, offset) - response(model, params, low, offset)) / step
    return np.average(change, axis=0, weights=weights)

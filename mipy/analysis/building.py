"""Building one model from a formula and a data set, in the way that its class needs."""

import ast
import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Bools
from mipy.analysis import rows
from mipy.analysis.design import Design
from mipy.analysis.models import is_a
from mipy.errors import FitError, OptionError, listing
from mipy.table import period_of
from mipy.table.formulas import terms
from mipy.table.formulas.evaluation import evaluate, predictors
from mipy.table.formulas.syntax import factor_trees, is_variable, names_in
from mipy.table.kinds import MOST_LEVELS

_OUTCOME = terms.marked("outcome", 0)


def inner_formulas(options: Mapping[str, Any]) -> list[str]:
    """The formulas among the options, such as a mixed model's for its random effects."""
    components = options.get("vc_formula") or {}
    if not isinstance(components, Mapping):
        raise OptionError("vc_formula must be a dict such as {'school': '0 + C(school)'}.")
    found = [options.get("re_formula"), options.get("dep_data"), *components.values()]
    return [formula for formula in found if isinstance(formula, str)]


def check_needs(model: type, options: Mapping[str, Any]) -> None:
    """Refuse a model that lacks an option it cannot do without."""
    if is_a(model, "MixedLM", "GEE", "_ConditionalModel") and options.get("groups") is None:
        raise OptionError(
            f"{model.__name__} needs groups=, the column that says which rows belong together."
        )


def outcome_period(outcome: str, kinds: Mapping[Hashable, str], model: type) -> float:
    """The period of the outcome of a model for directions."""
    trees = factor_trees(outcome)
    names = names_in(trees[0]) if len(trees) == 1 and is_variable(trees[0]) else []
    if names and (period := period_of(kinds.get(names[0]))):
        return period
    raise OptionError(
        f"{model.__name__} needs a direction as its outcome, and {outcome} is not declared as one. "
        "Impute with its kind set to 'degrees' or 'radians', or pass period=."
    )


def names_in_condition(text: str, known: list[Hashable]) -> list[Hashable]:
    """The columns that a condition mentions."""
    bare = re.sub(r"'[^']*'|\"[^\"]*\"", "", text)
    words = {word.strip("`") for word in re.findall(r"`[^`]*`|\w+", bare)}
    return [name for name in known if name in words]


def condition(text: str, frame: pd.DataFrame) -> Bools:
    """The rows of one data set that meet a condition, written as for ``DataFrame.query``."""
    try:
        met = frame.eval(text)
    except Exception as error:
        raise OptionError(f"Cannot evaluate subset={text!r}: {error}.") from error
    if not isinstance(met, pd.Series) or not pd.api.types.is_bool_dtype(met):
        raise OptionError(f"subset={text!r} must be true or false in each row, like 'speed > 5'.")
    # A row whose condition is unknown stays, to be refused or dropped as incomplete.
    unknown = frame[names_in_condition(text, list(frame.columns))].isna().any(axis=1)
    return (met.fillna(False) | unknown).to_numpy(bool, copy=True)


def check_gaps(formula: str, present: pd.DataFrame) -> None:
    """A state-space model steps over a missing outcome, but cannot lose a row."""
    read = [name for tree in factor_trees(formula, outcome=False) for name in names_in(tree)]
    if gaps := [name for name in present if name in read and not present[name].all()]:
        raise FitError(
            f"{listing(gaps)} has missing cells, and dropping rows would break the time steps of "
            "this model. Impute every cell of its predictors."
        )


def build(
    model: Any,
    formula: str,
    design: Design,
    namespace: dict[str, Any],
    frame: pd.DataFrame,
    kept: Bools,
    options: dict[str, Any],
) -> tuple[Any, str]:
    """The model for one data set, and a label for its outcome if that had to be coded."""
    left, right = terms.split(design.rewritten(formula), "~")
    named_groups = isinstance(options.get("groups"), str) and is_a(model, "MixedLM")
    options = {
        **rows.for_rows(options, frame, kept),
        **({"groups": options["groups"]} if named_groups else {}),
    }
    if isinstance(options.get("re_formula"), str):
        options["re_formula"] = design.rewritten(options["re_formula"])
    if options.get("vc_formula"):
        options["vc_formula"] = {k: design.rewritten(v) for k, v in options["vc_formula"].items()}
    if not is_a(model, "Model"):
        return model.from_formula(f"{left} ~ {right}", frame, eval_env=namespace, **options), ""

    outcome, trees, levels = terms.unmarked(left), factor_trees(left), []
    values: Any = evaluate(ast.unparse(trees[0]), frame, namespace) if len(trees) == 1 else None
    if (coded := _levels(model, values, outcome)) is not None:
        # patsy would make a column of each level, and GLM model the first: the reverse of 0 and 1.
        column = coded if is_a(model, "OrderedModel") else coded.codes.astype(float)
        frame, left, levels = frame.assign(**{_OUTCOME: column}), _OUTCOME, list(coded.categories)
    if is_a(model, "MLEModel", "_ConditionalModel"):
        if np.ndim(values) != 1:
            raise FitError(f"{model.__name__} needs one outcome; got {outcome}.")
        endog = pd.Series(np.asarray(column if levels else values, float), name=outcome)
        built = _from_matrices(model, endog, *predictors(right, namespace, frame), options)
    else:
        built = model.from_formula(
            f"{left} ~ {right}", data=frame, eval_env=namespace, missing="raise", **options
        )
    _restore_names(built, outcome, levels)
    binary = levels and not is_a(model, "OrderedModel", "MNLogit")
    return built, f"{outcome} = {levels[1]} (against {levels[0]})" if binary else ""


def _levels(model: type, values: Any, outcome: str) -> pd.Categorical | None:
    """The outcome as levels in their order, or None if the model takes it as numbers."""
    if np.ndim(values) != 1 or not hasattr(values, "dtype"):
        return None
    numeric, ordered = values.dtype.kind in "iuf", is_a(model, "OrderedModel")
    several = ordered or is_a(model, "MNLogit")
    if numeric and not several:
        return None
    levels = pd.Categorical(values).remove_unused_categories()
    count = len(levels.categories)
    if count < 2 or (count > 2 and not several) or count > MOST_LEVELS or levels.isna().any():
        needs = f"2 to {MOST_LEVELS} levels" if several else "numbers or of two levels"
        raise FitError(
            f"{model.__name__} needs an outcome of {needs}, but {outcome} has the levels "
            f"{listing(levels.categories, 5)}. 'logit' suits two levels, 'mnlogit' or 'ordered' "
            "several, and 'ols' numbers."
        )
    if ordered and not (numeric or levels.ordered or count == 2):
        raise FitError(f"The levels of {outcome} have no order. Make it an ordered Categorical.")
    return levels.as_ordered()


def _restore_names(model: Any, outcome: str, levels: list[Any]) -> None:
    """Label a model with the user's own words."""
    data = model.data
    for attribute in ("xnames", "param_names"):
        names = getattr(data, attribute, None)
        if isinstance(names, list):
            names[:] = map(terms.unmarked, names)
    if levels:
        data.ynames = outcome
    if levels and is_a(model, "MNLogit"):
        labels = [f"{level:g}" if isinstance(level, float) else str(level) for level in levels]
        model._ynames_map = dict(enumerate(labels))
        data.cov_names = pd.MultiIndex.from_product(
            [labels[1:], data.xnames], names=[outcome, None]
        )


def _from_matrices(
    model: Any, outcome: pd.Series, exog: pd.DataFrame, spec: Any, options: dict[str, Any]
) -> Any:
    """A state-space or conditional model, whose own handling of formulas is absent or unsound."""
    differenced = any(options.get(name, (0, 0))[1] for name in ("order", "seasonal_order"))
    # Differencing and conditioning remove a constant; a trend, as ARIMA has, brings its own.
    if differenced or options.get("trend") is not None or is_a(model, "ARIMA", "_ConditionalModel"):
        exog = exog.drop(columns="Intercept", errors="ignore")
    exog = exog.reset_index(drop=True) if exog.shape[1] else None
    built = model(outcome, exog=exog, **options)
    built.data.model_spec = spec
    return built

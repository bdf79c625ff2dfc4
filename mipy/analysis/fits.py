"""One model, fitted to each completed data set."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mipy.analysis.pooled import Pooled, pool
from mipy.errors import FitError, unknown
from mipy.table import Record
from mipy.table.formulas import angle_functions

_FIT_OPTIONS = ("cov_type", "cov_kwds", "maxiter", "method")


class Fits(list[Any]):
    """The m fitted results."""

    def pool(self, df_complete: float | None = None) -> Pooled:
        """Apply Rubin's rules."""
        return pool(self, df_complete)


def fit(record: Record, formula: str | Callable[..., Any], model: Any, **kwargs: Any) -> Fits:
    """Fit a formula, or call a function, on every completed data set."""
    if callable(formula):
        return Fits(formula(frame, **kwargs) for frame in record)

    import patsy
    import statsmodels.formula.api as smf

    if isinstance(model, str) and model not in smf.__all__:
        raise unknown("model", model, smf.__all__)
    build = getattr(smf, model) if isinstance(model, str) else model.from_formula
    names = {"np": np, **angle_functions(formula, record.kinds)}
    options = {key: kwargs.pop(key) for key in _FIT_OPTIONS if key in kwargs}
    try:
        models = (build(formula, f, eval_env=names, missing="raise", **kwargs) for f in record)
        return Fits(each.fit(**options) for each in models)
    except patsy.PatsyError as error:
        raise FitError(f"Cannot fit {formula!r}: {error.message}.") from error

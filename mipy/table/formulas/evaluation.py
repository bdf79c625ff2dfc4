"""Evaluating formulas on data, with patsy."""

import threading
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Floats
from mipy.table.formulas.terms import unmarked
from mipy.table.kinds import as_floats, holds_numbers

_ENGINE = threading.RLock()


def patsy_names() -> dict[str, Any]:
    """The functions that every formula may call, such as ``C`` and ``bs``."""
    import patsy.builtins

    return {name: getattr(patsy.builtins, name) for name in patsy.builtins.__all__}


@contextmanager
def patsy_engine() -> Iterator[None]:
    """Have statsmodels use patsy for a while, though the user's setting is formulaic."""
    from statsmodels import formula

    with _ENGINE:
        options = getattr(formula, "options", None)
        if options is None or (before := options.formula_engine) == "patsy":
            yield
            return
        options.formula_engine = "patsy"
        try:
            yield
        finally:
            options.formula_engine = before


def environment(*namespaces: Any) -> Any:
    """Where a formula looks up its names: the ``namespaces`` in order, and then numpy as ``np``."""
    import patsy

    return patsy.EvalEnvironment([*namespaces, {"np": np}])


def evaluate(code: str, frame: pd.DataFrame, namespace: Mapping[str, Any]) -> Any:
    """The value of one Python expression from a formula."""
    return environment(frame, namespace, patsy_names()).eval(code)


def predictors(
    right: str, namespace: Mapping[str, Any], frame: pd.DataFrame
) -> tuple[pd.DataFrame, Any]:
    """The design matrix of a formula's right side, and patsy's account of it."""
    import patsy

    matrix = patsy.dmatrix(right, frame, environment(namespace), "raise", "dataframe")
    return matrix.rename(columns=unmarked), matrix.design_info


class Named(np.ndarray):
    """An array that keeps its name through arithmetic as a Series does, at a tenth of the cost."""

    name: Hashable = None

    @classmethod
    def of(cls, values: Any, name: Hashable) -> "Named":
        named = np.asarray(values, float).view(cls)
        named.name = name
        return named

    def __array_wrap__(self, result: Any, context: Any = None, scalar: bool = False) -> Any:
        if context is None or scalar or result.dtype != float:
            return result[()] if scalar else np.asarray(result)
        names = {part.name for part in context[1] if isinstance(part, Named)}
        return Named.of(result, names.pop() if len(names) == 1 else None)


def design_matrix(design: Any, variables: dict[Hashable, Any], rows: int) -> Floats:
    """A design matrix. Plain numbers are multiplied out here, at a fraction of patsy's cost."""
    import patsy

    factors = design.factor_infos
    if any(info.type != "numerical" or info.num_columns != 1 for info in factors.values()):
        keep_all = patsy.NAAction(NA_types=[])
        return np.asarray(patsy.build_design_matrices([design], variables, keep_all)[0])
    values = {f: np.asarray(f.eval(info.state, variables)).ravel() for f, info in factors.items()}
    matrix = np.ones((len(design.column_names), rows))
    for term, where in design.term_slices.items():
        for factor in term.factors:
            matrix[where] *= values[factor]
    return matrix.T


def with_plain_dtypes(frame: pd.DataFrame) -> pd.DataFrame:
    """A frame whose columns all suit patsy."""
    return pd.DataFrame({name: _plain(column) for name, column in frame.items()}, frame.index)


def _plain(column: pd.Series) -> pd.Series:
    """A column in a dtype that patsy reads rightly, and whose arithmetic does not overflow."""
    dtype, complete = column.dtype, not column.isna().any()
    if isinstance(dtype, pd.CategoricalDtype) or dtype == np.float64:
        return column
    if pd.api.types.infer_dtype(column) == "boolean":
        return column.astype(bool if complete else object)
    if pd.api.types.is_integer_dtype(dtype) and complete:
        return column.astype(np.int64)
    if holds_numbers(column):
        return pd.Series(as_floats(column), column.index, name=column.name)
    return column.astype(object) if pd.api.types.is_string_dtype(dtype) else column


def columns_by_term(spec: Any) -> dict[str, list[str]]:
    """The names of each term's columns, from patsy's or formulaic's account of a design."""
    slices = getattr(spec, "term_name_slices", None) or getattr(spec, "term_slices", {})
    return {
        "Intercept" if term == "1" else unmarked(str(term)): [
            unmarked(name) for name in spec.column_names[where]
        ]
        for term, where in slices.items()
    }

"""Copies of a call's options, so that changing a dict afterwards cannot change a run."""

import copy
import dataclasses
from typing import Any

import numpy as np
import pandas as pd


def copied(value: Any) -> Any:
    """Copy containers, arrays, estimators and mipy's own imputers; keep users' other objects."""
    if isinstance(value, dict):
        return {key: copied(each) for key, each in value.items()}
    if type(value) in (list, tuple, set):
        return type(value)(map(copied, value))
    if isinstance(value, np.ndarray | pd.Series | pd.DataFrame):
        return value.copy()
    if dataclasses.is_dataclass(value) and type(value).__module__.startswith("mipy.imputers"):
        other = copy.copy(value)
        vars(other).update(copied(vars(value)))
        return other
    is_estimator = hasattr(value, "get_params") and not isinstance(value, type)
    return copy.deepcopy(value) if is_estimator else value

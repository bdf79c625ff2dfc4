"""Users' functions of a table's rows: calling one, and finding the columns that it reads."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import pandas as pd

from mipy.errors import OptionError

RowFunction = Callable[[pd.DataFrame], Any]


def call(function: RowFunction, frame: pd.DataFrame, owner: str) -> pd.Series:
    """One value for each row. ``owner`` says what the function is for, in messages."""
    try:
        with np.errstate(all="ignore"):
            result = function(frame)
    except Exception as error:
        raise OptionError(
            f"The function for {owner} failed: {error!r}. "
            "It must take a DataFrame of the other columns."
        ) from error
    if np.shape(result) != (len(frame),):
        raise OptionError(
            f"The function for {owner} must return one value for each row; "
            f"got the shape {np.shape(result)}."
        )
    return pd.Series(result, frame.index)


def inputs_of(function: RowFunction, frame: pd.DataFrame, owner: str) -> list[Hashable]:
    """The columns without which the function fails or changes, however it gets at them."""
    expected = call(function, frame.copy(), owner)

    def needs(place: int) -> bool:
        others = frame.iloc[:, np.arange(frame.shape[1]) != place].copy()
        try:
            return not call(function, others, owner).equals(expected)
        except OptionError:
            return True

    return [label for place, label in enumerate(frame.columns) if needs(place)]

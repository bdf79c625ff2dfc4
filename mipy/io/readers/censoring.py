"""Cells such as "<0.5", which give a limit in place of a reading.

The limit is read as the cell's number, and its sign goes in a column beside it, so that flags,
sorting and grids treat both as any others. Only at the end does the number leave its cell.
"""

import re
from collections.abc import Hashable

import numpy as np
import pandas as pd

from mipy.errors import DataError
from mipy.io.readers.request import Piece
from mipy.table.kinds import PASSTHROUGH, as_floats

#: A number after "less than" or "greater than".
_LIMIT = re.compile(r"([<≤＜]|[>≥＞])=?\s*(?=[-+−]?[.,]?\d)(.+)")
_SIGNS = "\0signs of "


def signs_of(name: Hashable) -> str:
    """The name of a column's signs: −1 below a limit, 1 above one, and 0 for a reading."""
    return f"{_SIGNS}{name}"


def split_signs(texts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The texts without their signs, and those."""
    found = [_LIMIT.fullmatch(text) for text in texts]
    bare = [match[2] if match else text for match, text in zip(found, texts, strict=True)]
    signs = [0.0 if not match else -1.0 if match[1] in "<≤＜" else 1.0 for match in found]
    return np.array(bare, object), np.array(signs)


def move_limits(frame: pd.DataFrame, whole: Piece) -> dict[Hashable, list[str | None]]:
    """Move the limits to columns of their own, in place, and return ``censored=`` for them."""
    censored: dict[Hashable, list[str | None]] = {}
    for name in [name for name in frame.columns if signs_of(name) in frame.columns]:
        values = as_floats(frame[name])
        signs = np.nan_to_num(as_floats(frame.pop(signs_of(name)))) * ~np.isnan(values)
        if (mixed := signs % 1 != 0).any():
            raise DataError(
                f"The time grid would average limits of {name!r} with readings, first at "
                f"{frame.index[mixed.argmax()]}. Read it without freq= or with a finer one, and "
                "average after imputing."
            )
        if not signs.any():
            continue
        frame[name], censored[name] = np.where(signs == 0, values, np.nan), [None, None]
        if np.nanmin(values) >= 0 and (signs < 0).any() and values[signs < 0].min() > 0:
            whole.kinds.setdefault(name, "positive")
        for end, (word, sign) in enumerate([("above", 1), ("below", -1)]):
            if count := np.count_nonzero(signs == sign):
                label = f"{name}_{word}"
                while label in frame.columns:
                    label += "_limit"
                limits = np.where(signs == sign, values, np.nan)
                frame.insert(frame.columns.get_loc(name) + 1, label, limits)
                whole.kinds[label], whole.units[label] = PASSTHROUGH, whole.units.get(name, "")
                censored[name][end] = label
                whole.notes.append(f"{count:,} values of {name!r} lie {word} the limit {label!r}")
    return censored

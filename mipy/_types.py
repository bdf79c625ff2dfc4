"""Aliases for the arrays that the layers pass around, and for the arguments that calls share."""

from collections.abc import Hashable, Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    import distributed
    import pandas as pd
    import xarray

Floats: TypeAlias = NDArray[np.floating]
Ints: TypeAlias = NDArray[np.integer]
Bools: TypeAlias = NDArray[np.bool_]

Data: TypeAlias = Union["pd.DataFrame", "pd.Series", "xarray.Dataset", np.ndarray, list[Any]]
FilePath: TypeAlias = str | PathLike[str]
Seed: TypeAlias = int | np.random.Generator | None
Workers: TypeAlias = Union[int, "distributed.Client", None]
#: By column, a lower and an upper limit: numbers, None, arrays or the names of columns.
Bounds: TypeAlias = Mapping[Any, Sequence[ArrayLike | None]]
By: TypeAlias = Hashable | list[Hashable]
DrawKind: TypeAlias = Literal["proper", "plug_in", "mean"]
Mechanism: TypeAlias = Literal["mcar", "mar", "mnar", "blocks"]
OnFailure: TypeAlias = Literal["raise", "drop"]
Test: TypeAlias = Literal["D1", "D2"]

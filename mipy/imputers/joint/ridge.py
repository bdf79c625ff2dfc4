"""How much prior a table needs before its covariance can be estimated."""

import numpy as np

from mipy._types import Floats
from mipy.imputers.joint.encoding import Encoding
from mipy.table import Log


def choose_ridge(ridge: float | None, encoding: Encoding, values: Floats, log: Log) -> float:
    """The caller's ridge, or else none unless the likelihood is unbounded or nearly so."""
    seen = ~np.isnan(values)
    width, complete = values.shape[1], values[seen.all(axis=1)]
    if not len(complete):
        together = seen.T.astype(float) @ seen
        for part in encoding.parts:
            if not together[part.span].all():
                message = (
                    "is never observed together with some other column or lag, so their relation "
                    "in the imputations is the model's guess"
                )
                log.repair("unidentified", message, part.column.name)
    if ridge is not None:
        return ridge
    if seen.sum(axis=0).min() <= width + 1:
        log.repair("ridge", f"a column has too few values for so many others; used ridge={width}")
        return width
    if len(complete) < 2 * width or (np.ptp(complete, axis=0) == 0).any():
        log.repair("ridge", "too few rows are complete to fix the covariance; used ridge=1")
        return 1
    return 0

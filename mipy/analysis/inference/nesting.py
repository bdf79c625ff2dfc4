"""A model that lies within another although their terms differ, as a line does in a spline."""

import numpy as np
from scipy import linalg

from mipy._types import Floats
from mipy.analysis.fitting.run import Run
from mipy.analysis.inference import designs
from mipy.analysis.pooling.stack import Stack
from mipy.errors import FitError
from mipy.table.formulas import terms


def restrictions(larger: Run, smaller: Run, stack: Stack) -> Floats | None:
    """The combinations of the larger model's parameters that the smaller holds at zero.

    None if the smaller's design is not one fixed mixture of the larger's columns in the first set
    and the last.
    """
    fitted = [terms.column_of(name) for name in stack.names]
    change = None
    for position in (0, len(stack.fits) - 1):
        try:
            models = [designs.model_of(each, position) for each in (larger, smaller)]
        except FitError:
            return None
        wide, narrow = (np.asarray(model.exog, float) for model in models)
        free = designs.absorbs_constant(models[0])
        found, lost = designs.expressed(narrow, wide, constant=free)
        change = found if change is None else change
        norms = np.linalg.norm(wide - free * wide.mean(axis=0), axis=0)[:, None]
        if (
            lost.max() > 1e-7
            or np.abs(norms * (found - change)).max() > 1e-6 * np.abs(norms * change).max()
        ):
            return None
    assert change is not None
    scaled = norms * change
    weights = linalg.null_space((scaled / np.linalg.norm(scaled, axis=0)).T).T * norms.T
    names = map(terms.unmarked, models[0].data.model_spec.column_names)
    return designs.by_equation(stack.names, [name for name in names if name in fitted], weights)

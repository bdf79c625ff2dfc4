"""Which columns make up one sensor, and at what rate it reports."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from mipy._types import Bools, Ints
from mipy.models.timeseries.coding import Compass, Scored
from mipy.models.timeseries.record import Record

#: A column with fewer observed slots than this gets no model of its own.
FEWEST_SLOTS = 400
#: Nor does any column of a record with more latent series than this.
_MOST_SERIES = 48


@dataclass(frozen=True)
class Channel:
    """Columns that go missing together, and usually report every ``stride`` slots."""

    columns: tuple[int, ...]
    stride: int

    def beats(self, record: Record) -> Ints:
        """The slots in which the columns report or would have, and the lead-ins."""
        every = np.arange(len(record.grid))
        marked = record.grid.lead_in | ~np.isnan(record.values[:, self.columns]).all(axis=1)
        since = every - np.maximum.accumulate(every * marked)
        until = np.minimum.accumulate(np.where(marked, every, np.inf)[::-1])[::-1] - every
        return np.flatnonzero(marked | ((since % self.stride == 0) & (until > self.stride / 2)))


def find_channels(record: Record, wanted: int) -> list[Channel]:
    """Group the incomplete numbers and directions of the first ``wanted``, unless mostly ties."""
    coding, missing = record.coding, np.isnan(record.values[~record.grid.lead_in])
    counts = (~missing).sum(axis=0)
    columns = np.flatnonzero(
        [
            (isinstance(code, Compass) or (isinstance(code, Scored) and not code.levels))
            and FEWEST_SLOTS <= count < len(missing)
            and record.tied[:, part.start].sum() < 0.2 * count
            for code, part, count in zip(coding.codes, coding.parts, counts, strict=True)
        ][:wanted]
    )
    if len(columns) == 0 or coding.parts[-1].stop > _MOST_SERIES:
        return []
    strides = np.array([_stride(missing[:, place]) for place in columns])
    holes = missing[~missing.all(axis=1)][:, columns].astype(float)
    shares = holes.mean(axis=0)
    given = holes.T @ holes / np.maximum(holes.sum(axis=0), 1)[:, None]
    # Row a, column b: a's absence takes b more than half of the way to certain absence.
    linked = (given > (1 + shares) / 2) & (shares < 0.9)
    linked |= np.outer(shares == 0, shares == 0) | (strides > 1)
    count, labels = connected_components(linked & (strides[:, None] == strides), directed=False)
    members = [labels == label for label in range(count)]
    return [Channel(tuple(columns[own].tolist()), int(strides[own][0])) for own in members]


def _stride(missing: Bools) -> int:
    """The spacing of most observations, or 1 if they keep no rhythm."""
    spacings = np.bincount(np.diff(np.flatnonzero(~missing)))
    return int(spacings.argmax()) if spacings.max() > 0.6 * spacings.sum() else 1

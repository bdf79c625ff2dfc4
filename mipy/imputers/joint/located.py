"""Rows as a normal model sees them: their coordinates, their own means and their priors."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from mipy._types import Bools, Floats, Ints
from mipy.imputers.joint.encoding import Part
from mipy.models.normal.conditional import Block, CellPriors, Conditional, Normal, blocks_of

#: The fit takes no prior as more precise than this, which keeps the likelihood's digits.
MOST_PRECISION = 1e6


@dataclass(frozen=True, eq=False)
class Located:
    """Some rows. Every array is rows × coordinates.

    Attributes
    ----------
    offsets
        What is added to the model's mean in each row.
    stated, priors
        The cells' priors in their columns' own units, and as normals on the coordinates.
    """

    coordinates: Floats
    offsets: Floats | None = None
    stated: CellPriors | None = None
    priors: CellPriors | None = None

    def __getitem__(self, rows: Ints | Bools) -> "Located":
        offsets, stated, priors = self.offsets, self.stated, self.priors
        return Located(
            self.coordinates[rows],
            None if offsets is None else offsets[rows],
            None if stated is None else stated[rows],
            None if priors is None else priors[rows],
        )

    def stated_for(self, part: Part) -> CellPriors | None:
        """One column's priors in its own unit, if it has any."""
        if self.stated is None or not self.stated.precisions[:, part.span.start].any():
            return None
        return self.stated[:, part.span.start]

    def is_pinned(self, part: Part) -> bool:
        """Whether a column has a prior that is more precise than the fit took it to be."""
        priors = self.priors
        return priors is not None and priors.precisions[:, part.span].max() >= MOST_PRECISION

    def fill(self, normal: Normal, rng: Generator | None, blocks: list[Block] | None) -> Floats:
        """The coordinates with draws in their holes, or conditional means without ``rng``."""
        if blocks is None:
            blocks = blocks_of(self.coordinates, np.isnan(self.coordinates).sum(1) > 0, self.priors)
        if (offsets := self.offsets) is None:
            return normal.fill(self.coordinates, rng, blocks)
        centred = [block.less(offsets) for block in blocks]
        return normal.fill(self.coordinates - offsets, rng, centred) + offsets

    def given(self, normal: Normal, part: Part) -> Iterator[tuple[Ints, Conditional]]:
        """Condition with a column and its priors hidden, and that column moved to the front."""
        places, size = np.arange(self.coordinates.shape[1]), part.span.stop - part.span.start
        order = np.append(places[part.span], np.delete(places, part.span))
        moved, priors = self.coordinates[:, order], None
        moved[:, :size] = np.nan
        if self.priors is not None:
            priors = self.priors[:, order]
            priors.precisions[:, :size] = 0
        blocks, normal = blocks_of(moved, priors=priors), normal.reordered(order)
        if self.offsets is None:
            yield from ((each.block.rows, each) for each in normal.given(blocks))
            return
        offsets = self.offsets[:, order]
        for each in normal.given([block.less(offsets) for block in blocks]):
            rows = each.block.rows
            yield rows, replace(each, deviations=each.deviations + offsets[rows].T)

    def conditionals(self, normal: Normal, part: Part) -> Floats:
        """3 × rows × components: a number's mean and sd given the rest, and the log weight."""
        found = np.empty((3, len(self.coordinates), len(normal.weights)))
        for rows, each in self.given(normal, part):
            sds = np.sqrt(each.covs[:, 0, 0].T[each.block.pattern])
            found[:, rows] = each.means[:, 0].T, sds, np.log(each.responsibilities).T
        return found

"""Hot decks: each incomplete row takes all its missing cells from one complete row."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.random import Generator

from mipy._types import Bools, Floats, Ints
from mipy.errors import DataError, check_choice, check_count, listing
from mipy.imputers.joint.encoding import Encoding
from mipy.imputers.joint.mixture import Mixture, MixtureSettings
from mipy.imputers.joint.model import JointImputer
from mipy.imputers.joint.nearest import Points, nearest
from mipy.imputers.protocols import Draw
from mipy.models.normal.conditional import Normal, blocks_of
from mipy.table import Log, Table, missing_patterns
from mipy.table.patterns import positions_by_code

_FEWEST_DONORS = 5
#: A row whose own bounds refuse its match looks again among at most this many donors.
_SECOND_LOOK = 2000


class DonorSettings(JointImputer):
    """How a hot deck picks among near donors."""

    donors: int | None
    draw: str

    def check(self) -> None:
        """Refuse bad options.

        Raises
        ------
        OptionError
            For an unknown ``draw``, or ``donors`` below 1.
        """
        check_choice("draw", self.draw, ("proper", "plug_in"))
        if self.donors is not None:
            check_count("donors", self.donors)

    @property
    def among(self) -> int:
        """The number of nearest donors from which one is taken."""
        return self.donors or (5 if self.draw == "proper" else 1)

    @property
    def single(self) -> bool:
        """Whether the fill is deterministic, ties apart."""
        return self.draw == "plug_in" and self.among == 1

    def deck(self, table: Table, rng: Generator, log: Log) -> "Deck":
        """Gather the complete rows.

        Parameters
        ----------
        table, rng, log
            As in [`mipy.imputers.TableImputer.fit`][].

        Returns
        -------
        Deck
            The donors' values and standardised coordinates.

        Raises
        ------
        DataError
            If too few rows are complete.
        """
        complete = np.flatnonzero(~table.missing.any(axis=1))
        if len(complete) < min(_FEWEST_DONORS, len(table)):
            worst = np.argsort(-table.missing.sum(axis=0), kind="stable")[:3]
            names = [table.columns[place].name for place in worst if table.missing[:, place].any()]
            raise DataError(
                f"Donors must be complete rows, and only {len(complete)} of {len(table)} are; at "
                f"least {_FEWEST_DONORS} are needed. Drop the emptiest columns ({listing(names)}), "
                "or use 'gaussian_mixture' or 'pmm', which need no complete rows."
            )
        if 5 * len(complete) < len(table):
            message = f"only {len(complete)} of {len(table)} rows are complete and can be donors"
            log.repair("donors", f"{message}; 'gaussian_mixture' and 'pmm' use them all")
        encoding = Encoding.of(table, rng, log)
        coordinates = encoding.coordinates(table)[complete]
        return Deck(self, encoding, table.values[complete], coordinates, np.arange(len(complete)))


@dataclass(frozen=True, kw_only=True)
class NND(DonorSettings):
    """The nearest complete row, by Euclidean distance on the standardised observed cells.

    Parameters
    ----------
    donors
        One of this many nearest rows is taken; by default 5, or 1 with ``draw="plug_in"``.
    draw
        "proper" resamples the donors for each imputation. "plug_in" does not, and with one donor
        is the paper's single imputation.

    Raises
    ------
    OptionError
        For an unknown ``draw``, or ``donors`` below 1.

    Attributes
    ----------
    kinds
        Every kind of column.

    References
    ----------
    Di Zio and Guarnera (2006), "A semiparametric predictive mean matching", paragraph 19.
    """

    donors: int | None = None
    draw: Literal["proper", "plug_in"] = "proper"

    def __post_init__(self) -> None:
        self.check()

    def prepare(self, table: Table, rng: Generator, log: Log) -> "Deck":
        """Gather the donors.

        Parameters
        ----------
        table, rng, log
            As in [`mipy.imputers.TableImputer.fit`][].

        Returns
        -------
        object
            Its ``fit`` gives each imputation's model.

        Raises
        ------
        DataError
            If too few rows are complete.
        """
        return self.deck(table, rng, log)


@dataclass(frozen=True, kw_only=True)
class SPMM(MixtureSettings, DonorSettings):
    """Semiparametric predictive mean matching, on a Gaussian mixture's conditional means.

    The squared distance is Δ′ (V_r + V_d)⁻¹ Δ, where Δ is the difference between the recipient's
    and the donor's conditional means of the recipient's missing cells, and V are their conditional
    covariances. With one component this is Little's multivariate PMM.

    Parameters
    ----------
    components, starts, ridge, max_iterations, tolerance
        As for ``gaussian_mixture``.
    donors
        One of this many nearest rows is taken; by default 5, or 1 with ``draw="plug_in"``.
    draw
        "proper" refits the mixture to a bootstrap and resamples the donors, for each imputation.
        "plug_in" does neither, and with one donor is the paper's single imputation.

    Raises
    ------
    OptionError
        For an unknown choice, or a number out of range.

    Attributes
    ----------
    kinds
        Every kind of column.

    References
    ----------
    Di Zio and Guarnera (2006), "A semiparametric predictive mean matching", section III.
    """

    donors: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check()

    def prepare(self, table: Table, rng: Generator, log: Log) -> "Deck":
        """Gather the donors, and fit the mixture.

        Parameters
        ----------
        table, rng, log
            As in [`mipy.imputers.TableImputer.fit`][].

        Returns
        -------
        object
            Its ``fit`` gives each imputation's model.

        Raises
        ------
        DataError
            If too few rows are complete.
        FitError
            If every start of the mixture degenerates.
        """
        deck = self.deck(table, rng, log)
        return replace(deck, mixture=self.mixture(table, deck.encoding, rng, log))


@dataclass(frozen=True, eq=False)
class Deck:
    """The complete rows, as ``values`` and ``coordinates``.

    Attributes
    ----------
    pool
        The donors of one imputation, with repeats.
    mixture, normal
        For predictive matching, the fitted mixture and one imputation's draw of it.
    """

    settings: DonorSettings
    encoding: Encoding
    values: Floats
    coordinates: Floats
    pool: Ints
    mixture: Mixture | None = None
    normal: Normal | None = None

    def fit(self, table: Table, rng: Generator, log: Log) -> "Deck":
        """Draw one imputation's donors and metric."""
        count = len(self.values)
        pool = rng.integers(count, size=count) if self.settings.draw == "proper" else self.pool
        normal = None if self.mixture is None else self.mixture.fit(table, rng, log).normal
        return replace(self, pool=pool, normal=normal)

    def draw(self, table: Table, rng: Generator, log: Log) -> Draw:
        """Match the incomplete rows, one pattern at a time."""
        coordinates, values = self.encoding.coordinates(table), table.values.copy()
        incomplete = np.flatnonzero(table.missing.any(axis=1))
        _, which = missing_patterns(np.isnan(np.hstack([values, coordinates])[incomplete]))
        for rows in map(incomplete.take, positions_by_code(which)):
            if not len(rows):
                continue
            places = np.flatnonzero(table.missing[rows[0]])
            lower, upper = np.empty((2, len(rows), len(places)))
            for slot, place in enumerate(places):
                lower[:, slot], upper[:, slot] = table.columns[place].limits(rows)
            offered = self.values[:, places]
            pool = self._eligible(_inside(offered, lower.min(0), upper.max(0)), table, places)
            cells = offered[self._match(coordinates[rows], pool, rng)]
            for own in np.flatnonzero(~_inside(cells, lower, upper)):
                pool = self._eligible(_inside(offered, lower[own], upper[own]), table, places)
                if len(pool) > _SECOND_LOOK:
                    pool = rng.choice(pool, _SECOND_LOOK, replace=False)
                cells[own] = offered[self._match(coordinates[rows[own], None], pool, rng)[0]]
            values[rows[:, None], places] = cells
        return Draw(values)

    def _eligible(self, inside: Bools, table: Table, places: Ints) -> Ints:
        """The pool's donors that respect the bounds, or else any that do."""
        if not inside.any():
            raise DataError(
                f"No complete row has {listing(table.columns[place].name for place in places)} "
                "within the bounds, so there is no donor. Widen them, or use 'gaussian_mixture'."
            )
        pool = self.pool[inside[self.pool]]
        return pool if len(pool) else np.flatnonzero(inside)

    def _match(self, recipients: Floats, pool: Ints, rng: Generator) -> Ints:
        """A donor from the pool for each recipient; all of them have one pattern."""
        holes = np.isnan(recipients[0])
        if holes.all():
            return rng.choice(pool, len(recipients))
        # Donors that agree on the observed cells become one point, so ties cost nothing.
        keys = (self.coordinates * np.where(holes, 0, rng.random(len(holes)))).sum(axis=1)[pool]
        order = np.argsort(keys)
        starts = np.flatnonzero(np.diff(keys[order], prepend=-np.inf))
        pool, counts = pool[order], np.diff(starts, append=len(order))
        donors = np.where(holes, np.nan, self.coordinates[pool[starts]])
        points = (self._points(rows, holes) for rows in (recipients, donors))
        chosen = nearest(next(points), next(points), counts, self.settings.among, rng)
        return pool[starts[chosen] + rng.integers(counts[chosen])]

    def _points(self, rows: Floats, holes: Bools) -> Points:
        if self.normal is None:
            return Points(np.ascontiguousarray(rows[:, ~holes].T))
        # With one pattern, the blocks keep the rows in order.
        given = self.normal.given(blocks_of(rows))
        if len(self.normal.weights) > 1:
            means, covs = zip(*((part.mean(), part.cov()) for part in given), strict=True)
            return Points(np.hstack(means), np.concatenate(covs, axis=2))
        parts = list(given)
        whiten = np.linalg.inv(np.linalg.cholesky(parts[0].covs[0, :, :, 0]))
        return Points(whiten @ np.hstack([part.means[0] for part in parts]))


def _inside(cells: Floats, lower: Floats, upper: Floats) -> Bools:
    return np.asarray(((cells >= lower) & (cells <= upper)).all(axis=1))

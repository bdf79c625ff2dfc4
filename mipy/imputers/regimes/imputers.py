"""The settings of the latent-class and hidden Markov imputers."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, ClassVar

from numpy.random import Generator

from mipy._types import DrawKind
from mipy.imputers.protocols import DrawOption
from mipy.imputers.regimes.model import Fitted, RegimeModel
from mipy.imputers.shrinking import log_shrinkage
from mipy.models.regimes.checks import TOO_WIDE, overdispersed
from mipy.models.regimes.fitting import Search, label_columns
from mipy.models.regimes.transition.timeline import Clock, step_length
from mipy.table import ALL_KINDS, Log, Table


@dataclass(frozen=True, kw_only=True)
class Mixture(Search, DrawOption):
    """Latent classes of Gamma, von Mises and other independent columns: sea regimes.

    Parameters
    ----------
    components, families, starts, max_iterations, tolerance
        As for [`mipy.models.fit_latent_class`][].
    draw
        "proper" refits to a bootstrap for each imputation. "plug_in" draws at the estimate, as in
        the 2009 paper. "mean" fills in conditional expectations, as in the 2011 paper: a single
        imputation.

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
    Lagona and Picone (2009), "A mixture-based approach to multiple imputation in incomplete
    linear-circular datasets", equation 5.

    Examples
    --------
    >>> import mipy
    >>> mi = mipy.impute(mipy.datasets.simulated_buoy(), "mixture", m=2, seed=1, components=7)
    >>> bool(mi[0].notna().all().all())
    True
    """

    draw: DrawKind = "proper"
    kinds: ClassVar[frozenset[str]] = ALL_KINDS

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check_draw()

    def prepare(self, table: Table, rng: Generator, log: Log) -> Fitted:
        """Choose the number of classes and fit them, which gives every bootstrap its start.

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
        FitError
            If every start ends with an empty class.
        """
        clock = self._clock(table, log)
        problem, run, selection = self.search(table, clock, rng)
        if len(selection) > 1:
            count = len(run.parameters[1])
            edge = ", the most that were tried" if count == selection.index[-1] else ""
            log.note("components", f"BIC chose components={count}{edge}")
        for name in overdispersed(problem, run.parameters):
            log.repair("dispersion", TOO_WIDE, name)
        if clock is None and not self.single:
            log_shrinkage(table, "mixture", log)
        return Fitted(problem, run, clock, self.draw, self.max_iterations, self.tolerance)

    def fit(self, table: Table, rng: Generator, log: Log) -> RegimeModel:
        """Draw one imputation's parameters.

        Parameters
        ----------
        table, rng, log
            As in [`mipy.imputers.TableImputer.fit`][].

        Returns
        -------
        TableModel
            The model for one imputation.

        Raises
        ------
        FitError
            As in ``prepare``.
        """
        return self.prepare(table, rng, log).fit(table, rng, log)

    def _clock(self, table: Table, log: Log) -> Clock | None:
        return None


@dataclass(frozen=True, kw_only=True)
class HMM(Mixture):
    """Sea regimes that persist: whole paths of hidden Markov states are drawn across gaps.

    Parameters
    ----------
    components, families, starts, max_iterations, tolerance, time, station, freq
        As for [`mipy.models.fit_hmm`][].
    draw
        "proper" refits to a bootstrap of blocks of time for each imputation. "plug_in" draws at
        the estimate. "mean" fills in conditional expectations: a single imputation.

    Raises
    ------
    OptionError
        For an unknown choice, or a number out of range.

    Attributes
    ----------
    kinds
        Every kind of column.
    """

    starts: int = 4
    time: Hashable = None
    station: Hashable = None
    freq: Any = None

    def __post_init__(self) -> None:
        super().__post_init__()
        label_columns(self.time, self.station)
        if self.freq is not None:
            step_length(self.freq)

    @property
    def label_columns(self) -> tuple[Hashable, ...]:
        """The columns that place the rows, and are not modelled."""
        return label_columns(self.time, self.station)

    def _clock(self, table: Table, log: Log) -> Clock:
        clock = Clock.of(table, self.time, self.station, self.freq)
        if clock.dated or self.time is not None:
            log.note("grid", f"the time step is {clock.freq}")
        else:
            log.note("grid", "the rows have no times, and were taken as consecutive steps")
        if (stations := clock.stations(table).max() + 1) > 1:
            log.note(
                "stations",
                f"{stations} stations have separate chains and share one model; "
                "by= gives each a model of its own",
            )
        return clock

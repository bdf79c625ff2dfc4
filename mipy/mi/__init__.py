"""The MI object."""

import operator
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from typing import Any

import pandas as pd

from mipy import driver, io
from mipy._types import Bounds, Data, Workers
from mipy.errors import OptionError
from mipy.mi.analyses import Analyses
from mipy.mi.outputs import Outputs
from mipy.table import Kind, Log, Record, layout, transform
from mipy.table.settings import copied


class MI(Analyses, Outputs):
    """m completed data sets, held as the original once and the imputed cells.

    ``mi[i]`` builds the i-th as a DataFrame; iteration builds them one at a time. Get one from
    [`mipy.impute`][], [`mipy.load`][] or [`mipy.MI.from_long`][].
    """

    def __init__(self, record: Record) -> None:
        self._record = record

    @classmethod
    def from_long(cls, frame: pd.DataFrame, kinds: Mapping[Any, Kind] | None = None) -> "MI":
        """Take imputations made elsewhere, in mice's layout with ``.imp`` and ``.id``.

        Parameters
        ----------
        frame
            The stacked sets. Without the original, as ``.imp`` 0, the cells that vary between sets
            count as imputed.
        kinds
            As in [`mipy.impute`][].

        Returns
        -------
        MI
            Imputations to fit or to save. They cannot be resumed, nor impute new rows.

        Raises
        ------
        DataError
            If ``.imp`` is absent, the sets differ in their ``.id``, or one changes an observed
            cell.
        """
        table = io.as_frame(frame) if hasattr(frame, "__arrow_c_stream__") else frame
        return cls(layout.from_long(table, kinds))

    @classmethod
    def concat(cls, runs: Iterable["MI"]) -> "MI":
        """Join runs on the same data into one with all their imputations, as mice's ``ibind``.

        Parameters
        ----------
        runs
            MI objects that filled the same cells, each with a seed of its own.

        Returns
        -------
        MI
            An MI whose ``seed`` is None. Its log names the runs.

        Raises
        ------
        DataError
            If the runs differ in their data, or share draws.
        OptionError
            Unless ``runs`` is a collection of MI objects.
        """
        given = [runs] if isinstance(runs, MI) or not isinstance(runs, Iterable) else list(runs)
        if not given or isinstance(runs, MI) or not all(isinstance(run, MI) for run in given):
            raise OptionError("MI.concat takes a list of MI objects, as in MI.concat([a, b]).")
        return cls(transform.concat([run.record for run in given]))

    @property
    def record(self) -> Record:
        """The plain values that mipy's own layers work on. It is no part of the interface."""
        return self._record

    @property
    def m(self) -> int:
        """The number of imputations."""
        return self._record.m

    @property
    def data(self) -> pd.DataFrame:
        """A copy of the original data, with their gaps."""
        return self._record.data.copy()

    @property
    def method(self) -> str:
        """The name of the imputer that ran."""
        return self._record.method

    @property
    def seed(self) -> int | None:
        """The seed, given or made, that repeats the draws."""
        return self._record.seed

    @property
    def kinds(self) -> dict[Hashable, str]:
        """The kind of each column."""
        return dict(self._record.kinds)

    @property
    def settings(self) -> dict[str, Any]:
        """The arguments that were given, and under "imputer" the settings that they came to."""
        return copied(dict(self._record.settings))

    @property
    def log(self) -> Log:
        """What was chosen and what was repaired."""
        return Log(self._record.log)

    @property
    def traces(self) -> pd.DataFrame:
        """Statistics of each chain at each iteration, in long form."""
        return self._record.traces.copy()

    def __len__(self) -> int:
        return self.m

    def __iter__(self) -> Iterator[pd.DataFrame]:
        return iter(self._record)

    def __getitem__(self, imputation: int) -> pd.DataFrame:
        number = operator.index(imputation)
        if not -self.m <= number < self.m:
            raise IndexError(f"There is no imputation {number}: they run from 0 to {self.m - 1}.")
        return self._record.completed(number % self.m)

    def assign(self, *, kinds: Mapping[Any, Kind] | None = None, **columns: Any) -> "MI":
        """Add or replace columns in every completed set, as ``DataFrame.assign`` does.

        Parameters
        ----------
        kinds
            As in [`mipy.MI.pipe`][].
        **columns
            Each a function of a completed set, or values that all sets share.

        Returns
        -------
        MI
            A new MI, in which a new cell counts as imputed if it was made from an imputed one.

        Raises
        ------
        DataError
            As in [`mipy.MI.pipe`][].
        """
        return self.pipe(lambda frame: frame.assign(**columns), kinds=kinds)

    def pipe(
        self,
        function: Callable[..., Any],
        /,
        *args: Any,
        kinds: Mapping[Any, Kind] | None = None,
        **kwargs: Any,
    ) -> "MI":
        """Apply a function to every completed set: filter, join, reshape or resample.

        Parameters
        ----------
        function
            From a DataFrame to a DataFrame, whose rows may differ between sets. It is also called
            a few times on an altered set, to learn which columns each result comes from.
        *args, **kwargs
            Passed on to the function.
        kinds
            For columns of the result. Otherwise a kind follows its column, through a change of
            name too, and a new column's comes from its dtype.

        Returns
        -------
        MI
            A new MI, to fit or to save. It cannot be resumed, nor impute new rows.

        Raises
        ------
        DataError
            If the columns differ between sets, or no set has a row.
        OptionError
            If ``function`` cannot be called.
        """
        if not callable(function):
            raise OptionError(
                f"pipe takes a function of a DataFrame, such as lambda d: d[d.x > 0]; got "
                f"{type(function).__name__}."
            )
        return MI(transform.pipe(self._record, lambda d: function(d, *args, **kwargs), kinds))

    def resume(
        self,
        iterations: int = 10,
        *,
        workers: Workers = None,
        progress: bool | None = None,
        **restored: Any,
    ) -> "MI":
        """Run chained equations on for more iterations.

        Parameters
        ----------
        iterations
            How many more times each chain visits every incomplete column.
        workers, progress
            As in [`mipy.impute`][].
        **restored
            A saved file cannot hold functions or imputer objects. After [`mipy.load`][], pass such
            settings again by name, for example ``derived=...`` or ``method=...``.

        Returns
        -------
        MI
            A new MI, with longer traces.

        Raises
        ------
        OptionError
            For another method, imputations that were transformed or made elsewhere, or a lost
            setting that is not given again.
        """
        return MI(
            driver.resume(self._as_imputed(), iterations, workers, progress, copied(restored))
        )

    def impute_new(
        self,
        data: Data,
        *,
        bounds: Bounds | None = None,
        censored: Bounds | None = None,
        workers: Workers = None,
        **restored: Any,
    ) -> "MI":
        """Impute other rows with these imputations' models, which learn nothing from them.

        Imputation i of the new rows comes from the model of imputation i.

        Parameters
        ----------
        data
            The new rows, with the columns of the original.
        bounds, censored
            As in [`mipy.impute`][]. They replace the named columns' limits.
        workers, **restored
            As in [`mipy.MI.resume`][].

        Returns
        -------
        MI
            m imputations of the new rows.

        Raises
        ------
        DataError
            If the rows do not match the original's columns, or belong to a new group of ``by``.
        OptionError
            If a limit was given by row and is not replaced, or the models cannot be rebuilt, as for
            imputations made elsewhere.
        """
        trained = driver.train(self._as_imputed(), workers, restored)
        return MI(trained.impute(io.as_frame(data), bounds, censored=censored))

    def __repr__(self) -> str:
        record = self._record
        rows, columns = record.data.shape
        counts = [len(cells.rows) for cells in record.cells.values()]
        chosen = " (chosen by 'auto')" if record.settings.get("method") == "auto" else ""
        seed = "" if record.seed is None else f", seed {record.seed}"
        what = "a single imputation" if record.single else f"m={record.m} imputations"
        sizes = [rows] if record.present is None else record.present.sum(axis=1)
        size = " to ".join(f"{each:,}" for each in sorted({min(sizes), max(sizes)}))
        lines = [
            f"<MI: {what} of {size} rows × {columns} columns>",
            f"method: {record.method}{chosen}{seed}",
            f"imputed: {sum(counts):,} cells in {len(counts)} columns",
        ]
        if left := int(record.data.isna().to_numpy(bool).sum()) - sum(counts):
            lines.append(f"left missing: {left:,} cells")
        if repairs := len(record.log.repairs):
            lines.append(f"repairs: {repairs}, listed in .log")
        return "\n".join(lines)

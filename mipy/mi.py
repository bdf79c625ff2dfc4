"""The MI object."""

import operator
from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from mipy import driver, io
from mipy._types import Bounds, Data, FilePath, Workers
from mipy.table import Kind, Log, Record, layout
from mipy.table.settings import copied

if TYPE_CHECKING:
    import xarray

    from mipy.analysis import Fits
    from mipy.diagnostics import Overimputation


class MI:
    """m completed data sets, held as the original once and the imputed cells.

    ``mi[i]`` builds the i-th as a DataFrame; iteration builds them one at a time. Get one from
    :func:`mipy.impute`, :func:`mipy.load` or :meth:`from_long`.
    """

    def __init__(self, record: Record) -> None:
        self._record = record

    @classmethod
    def from_long(cls, frame: pd.DataFrame, kinds: Mapping[Any, Kind] | None = None) -> "MI":
        """Take imputations made elsewhere, in mice's layout with ``.imp`` and ``.id``."""
        return cls(layout.from_long(frame, kinds))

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

    def resume(
        self,
        iterations: int = 10,
        *,
        workers: Workers = None,
        progress: bool | None = None,
        **restored: Any,
    ) -> "MI":
        """Run chained equations on for more iterations, and return a new MI with longer traces.

        A saved file cannot hold functions or imputer objects. After :func:`mipy.load`, pass such
        settings again by name, for example ``derived=...`` or ``method=...``.
        """
        return MI(driver.resume(self._record, iterations, workers, progress, copied(restored)))

    def impute_new(
        self,
        data: Data,
        *,
        bounds: Bounds | None = None,
        workers: Workers = None,
        **restored: Any,
    ) -> "MI":
        """Impute other rows with these imputations' models, which learn nothing from them.

        Imputation i of the new rows comes from the model of imputation i. ``bounds`` replaces the
        named columns' bounds, and ``restored`` is as in :meth:`resume`.
        """
        return MI(driver.train(self._record, workers, restored).impute(io.as_frame(data), bounds))

    def long(self, *, original: bool = True) -> pd.DataFrame:
        """All data sets stacked in mice's layout.

        ``.imp`` is 0 for the original, unless ``original`` is False, and then 1 to m. ``.id``
        numbers the rows from 1. The index is the data's own, repeated.
        """
        return layout.to_long(self._record, original)

    def to_xarray(self) -> "xarray.Dataset":
        """The completed data sets along an ``imputation`` dimension."""
        return io.to_xarray(self._record)

    def cell_summary(self, *, alpha: float = 0.05) -> pd.DataFrame:
        """A row for each imputed cell: the centre and interval of its draws, circular where due."""
        return io.cell_summary(self._record, alpha=alpha)

    def export(self, path: FilePath, *, summary: bool = False, alpha: float = 0.05) -> None:
        """Write the imputations for another tool, in the format that the suffix names.

        ``.nc`` gets CF netCDF with an ``imputation`` dimension; ``.csv``, ``.csv.gz``, ``.tsv``,
        ``.parquet`` and ``.xlsx`` get mice's long layout, or with ``summary`` the
        :meth:`cell_summary`.
        """
        io.export_record(self._record, path, summary=summary, alpha=alpha)

    def save(self, path: FilePath) -> None:
        """Write one netCDF file, for :func:`mipy.load`. A failure leaves an older file whole."""
        io.save_record(self._record, path)

    def fit(self, formula: str | Callable[..., Any], model: Any = "ols", **kwargs: Any) -> "Fits":
        """Fit a model to every completed data set.

        Parameters
        ----------
        formula
            A formula, in which ``cos`` and ``sin`` use each column's own period; or a function
            from a completed DataFrame to a fitted result.
        model
            A name from ``statsmodels.formula.api``, or a model class.
        **kwargs
            For the model or its ``fit``, whichever takes them. mipy itself takes ``workers``,
            ``subset``, ``on_failure="drop"`` to go on without fits that fail, and
            ``missing="drop"`` to leave out rows with cells that were not filled.
        """
        from mipy import analysis

        return analysis.fit(self._record, formula, model, **kwargs)

    def report(
        self,
        path: FilePath,
        formula: "str | Fits | None" = None,
        *,
        title: str | None = None,
        overimpute: "bool | Overimputation" = True,
        workers: Workers = None,
        **kwargs: Any,
    ) -> None:
        """Write one self-contained HTML page: the gaps, the method, the checks and the results.

        Parameters
        ----------
        formula
            A model to fit and pool, with ``model`` and other ``kwargs`` as in :meth:`fit`; or the
            fits themselves.
        overimpute
            False skips the one slow check, which imputes several times over. The result of
            :func:`mipy.diagnostics.overimpute` is used as it is.
        """
        from mipy.report import write_report

        write_report(self._record, path, formula, title, overimpute, workers, kwargs)

    def __repr__(self) -> str:
        record = self._record
        rows, columns = record.data.shape
        counts = [len(cells.rows) for cells in record.cells.values()]
        chosen = " (chosen by 'auto')" if record.settings.get("method") == "auto" else ""
        seed = "" if record.seed is None else f", seed {record.seed}"
        what = "a single imputation" if record.single else f"m={record.m} imputations"
        lines = [
            f"<MI: {what} of {rows:,} rows × {columns} columns>",
            f"method: {record.method}{chosen}{seed}",
            f"imputed: {sum(counts):,} cells in {len(counts)} columns",
        ]
        if left := int(record.data.isna().to_numpy(bool).sum()) - sum(counts):
            lines.append(f"left missing: {left:,} cells")
        if repairs := len(record.log.repairs):
            lines.append(f"repairs: {repairs}, listed in .log")
        return "\n".join(lines)

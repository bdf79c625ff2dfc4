"""Overimputation: impute cells whose values are known, and see how near the draws come."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Mechanism, Seed, Workers
from mipy.diagnostics.inputs import Order, imputed_names, record_of
from mipy.diagnostics.scoring import scores
from mipy.diagnostics.scoring.amputation import Amputation, usable_columns
from mipy.diagnostics.scoring.outages import mask_of, plan_outages, summarise_outages
from mipy.diagnostics.scoring.trials import hide_in_rounds, run_trial, with_names
from mipy.diagnostics.scoring.verdicts import FINE, UNTESTED, overall, summarise
from mipy.driver.continuation import rebuild_job
from mipy.errors import DataError, check_count, check_share
from mipy.parallel import progress_bar
from mipy.sampling import generator
from mipy.table import Record


@dataclass(frozen=True, eq=False, repr=False)
class Overimputation:
    """How the imputer did on cells whose values were hidden from it.

    Attributes
    ----------
    table
        A row for each column: the number of ``cells``, and the ``longest`` stretch of them; the
        intervals' ``coverage``, with its ``std_error``,
        and mean ``width``; the ``crps`` in the column's unit; ``relative_crps``,
        which is 0 for a perfect fill and 1 for a random observed value; the ranks' Kolmogorov
        distance from uniform; and a ``verdict``.
    cells
        A row for each hidden cell: its ``column``, ``row`` position and ``round``; the ``observed``
        value; the draws' ``centre``, ``low``, ``high`` and ``width``; the truth's ``rank`` among
        them; ``covered`` as 0 or 1; and ``crps``. Levels have the true ``level`` and its ``share``
        of the draws in place of the numbers.
    level
        The coverage that a right model would have.
    verdict
        On the coverage of all columns together, which can show a fault that none shows alone.
    m, mechanism, rounds
        The draws for each cell, how the cells were hidden, and how many times.
    outages
        A row for each column whose longest gap, of ``gap`` rows, was copied whole or as far as a
        quarter of its observed rows: the rows ``hidden`` in each of the ``stretches``; their cells'
        ``coverage`` and ``relative_crps``; and in how many the interval held the true mean, maximum
        and standard deviation. Their cells are marked ``outage``, and are left out of ``table``.
    """

    table: pd.DataFrame
    cells: pd.DataFrame
    level: float
    verdict: str
    m: int
    mechanism: str
    rounds: int
    record: Record
    outages: pd.DataFrame

    @property
    def coverage(self) -> float:
        """The share of hidden cells, outages apart, that their intervals covered."""
        return float(self.cells["covered"][~self.cells["outage"]].mean())

    @property
    def flagged(self) -> dict[Hashable, str]:
        """The columns in which a fault was found, with their verdicts."""
        verdicts = self.table["verdict"]
        return verdicts[~verdicts.isin([FINE, UNTESTED])].to_dict()

    def __repr__(self) -> str:
        found = f"{self.level:.0%} intervals cover {self.coverage:.1%}: {self.verdict}"
        shown = self.table[["cells", "coverage", "crps", "relative_crps", "verdict"]]
        outages = self.outages.to_string(float_format="{:.3g}".format, index_names=False, na_rep="")
        outages = f"\nLong gaps:\n{outages}" if len(self.outages) else ""
        return (
            f"<Overimputation: {len(self.cells):,} cells hidden by {self.mechanism!r}; "
            f"{found if self.m > 1 else 'a single imputation has no intervals'}>\n"
            f"{shown.to_string(float_format='{:.3f}'.format, index_names=False)}{outages}"
        )


def overimpute(
    mi: Any,
    *,
    columns: Any = None,
    mechanism: Mechanism | None = None,
    share: float = 0.1,
    rounds: int | None = None,
    m: int = 19,
    alpha: float = 0.1,
    seed: Seed = None,
    workers: Workers = None,
    progress: bool | None = None,
    **restored: Any,
) -> Overimputation:
    """Hide observed cells, impute them with the same method and settings, and score the draws.

    Each round fits the imputer afresh without the hidden cells, and costs about one
    [`mipy.impute`][].

    Parameters
    ----------
    mi
        The imputations, whose method and settings are checked.
    columns
        By default, those that were imputed.
    mechanism, share
        As in [`mipy.ampute`][]. By default "blocks" for rows indexed by time, else "mcar".
        With "blocks", stretches as long as the longest gaps are hidden besides.
    rounds
        By default enough to hide 200 cells of a typical column, up to ten; and three for long gaps.
    m, alpha
        The interval runs from the k-th smallest of m draws to the k-th largest, and has the level
        1 − 2k/(m + 1): the least that reaches 1 − alpha, or the most that m allows. The range of
        19 draws is a 90% interval.
    seed
        By default ``mi.seed``, so that the check repeats.
    workers, progress
        As in [`mipy.impute`][].
    **restored
        As in ``mi.resume``: the settings that a saved file could not hold.

    Returns
    -------
    Overimputation
        The scores and verdicts, by column and by cell.

    Raises
    ------
    DataError
        If no column has enough different observed values to hide some.
    OptionError
        If the imputations were made elsewhere, or a lost setting is not given again.

    References
    ----------
    Josse, "Handling missing values", section 11.2.2.
    """
    record = record_of(mi)
    check_count("m", m, least=2)
    check_share("alpha", alpha)
    job, order = rebuild_job(record, restored), Order.of(record)
    if columns is None:
        usable = usable_columns(record, order)
        columns = [name for name in imputed_names(record) if name in usable]
        if not columns:
            raise DataError(
                "No imputed column has enough different observed values to hide some. "
                "Name other columns with columns=."
            )
    if mechanism is None:
        mechanism = "blocks" if order.time is not None and record.cells else "mcar"
    plan = Amputation.plan(record, mechanism, share, columns)
    if record.cells:
        # Gaps that were left open, as too long or unwanted, are no guide to those that were filled.
        filled = np.zeros_like(plan.gaps)
        for position, cells in record.cells.items():
            filled[cells.rows, position] = True
        plan = replace(plan, gaps=filled)
    if record.method == "chained" and len(record.traces):
        chained: Any = job.imputer
        job = replace(job, imputer=replace(chained, iterations=record.traces["iteration"].max()))
    job = replace(job, m=1 if record.single else int(m))
    rng = generator(record.seed if seed is None else seed)
    masks = hide_in_rounds(plan, job, rounds, rng)
    outages = plan_outages(plan, len(masks), rng)
    long = np.stack([mask_of(each, plan.eligible) for each in outages])
    with progress_bar("Overimputing", len(masks), progress) as done:
        hidden, own_seed = list(long | masks), int(rng.integers(2**62))
        trial = run_trial(
            job, hidden, alpha=alpha, seed=own_seed, workers=workers, done=done, outages=outages
        )
    cells = trial.cells
    cells["outage"] = long[cells["round"], cells["row"], cells["position"]]
    # A few outages err as a few cells do, and would drown the verdicts on all the others.
    short = cells[~cells["outage"]]
    table = summarise(short, record, plan, hidden, job.m, alpha)
    by_outage = summarise_outages(trial.outages, cells[cells["outage"]], record)
    table["longest"] = np.fmax(
        table["longest"], by_outage["hidden"].astype(float).reindex(table.index)
    ).astype(int)
    level = scores.level_of(job.m, alpha)
    return Overimputation(
        table,
        with_names(cells, record),
        level,
        overall(short, plan, level),
        job.m,
        mechanism,
        len(masks),
        record,
        by_outage,
    )

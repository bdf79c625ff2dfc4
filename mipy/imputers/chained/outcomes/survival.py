"""Cox analysis models: which columns play which part."""

from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd

from mipy.errors import DataError, OptionError, listing
from mipy.imputers.chained.outcomes.cox import Clock, Cox
from mipy.imputers.chained.outcomes.follow_up import FollowUp, Spells, lacking
from mipy.imputers.chained.planning.clusters import Clusters
from mipy.imputers.chained.planning.outcome import Outcome
from mipy.imputers.chained.terms import notation_of, split_formula
from mipy.table import NUMERIC_KINDS, Log, Table
from mipy.table.formulas.notation import quoted
from mipy.table.formulas.syntax import factor_trees, names_in
from mipy.table.kinds import MOST_LEVELS

#: A column whose ranks correlate so well with the time's or the status restates the outcome.
_RESTATES = 0.9
_FEWEST_TO_JUDGE = 10
#: Rows look like spells of one subject if this share of them start where the last one stopped.
_CHAINED = 0.2


def outcome_of(formula: str, table: Table, cluster: Hashable, log: Log) -> Outcome | None:
    """A Cox model, for a formula whose outcome is ``Surv(...)``."""
    notation = notation_of(formula, cluster)
    if not notation.survival:
        return None
    follow_up, terms = FollowUp.of(notation, table), split_formula(notation.right, table)[1]
    strata = [name for each in follow_up.strata for name in each.reads]
    entry = _places(table, follow_up.entry.reads if follow_up.entry else ())
    own = [place for place in _places(table, follow_up.reads) if place not in entry]
    if not own:
        raise OptionError(
            f"analysis={formula!r} needs a time or a status that varies, and is not passed through."
        )
    _check_gaps(follow_up, table, strata, log)
    # Any level serves for a missing stratum, while the spells are only being checked.
    spells = follow_up.spells(table, np.nan_to_num(table.values))
    _check_spells(follow_up, spells, cluster, log)
    named = {name for tree in factor_trees(terms) for name in names_in(tree)}
    read = [place for place, column in enumerate(table.columns) if column.name in named]
    frame = {*_places(table, strata), *entry} - {*read}
    parts = {*own[1:], *_restating(table, spells, {*own, *frame, *read}, log)}
    if cluster is not None and cluster is not False and _are_subjects(table, spells, cluster):
        # The mean of a subject's starts would tell how long it survived.
        parts |= frame & {*entry}
    clock = None if lacking(table, strata).any() else Clock(spells)
    factors = [f"C({quoted(name)})" for name in strata if _needs_levels(table, name, cluster)]
    method = Cox(follow_up, table, clock)
    return Outcome(
        own[0], terms, method, None, frozenset(parts), frozenset(frame), " + ".join(factors)
    )


def _places(table: Table, names: Iterable[Hashable]) -> list[int]:
    found = dict.fromkeys(table.find(name, "analysis") for name in names)
    return [place for place in found if place is not None]


def _check_gaps(follow_up: FollowUp, table: Table, strata: list[Hashable], log: Log) -> None:
    times = [*follow_up.entry.reads, *follow_up.time.reads] if follow_up.entry else []
    for name in dict.fromkeys([*follow_up.reads, *strata]):
        if not (count := int(lacking(table, [name]).sum())):
            continue
        if name in times or name in table.aside:
            raise DataError(
                f"{name!r} is missing in {count} rows, and cannot be imputed for this Cox model. "
                f"Fill it in, or drop those rows with data.dropna(subset=[{name!r}])."
            )
        if name in follow_up.reads:
            message = (
                f"is missing in {count} rows, which are filled from like rows and not from the Cox "
                "model; that weakens hazard ratios, so better drop those rows before imputing"
            )
            log.repair("survival_outcome", message, name)


def _check_spells(follow_up: FollowUp, spells: Spells, cluster: Hashable, log: Log) -> None:
    if not spells.event.any():
        raise DataError(f"No row with an event has its {follow_up.time.text}. Fill those in.")
    if follow_up.entry is None:
        return
    if count := int((spells.time <= spells.entry).sum()):
        raise DataError(
            f"In {count} rows {follow_up.time.text} is no later than {follow_up.entry.text}, so "
            "they are never at risk. Correct them, or drop them."
        )
    if cluster is None and len(spells.time) > _FEWEST_TO_JUDGE:
        # Against rows two apart, so that coarse times which coincide by chance do not count.
        near, far = (np.mean(spells.entry[lag:] == spells.time[:-lag]) for lag in (1, 2))
        ends = np.unique(spells.time)
        anywhere = np.isin(spells.entry, ends).mean() if len(ends) > 0.7 * len(spells.time) else 0
        if max(near - far, anywhere / 2) > _CHAINED:
            message = (
                "often equals another row's end, as when a subject has several rows; name the "
                "subject with cluster=, so that its covariates agree, or pass cluster=False"
            )
            log.repair("spells", message, follow_up.entry.text)


def _are_subjects(table: Table, spells: Spells, cluster: Hashable) -> bool:
    """Whether a cluster's spells follow one another, where a hospital's would overlap."""
    codes = Clusters(table, cluster).codes(table)[spells.rows]
    order = np.lexsort([spells.entry, codes])
    same = np.flatnonzero(np.diff(codes[order]) == 0)
    earlier, later = order[same], order[same + 1]
    if len(same) >= _FEWEST_TO_JUDGE and (spells.time[earlier] == spells.time[later]).all():
        raise DataError(
            f"The rows of each {cluster!r} have one and the same time, so a Cox model would count "
            f"it once for each. Keep one row for each {cluster!r}, or give each row its own spell "
            "with Surv(start, stop, event)."
        )
    return bool((spells.entry[later] < spells.time[earlier]).sum() <= _CHAINED * len(same))


def _restating(table: Table, spells: Spells, taken: set[int], log: Log) -> list[int]:
    """The other columns that restate the outcome, such as its logarithm or a cause of death.

    As auxiliary terms of the Cox model they would leave the covariates nothing to explain.
    """
    length = spells.time - np.where(np.isfinite(spells.entry), spells.entry, 0)
    outcome, found = np.column_stack([spells.time, length, spells.event]), []
    rate = spells.event.mean()
    for place, column in enumerate(table.columns):
        cells = table.values[spells.rows, place]
        seen = ~np.isnan(cells)
        if place in taken or seen.sum() < _FEWEST_TO_JUDGE:
            continue
        events, cells = spells.event[seen], cells[seen]
        one_sided = events.all() or not events.any()
        restates = one_sided and seen.sum() * min(rate, 1 - rate) >= _FEWEST_TO_JUDGE
        if column.kind in NUMERIC_KINDS:
            ranks = pd.DataFrame(np.column_stack([cells, outcome[seen]])).rank()
            restates |= bool((ranks.corr().iloc[0, 1:].abs() > _RESTATES).any())
        codes = pd.factorize(cells)[0]
        if not one_sided and codes.max() < seen.sum() / _FEWEST_TO_JUDGE:
            fitted = (np.bincount(codes, events) / np.bincount(codes))[codes]
            restates |= bool(fitted.var() > _RESTATES**2 * events.var())
        if restates:
            found.append(place)
    if found:
        names = listing(table.columns[place].name for place in found)
        log.note("outcome", f"{names}: restates the time or the status, so predicts no covariate")
    return found


def _needs_levels(table: Table, name: Hashable, cluster: Hashable) -> bool:
    """Whether a stratum would reach the covariates' models only as a number, or not at all."""
    place = table.find(name, "analysis")
    if name == cluster or lacking(table, [name]).any():
        return False
    if place is not None and table.columns[place].kind not in NUMERIC_KINDS:
        return False
    count = len(pd.unique(table.labels(name, "analysis")))
    return (1 if place is None else 2) < count <= min(MOST_LEVELS, len(table) / 20)

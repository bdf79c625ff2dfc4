"""Noticing that rows come in groups: repeated subjects, and factors of many levels."""

import re
from collections.abc import Collection, Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Ints
from mipy.imputers import registry
from mipy.imputers.chained.imputer import Chained
from mipy.imputers.protocols import TableImputer, Traits
from mipy.imputers.stated import check_not_survival, with_stated_group
from mipy.table import Log, Table
from mipy.table.formulas.notation import Notation, flags_in, name_of
from mipy.table.kinds import MOST_LEVELS, as_floats, declared_kinds, holds_numbers
from mipy.table.names import words

_SUBJECT = re.compile(
    r"(?<![a-z])(id|pid|subj|subject|patient|participant|person|respondent)(_? ?(id|no|nr))?$"
)
_PLACE = re.compile(
    r"(?<![a-z])(school|sch|class|site|hospital|clinic|cent(re|er)|cluster|household|district|village"
    r"|county|country|firm|plot|litter|herd)(_? ?(id|no|nr|code))?$"
)
#: Fewer groups than these are left to be an ordinary column: of subjects, and of numbered places.
_FEWEST_SUBJECTS, _FEWEST_PLACES = 10, 20
#: The methods that have a model of their own for rows that belong together.
_IN_TIME = ("timeseries", "hmm")


def with_groups(
    imputer: TableImputer, data: pd.DataFrame, table: Table, by: Collection[Hashable], log: Log
) -> TableImputer:
    """The imputer, with the rows' grouping as its cluster; what it cannot use is logged."""
    imputer = with_stated_group(imputer, data) if isinstance(imputer, Chained) else imputer
    taken = {*by, *Traits.of(imputer).label_columns}
    if registry.name_of(imputer) in _IN_TIME or not table.missing.any():
        return imputer
    chained = imputer if isinstance(imputer, Chained) else None
    analysis = None
    if chained is not None and chained.analysis is not None:
        analysis = Notation.of(chained.analysis, flags_in(data))
        check_not_survival(analysis, data, log)
        taken |= {name_of(text) for text in analysis.strata}
    found = _groupings(data, table, taken)
    if chained is not None and chained.cluster is False:
        found = {}
    if (
        chained is not None
        and chained.cluster is None
        and found
        and _takes_clusters(chained, analysis)
    ):
        # A grouping that shows in the data comes first, and the finest of those.
        name = max(found, key=lambda each: (found[each][1], found[each][0].max()))
        imputer = chained = replace(chained, cluster=name)
        message = f"groups the rows into {found.pop(name)[0].max() + 1}, and is used as cluster="
        log.note("cluster", f"{message}; cluster=False prevents that", name)
        taken.add(name)
    elif chained is not None and chained.clustered:
        log.note("cluster", "groups the rows into clusters", chained.cluster)
    inner = None
    if chained is not None and chained.clustered and chained.cluster in _labels(data):
        inner = pd.factorize(_labels(data)[chained.cluster])[0]
    for name, (codes, shows) in found.items():
        nested = inner is not None and pd.Series(codes).groupby(inner).nunique().max() == 1
        if shows and not nested:
            remedy = f"impute with kinds={{{name!r}: 'categorical'}}"
            if inner is None:
                remedy = f"use 'chained' with its default methods and cluster={name!r}, or {remedy}"
            if inner is None and analysis is not None and not analysis.survival:
                remedy = f"pass cluster={name!r} for a random intercept, or cluster=False"
            elif name not in data.columns:
                remedy = f"{remedy} after reset_index()"
            log.repair("groups", f"groups rows that are alike, but is not used so; {remedy}", name)
    for name in data.index.names:
        if name is not None and name not in taken and name not in data.columns:
            log.note("index", "is a level of the index, and is not a predictor", name)
    return imputer


def _takes_clusters(imputer: Chained, analysis: Notation | None) -> bool:
    common = imputer.methods is not None and not isinstance(imputer.methods, Mapping)
    # A cluster would turn a regression into another analysis than the one that was stated.
    if analysis is not None and not analysis.survival:
        return False
    return not common or Traits.of(imputer.methods).two_level


def _labels(data: pd.DataFrame) -> dict[Hashable, Any]:
    index = data.index
    found = {
        name: pd.Series(index.get_level_values(name) if index.nlevels > 1 else index)
        for name in index.names
        if name is not None
    }
    return found | dict(data.items())


def _groupings(
    data: pd.DataFrame, table: Table, taken: Collection[Hashable]
) -> dict[Hashable, tuple[Ints, bool]]:
    """Each grouping's codes, and whether the incomplete columns show it."""
    declared, found = declared_kinds(data), {}
    for name, labels in _labels(data).items():
        if name in taken or name in declared or labels.dtype.kind in "mMb":
            continue
        text, numbers = words(name), holds_numbers(labels)
        subject = bool(_SUBJECT.search(text))
        unused = name in table.aside or name not in data.columns
        if subject:
            fewest = _FEWEST_SUBJECTS
        elif numbers and _PLACE.search(text):
            fewest = _FEWEST_PLACES
        elif unused and (not numbers or data.index.nlevels > 1):
            fewest = MOST_LEVELS if name in data.columns else _FEWEST_SUBJECTS
        else:
            continue
        if labels.hasnans or (numbers and (as_floats(labels) % 1).any()):
            continue
        try:
            codes = pd.factorize(labels)[0]
        except TypeError:
            continue
        if not fewest <= codes.max() + 1 <= 0.8 * len(codes):
            continue
        # Copies of a row, as in a bootstrap sample, are no repeated measurements.
        distinct = ~pd.DataFrame(table.values).assign(group=codes).duplicated().to_numpy()
        if codes.max() + 1 > 0.8 * distinct.sum():
            continue
        shows = _shows(table, codes, distinct, name)
        if shows or subject or isinstance(labels.dtype, pd.CategoricalDtype):
            found[name] = codes, shows
    return found


def _shows(table: Table, codes: Ints, rows: np.ndarray, name: Hashable) -> bool:
    """Whether any column differs between the groups, beyond chance and beyond a trend in them."""
    from scipy.special import fdtrc

    for column, values, holes in zip(table.columns, table.values.T, table.missing.T, strict=True):
        seen = rows & ~holes
        if column.name == name or not holes.any() or seen.sum() < 3:
            continue
        cells, own = values[seen], pd.factorize(codes[seen])[0]
        cells = np.cos(cells) if column.kind == "circular" else cells
        cells = pd.Series(cells).rank().to_numpy() - (len(cells) + 1) / 2
        if name not in table.aside and name in [each.name for each in table.columns]:
            # Numbered groups already predict as a number.
            line = table.values[seen, table.find(name, "cluster")]
            if np.ptp(line):
                line = line - line.mean()
                cells = cells - line * (line @ cells) / (line @ line)
        sizes = np.bincount(own)
        between = (np.bincount(own, cells) ** 2 / sizes).sum()
        df = len(sizes) - 1, len(cells) - len(sizes)
        if min(df) > 0 and between > 0:
            ratio = between / df[0] / max((cells @ cells - between) / df[1], 1e-12)
            if fdtrc(*df, ratio) < 0.005 / len(table.columns):
                return True
    return False

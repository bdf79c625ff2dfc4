"""The report's account of what was done, and the same as a paragraph for a paper."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from mipy.analysis import Fits
from mipy.diagnostics import Overimputation
from mipy.errors import MipyError
from mipy.imputers import registry
from mipy.report.parts import FINE, LOOK, NOTE, Grid, Part, count, joined, percent
from mipy.table import Record, period_of
from mipy.table.patterns import by_names

_MOST_ENTRIES = 200


def source_of(record: Record) -> str:
    """What the data say of where they came from."""
    source = record.data.attrs.get("source")
    if not isinstance(source, Mapping):
        return source if isinstance(source, str) else ""
    station = f"station {source['station']}" if source.get("station") else ""
    return ", ".join(
        map(str, filter(None, [source.get("title"), source.get("institution"), station]))
    )


def _description(record: Record) -> str:
    """The first line of the imputer's docstring, if the imputer is known here."""
    try:
        words = registry.lookup(record.method).__doc__ or ""
    except MipyError:
        return ""
    return words.strip().partition("\n")[0].replace("``", "")


def _filled(record: Record) -> int:
    return sum(len(cells.rows) for cells in record.cells.values())


def _setting(value: Any) -> str:
    if isinstance(value, Mapping):
        return "; ".join(f"{name}: {_setting(own)}" for name, own in value.items())
    if isinstance(value, tuple | list) and len(value) <= 8:
        return ", ".join(map(_setting, value))
    return "none" if value is None else str(value) if np.isscalar(value) else "set row by row"


def parts(record: Record) -> list[Part]:
    """The method with its settings, and the log."""
    cells, imported = count(_filled(record), "cell"), record.method == "imported"
    if imported:
        finding = f"Another program filled {cells} {count(record.m, 'time')}."
    elif record.single:
        finding = (
            f"The method “{record.method}” filled {cells} once, deterministically. An analysis "
            "that takes them as observed has standard errors that are too small."
        )
    else:
        finding = f"The method “{record.method}” filled {cells} {count(record.m, 'time')}."
    if left := int(record.data.isna().sum().sum()) - _filled(record):
        finding += f" It left {count(left, 'cell')} missing."
    facts = {
        "Method": _description(record),
        "Settings": re.sub(r" at 0x\w+", "", record.settings.get("imputer", "")),
        "Seed": "" if record.seed is None else str(record.seed),
        "Version": "" if imported else f"mipy {record.version}",
    }
    names = {"by": "Groups", "bounds": "Bounds", "where": "Cells to fill", "ignore": "Rows ignored"}
    names |= {"censored": "Censoring limits", "conditions": "Conditions"}
    for key, name in names.items():
        if record.settings.get(key) is not None:
            facts[name] = _setting(record.settings[key])
    facts = {name: value for name, value in facts.items() if value}
    method = Part("Method", finding, LOOK if record.m == 1 else NOTE, facts=facts)
    return [method] if imported else [method, _log(record)]


def _log(record: Record) -> Part:
    repairs = record.log.repairs
    finding = "The method ran as asked, with no repairs."
    if repairs:
        columns = dict.fromkeys(entry.column for entry in repairs if entry.column is not None)
        where = f", for {joined(columns)}" if columns else ""
        finding = f"The log lists {count(len(repairs), 'repair')}{where}."
    entries = sorted(record.log, key=lambda entry: not entry.repair)
    rows = [("repair" if entry.repair else "note", str(entry)) for entry in entries]
    tables = (
        [Grid(["Entry", "What happened"], rows[:_MOST_ENTRIES], [False, False])] if rows else []
    )
    notes = [f"mi.log has {len(rows) - _MOST_ENTRIES:,} more entries."] * (
        len(rows) > _MOST_ENTRIES
    )
    return Part("Repairs", finding, LOOK if repairs else FINE, notes, tables)


def methods_paragraph(record: Record, check: Overimputation | None, fits: Fits | None) -> str:
    """What a reader needs to judge and repeat the imputation. It claims only what was done."""
    data, source = record.data, source_of(record)
    shares = data.isna().mean()
    words = [
        f"The data{f' ({source})' if source else ''} had {count(len(data), 'row')} and "
        f"{count(data.shape[1], 'variable')}, with {percent(shares.mean())} of the values missing."
    ]
    if not record.cells:
        return " ".join([*words, "No value was imputed."])
    imputed = shares.iloc[sorted(record.cells)]
    ends = " to ".join(dict.fromkeys(percent(share) for share in (imputed.min(), imputed.max())))
    words.append(f"Values were imputed in {joined(imputed.index, 8)} ({ends} missing).")
    words += _imputation(record)
    if left := int(data.isna().sum().sum()) - _filled(record):
        words.append(f"We left {count(left, 'value')} missing.")
    if check is not None and check.m > 1:
        words.append(
            f"When {count(len(check.cells), 'observed value')} were hidden and imputed again, "
            f"{check.level:.0%} intervals covered {percent(check.coverage)} of them."
        )
    if fits is not None and not record.single and len(fits) > 1:
        model = fits.pool().summary().heading.get("Model", "")
        what = " ".join(filter(None, ["The", model, "model", fits.formula]))
        words.append(
            f"{what} was fitted to {count(len(fits), 'completed data set')}, and the results were "
            "pooled by Rubin's rules."
        )
    return " ".join(words)


def _imputation(record: Record) -> list[str]:
    sets = "one completed data set" if record.m == 1 else f"{record.m} completed data sets"
    if record.method == "imported":
        return [f"We made {sets} with [name the program, its method and its settings]."]
    about = _description(record).rstrip(".")
    about = f" ({about[0].lower()}{about[1:]})" if about else ""
    seed = "" if record.seed is None or record.single else f" and seed {record.seed}"
    method = f"the method “{record.method}”{about}{seed}"
    words = [f"We made {sets} with mipy {record.version}, using {method}."]
    by_method: dict[str, dict[Any, None]] = {}
    for entry in record.log:
        if entry.column is not None and (named := re.match(r"imputed by '([^']+)'", entry.message)):
            by_method.setdefault(named[1], {})[entry.column] = None
    if by_method:
        uses = [f"“{name}” for {joined(columns)}" for name, columns in by_method.items()]
        words.append(f"The columns' models were {'; '.join(uses)}.")
    if record.single:
        words.append("The fill was deterministic, and does not carry its own uncertainty.")
    if len(record.traces):
        words.append(
            f"Each chain ran for {count(int(record.traces['iteration'].max()), 'iteration')}."
        )
    if (by := record.settings.get("by")) is not None:
        words.append(f"Each group of {joined(by_names(by))} was imputed separately.")
    words += _knowledge(record)
    settings = record.settings.get("imputer", "")
    directions = [
        name for name, kind in record.kinds.items() if period_of(kind) and record.data[name].count()
    ]
    if directions and "CircularPassive" not in settings and "circular_passive" not in settings:
        words.append(f"We treated {joined(directions)} as circular.")
    if re.search(r"\bdelta=\{[^}]", settings):
        words.append(
            "Draws were shifted, as a sensitivity analysis for values missing not at random."
        )
    else:
        words.append("The imputation assumes that values are missing at random.")
    return words


def _knowledge(record: Record) -> list[str]:
    """What the imputation was told of the analysis and of the gaps."""
    words, options = [], record.settings.get("options") or {}
    if isinstance(analysis := options.get("analysis"), str):
        words.append(f"The draws were made compatible with the analysis model {analysis}.")
    if clusters := [entry.column for entry in record.log if entry.event == "cluster"]:
        words.append(f"Rows were modelled in clusters of {joined(dict.fromkeys(clusters))}.")
    if options.get("auxiliary") is not None:
        words.append("Other records served as predictors [name them].")
    if censored := record.settings.get("censored"):
        words.append(
            f"Censored values of {joined(censored)} were drawn within their limits, from a model "
            "that took the censoring into account."
        )
    for name, test in (record.settings.get("conditions") or {}).items():
        where = test if isinstance(test, str) else "it applies"
        words.append(f"We imputed {name} only where {where}.")
    return words

"""What the imputation model held, as far as a record's settings and log tell."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mipy._types import Bools
from mipy.errors import OptionError
from mipy.table import Record
from mipy.table.formulas.dialect import translated
from mipy.table.formulas.notation import Expression, Notation, flags_in, name_of
from mipy.table.formulas.syntax import is_variable, names_in, term_trees
from mipy.table.formulas.terms import split
from mipy.table.patterns import by_names

#: The methods whose models are known here, and those of them that place their rows in time.
_METHODS = {"chained", "gaussian_em", "gaussian_gibbs", "pca", "famd", "mixture", "timeseries"}
#: Column methods whose predictors enter linearly. Any other is taken to find its own terms.
_LINEAR = {
    *("pmm", "norm", "norm_boot", "gamma", "negative_binomial", "logreg", "polyreg", "polr"),
    *("two_level_norm", "two_level_pmm", "circular_pmm", "circular_direct", "von_mises"),
    *("projected_normal", "general_projected_normal", "sample", "lasso", "tobit"),
    *("two_level_logreg", "two_level_polr", "two_level_tobit"),
}

#: The variables of a term, and those of them that enter through a function.
Term = tuple[frozenset[Hashable], frozenset[Hashable]]


def terms_of(formula: str, columns: list[Hashable]) -> list[Term]:
    """The terms on the right of a formula, which is only parsed."""
    found = []
    for trees in term_trees(split(translated(formula, columns), "~")[-1]):
        inside = [name for tree in trees if not is_variable(tree) for name in names_in(tree)]
        names = [name for tree in trees for name in names_in(tree)]
        found.append((frozenset(names), frozenset(inside)))
    return found


def _held(notation: Notation, columns: list[Hashable]) -> list[Term]:
    """The terms of an imputation's formula. A random slope counts as a product with its group."""
    found = terms_of(notation.with_slopes_fixed, columns)
    for each in notation.random:
        group = name_of(each.group)
        found += [(names | {group}, bent) for names, bent in terms_of(each.terms, columns)]
    others = filter(None, [notation.left, notation.status, notation.entry, *notation.strata])
    read = (name for text in others for name in Expression.of(text, columns).reads)
    return found + [(frozenset([name]), frozenset()) for name in read]


@dataclass(frozen=True, eq=False)
class Imputation:
    """An account of one imputation.

    Attributes
    ----------
    holes
        By column that a model drew, the rows in which it did.
    unused
        The columns and index levels that predicted nothing.
    formulas
        By column, the terms that its model had; under None, those of ``analysis=``.
    changed
        Whether the sets were changed afterwards, so that a column may be new.
    """

    record: Record
    options: Mapping[str, Any]
    holes: Mapping[Hashable, Bools]
    unused: frozenset[Hashable]
    by: list[Hashable]
    cluster: Hashable
    formulas: Mapping[Hashable, list[Term]]
    analysis: Notation | None
    changed: bool

    @classmethod
    def of(cls, record: Record) -> "Imputation | None":
        """The account, or None where the model is not known."""
        changed = "method" not in record.settings
        settings = record.settings.get("transformed_from", {}) if changed else record.settings
        method, options = settings.get("method"), dict(settings.get("options", {}))
        if record.method not in _METHODS or record.single:
            return None
        if not isinstance(method, str | Mapping):
            if not hasattr(method, "fit") and not hasattr(method, "fit_column"):
                return None
            options |= {key: getattr(method, key, None) for key in ("analysis", "predictors")}
        stated = options.get("predictors")
        texts = {**(stated if isinstance(stated, Mapping) else {}), None: options.get("analysis")}
        columns = list(record.data.columns)
        try:
            written = {
                name: Notation.of(text, flags_in(record.data))
                for name, text in texts.items()
                if isinstance(text, str) and text != "auto"
            }
            formulas = {name: _held(each, columns) for name, each in written.items()}
        except OptionError:
            return None
        events = {(entry.event, entry.column) for entry in record.log}
        drawn = {name for event, name in events if event == "method"}
        holes = {}
        for position, cells in record.cells.items():
            name = columns[position]
            if name in drawn or (record.method != "chained" and not changed):
                holes[name] = np.zeros(len(record.data), bool)
                holes[name][cells.rows] = True
        by = list(by_names(settings.get("by")))
        clusters = (name for event, name in events if event == "cluster")
        cluster = next(clusters, options.get("cluster"))
        unused = {name for event, name in events if event in ("passthrough", "index")}
        unused -= {*by, cluster, *(name for event, name in events if event == "trend")}
        if changed and (formulas or by):
            return None
        analysis = written.get(None)
        return cls(
            record, options, holes, frozenset(unused), by, cluster, formulas, analysis, changed
        )

    @property
    def clustered(self) -> bool:
        """Whether there was a cluster."""
        return self.cluster is not None and self.cluster is not False

    def logged(self, event: str, name: Hashable) -> str | None:
        """The log's message of this event for a column."""
        entries = (e for e in self.record.log if e.event == event and e.column == name)
        return next((entry.message for entry in entries), None)

    def method_of(self, name: Hashable) -> str:
        """The name of the method that drew a column."""
        message = self.logged("method", name)
        return message.split("'")[1] if message and "'" in message else self.record.method

    def is_linear(self, name: Hashable) -> bool:
        """Whether a column's model had only the terms that it was given."""
        if self.record.method == "chained":
            return self.method_of(name) in _LINEAR
        return self.record.method != "mixture"

    def predicted(self, name: Hashable, other: Hashable) -> bool:
        """Whether ``other`` took part in the draws of a column."""
        if other in self.by or other == self.cluster:
            return True
        for key in (name, None):
            if any(other in names for names, _ in self.formulas.get(key, ())):
                return True
        if other in self.unused or self.method_of(name) == "sample":
            return False
        stated = self.options.get("predictors")
        stated = stated.get(name) if isinstance(stated, Mapping) else stated
        known = other in self.record.data.columns and not self.changed
        if stated is None or not known or other in (self.options.get("derived") or ()):
            return True
        if isinstance(stated, str):
            return stated == "auto" and repr(other) in (self.logged("method", name) or "")
        return other in list(stated)

    def had_survival(self, fitted: Notation | None) -> bool:
        """Whether ``analysis=`` was a Cox model of that outcome; None is one that has no name."""
        own, columns = self.analysis, list(self.record.data.columns)
        if own is None or not own.survival or fitted is None:
            return own is not None and own.survival

        def outcome(notation: Notation) -> tuple[Any, ...]:
            texts = notation.left, notation.entry or "0", notation.status or "1"
            time, entry, status = (Expression.of(text, columns) for text in texts)
            # Only a status of more than two values can be made into different events.
            several = any(self.record.data[n].nunique() > 2 for n in status.reads if n in columns)
            return {*time.reads}, {*entry.reads}, status.code if several else {*status.reads}

        return outcome(own) == outcome(fitted)

    def had(self, name: Hashable, term: Term, outcome: frozenset[Hashable]) -> bool:
        """Whether a column's draws allowed for a term in the model of ``outcome``."""
        names, curved = term[0] - set(self.by), term[1] - set(self.by)
        if (len(names) < 2 and not curved) or not self.is_linear(name):
            return True
        if any(names <= own and curved <= bent for own, bent in self.formulas.get(None, ())):
            return True
        if name in names:
            # The covariate's own model must then let the outcome's part vary.
            names, curved = names - {name} | outcome, outcome if name in curved else curved
        return any(names <= own and curved <= bent for own, bent in self.formulas.get(name, ()))

"""What an analysis has that the imputation lacked, which pulls its estimates towards none."""

import ast
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Floats
from mipy.analysis.design.imputation import Imputation, Term
from mipy.analysis.design.notation import as_survival, slopes_of
from mipy.analysis.design.rows import named_columns
from mipy.errors import listing
from mipy.table import LEVEL_KINDS, period_of
from mipy.table.formulas.evaluation import evaluate
from mipy.table.formulas.notation import Notation, Random, name_of, quoted
from mipy.table.formulas.syntax import factor_trees, function_of, is_variable, names_in, term_trees
from mipy.table.formulas.terms import split, unmarked
from mipy.table.kinds import as_floats, holds_numbers

#: An omission matters once this share of the rows was imputed without it.
MATTERS = 0.05
#: A term reaches a covariate that is not in it only through the outcome, and so more weakly.
_INDIRECT = 1 / 3
#: A lone function of a variable is a curve if a line leaves this share of its variance.
_BENT = 0.15
#: A covariate imputed linearly loses part of its log hazard ratio, a skewed or strong one more.
#: The loss is about 0.6 of a standard error where share × t, raised for those, is this.
_HAZARD_MATTERS = 2.5
#: From this share of the rows on, a forest's bias shows in the coverage.
_FOREST_MATTERS = 0.2
#: Methods that have fewer parameters than there are relations among the columns.
_SHRINKING = ("pca", "mixture")


@dataclass(frozen=True, eq=False)
class Comparison:
    """An analysis beside an imputation. ``frame`` is one completed set, for the formula's terms."""

    imputation: Imputation
    formula: str
    options: Mapping[str, Any]
    namespace: Mapping[str, Any]
    frame: pd.DataFrame
    #: Whether ``analysis=`` could take this model, and whether it has random effects.
    compatible: bool
    mixed: bool
    #: For a Cox model, each term's largest estimate: as it is, and in standard errors.
    hazards: Mapping[str, tuple[float, float]]

    def omissions(self) -> tuple[str, ...]:
        """For each thing that the imputation lacked and that matters, a note with the remedy."""
        found = [*self._variables(), *self._terms(), *self._groups(), *self._shrinkage()]
        return tuple(dict.fromkeys([*found, *self._survival()]))

    @cached_property
    def _outcome(self) -> frozenset[Hashable]:
        names = self._read(factor_trees(split(self.formula, "~")[0]))
        status = self.options.get("status")
        return frozenset([*names, *named_columns({"status": status}, list(self.frame))])

    @cached_property
    def _names(self) -> list[Hashable]:
        return list(dict.fromkeys([*self._read(factor_trees(self.formula)), *self._outcome]))

    @cached_property
    def _imputed(self) -> list[Hashable]:
        return [name for name in self._names if name in self.imputation.holes]

    def _read(self, trees: Iterable[ast.expr]) -> list[Hashable]:
        return list(dict.fromkeys(n for t in trees for n in names_in(t) if n in self.frame))

    def _share(self, names: Iterable[Hashable]) -> float:
        holes = [self.imputation.holes[name] for name in names]
        return float(np.any(holes, axis=0).mean()) if holes else 0.0

    def _note(self, names: list[Hashable], what: str, harm: str, remedy: str) -> str:
        return (
            f"The imputation of {listing(names)} ({self._share(names):.0%} of the rows) lacked "
            f"{what}, so {harm}. {remedy}."
        )

    def _variables(self) -> Iterator[str]:
        imputation = self.imputation
        for other in self._names if imputation.record.method != "timeseries" else ():
            names = [n for n in self._imputed if n != other and not imputation.predicted(n, other)]
            if self._share(names) < MATTERS:
                continue
            remedy = f"Impute again with {other!r} among their predictors="
            if other not in imputation.record.data.columns:
                remedy = f"Impute data.reset_index({other!r}), which makes it a predictor"
            elif other in imputation.unused:
                kind = "continuous" if holds_numbers(self.frame[other]) else "categorical"
                remedy = f"Impute again with kinds={{{other!r}: {kind!r}}}"
                if self.frame[other].dtype.kind in "mM":
                    remedy = "Add it to the data as a number, and impute again"
            elif any(imputation.method_of(name) == "sample" for name in names):
                remedy = "Impute again with another method than 'sample'"
            harm = "its effect is weakened and the others may be confounded"
            yield self._note(names, repr(other), harm, remedy)

    def _terms(self) -> Iterator[str]:
        imputation, outcome = self.imputation, self._outcome
        left, right = split(self.formula, "~")
        every, lacking, affected = term_trees(right), [], dict[Hashable, None]()
        uses = [name for tree in factor_trees(right) for name in self._read([tree])]
        for trees in every:
            names = self._read(trees)
            derived = any(n not in imputation.holes and self._was_imputed(n) for n in names)
            if imputation.changed and derived:
                continue
            term = self._term(trees, alone=all(uses.count(name) == 1 for name in names))
            without = [n for n in self._imputed if not imputation.had(n, term, outcome)]
            direct = [name for name in without if name in outcome or name in names]
            if self._share(direct) >= MATTERS or self._share(without) * _INDIRECT >= MATTERS:
                lacking.append(":".join(unmarked(ast.unparse(tree)) for tree in trees))
                affected |= dict.fromkeys(without)
        if lacking:
            what = f"the term{'s' * (len(lacking) > 1)} {', '.join(lacking)}"
            harm = "such effects are pulled towards none"
            yield self._note(list(affected), what, harm, self._remedy(list(affected)))
        trees, names = factor_trees(left), [n for n in self._imputed if imputation.is_linear(n)]
        lone = len(trees) == 1 and not self.hazards
        if lone and self._share(names) >= MATTERS and self._term(trees, True)[1]:
            remedy = "Put that in the data as a column, in place of its source, and impute again"
            yield self._note(names, f"the outcome's scale, {left}", "slopes may be off", remedy)

    def _was_imputed(self, name: Hashable) -> bool:
        record = self.imputation.record
        return any(record.data.columns[position] == name for position in record.cells)

    def _term(self, trees: list[ast.expr], alone: bool) -> Term:
        """A term's variables, and those in which it is not linear; none if it adds nothing."""
        names, curved = set[Hashable](), set[Hashable]()
        for tree in trees:
            own = self._read([tree])
            bent = bool(own) and not is_variable(tree) and self._is_bent(tree, own, alone)
            if len(own) == 1 and bent:
                curved.update(own)
            if len(own) == 1 or bent or len(trees) > 1:
                names.update(own)
        return frozenset(names), frozenset(curved)

    def _is_bent(self, tree: ast.expr, names: list[Hashable], alone: bool) -> bool:
        """Whether a factor is more than a sum of its variables as the imputation saw them."""
        kinds = self.imputation.record.kinds
        numbers = [n for n in names if kinds.get(n) not in LEVEL_KINDS]
        if len(names) == 1 and (not numbers or not holds_numbers(self.frame[names[0]])):
            return False
        if isinstance(tree, ast.Call) and function_of(tree) == "C":
            return self.frame[names[0]].nunique() > 2 and names[0] not in self.imputation.unused
        values = np.asarray(evaluate(ast.unparse(tree), self.frame, self.namespace))
        if values.dtype.kind not in "iuf":
            # A threshold only coarsens a variable, unless it stands beside it as a step.
            return not alone
        values = values.reshape(len(self.frame), -1).astype(float)
        base = np.column_stack([self._features(name) for name in names])
        keep = np.isfinite(values).all(axis=1) & np.isfinite(base).all(axis=1)
        if not keep.any():
            return False
        values, base = (part[keep] - part[keep].mean(axis=0) for part in (values, base))
        base /= np.maximum(np.abs(base).max(axis=0), 1e-300)
        left = values - base @ np.linalg.lstsq(base, values)[0]
        least = _BENT if alone and values.shape[1] == 1 else 1e-12
        return bool((left**2).sum() > least * (values**2).sum())

    def _features(self, name: Hashable) -> Floats:
        cells, kind = self.frame[name], self.imputation.record.kinds.get(name)
        if not holds_numbers(cells) or kind in LEVEL_KINDS:
            codes = pd.factorize(cells)[0]
            return (codes[:, None] == np.arange(min(codes.max() + 1, 50))).astype(float)
        if period := period_of(kind):
            angles = as_floats(cells) * 2 * np.pi / period
            return np.column_stack([np.cos(angles), np.sin(angles)])
        return as_floats(cells)

    @cached_property
    def _call(self) -> str | None:
        """The advice to impute with ``analysis=``, if that can take this model."""
        imputation, group = self.imputation, self.options.get("groups")
        left, right = split(unmarked(self.formula), "~")
        notation, cluster = None, [imputation.cluster] if imputation.clustered else []
        if self.hazards:
            notation = as_survival(left, right, self.options)
        elif self.compatible and name_of(left) and not self.mixed:
            notation = Notation(left, right, random=tuple(Random("1", quoted(c)) for c in cluster))
        elif self.compatible and name_of(left) and isinstance(group, str):
            terms = unmarked(" + ".join(slopes_of(self.options))) or "1"
            notation = Notation(left, right, random=(Random(terms, quoted(group)),))
        if notation is None or imputation.record.method == "timeseries":
            return None
        method = "" if imputation.record.method == "chained" else "'chained' and "
        return f"Impute again with {method}analysis={str(notation)!r}"

    def _remedy(self, names: list[Hashable]) -> str:
        imputation, (left, right) = self.imputation, split(unmarked(self.formula), "~")
        usable = imputation.record.method != "timeseries" and not imputation.changed
        method = "" if imputation.record.method == "chained" else "'chained' and "
        if usable and self._call:
            return self._call
        if usable and name_of(left) and set(names) <= self._outcome:
            return f"Impute again with {method}predictors={{{names[0]!r}: {right!r}}}"
        return (
            "Add such terms to the data as columns, impute again and use those columns; or impute "
            "with by= set to a complete factor of the interaction"
        )

    def _groups(self) -> Iterator[str]:
        imputation, kinds = self.imputation, self.imputation.record.kinds
        given = self.options.get("groups", (self.options.get("cov_kwds") or {}).get("groups"))
        groups = given if isinstance(given, list | tuple) else [given]
        if imputation.record.method == "timeseries" or len(groups) > 2:
            return
        for group in (each for each in groups if isinstance(each, str)):
            unknown = imputation.changed and group not in {*imputation.unused, imputation.cluster}
            if group in imputation.by or unknown or group not in self.frame:
                continue
            names, remedy = self._imputed, f"Impute again with cluster={group!r}"
            if imputation.record.method != "chained":
                remedy = f"Impute again with 'chained' and cluster={group!r}"
            if self._call and (self.hazards or (self.mixed and slopes_of(self.options))):
                remedy = self._call
            if group == imputation.cluster and imputation.analysis is not None:
                names = []
            elif group == imputation.cluster:
                names = [name for name in names if imputation.logged("single_level", name)]
                remedy = f"Use a two-level method, or kinds={{{group!r}: 'categorical'}} alone"
            elif kinds.get(group) in LEVEL_KINDS or self._holds_cluster(group):
                names = [name for name in names if not imputation.predicted(name, group)]
                names = [] if self._holds_cluster(group) else names
            labels = self.frame[group]
            if self._share(names) >= MATTERS and labels.nunique() < 0.8 * len(labels):
                harm = "groups look more alike than they are, and standard errors are wrong"
                yield self._note(names, f"the grouping by {group!r}", harm, remedy)
            elif self.mixed:
                yield from self._slopes(group)

    def _holds_cluster(self, group: Hashable) -> bool:
        """Whether the imputation's clusters lie within these groups."""
        data, cluster = self.imputation.record.data, self.imputation.cluster
        if not self.imputation.clustered or cluster not in data or group not in data:
            return False
        return bool(data.groupby(cluster, observed=True)[group].nunique().max() == 1)

    def _slopes(self, group: Hashable) -> Iterator[str]:
        lacking, affected, outcome = list[str](), dict[Hashable, None](), self._outcome
        for slope in slopes_of(self.options):
            read = self._read(factor_trees(slope))
            term = frozenset([*read, group]), frozenset[Hashable]()
            names = [n for n in self._imputed if n in outcome or n in read]
            names = [name for name in names if not self.imputation.had(name, term, outcome)]
            if self._share(names) >= MATTERS:
                lacking.append(slope)
                affected |= dict.fromkeys(names)
        if lacking:
            harm = "the slopes' variance and the standard error of their mean are too small"
            remedy = self._call or f"If the groups are large, impute each alone with by={group!r}"
            what = f"slopes of {', '.join(lacking)} by {group!r}"
            yield self._note(list(affected), what, harm, remedy)

    def _survival(self) -> Iterator[str]:
        left, right = split(unmarked(self.formula), "~")
        if not self.hazards or self.imputation.had_survival(as_survival(left, right, self.options)):
            return
        names = []
        for term, (effect, statistic) in self.hazards.items():
            for name in (n for n in self._read(factor_trees(term)) if n in self._imputed):
                share, cells, factor = self._share([name]), self.frame[name], 1.0
                if holds_numbers(cells) and term == name:
                    cells = cells.astype(float)
                    strength = max(2 * effect * cells.std(), 1)
                    factor = (1 + min(abs(cells.skew()), 2) / 5) * strength**0.5
                if share >= MATTERS and share * statistic * factor > _HAZARD_MATTERS:
                    names.append(name)
        if names:
            remedy = self._call or "Impute with 'chained' and analysis='Surv(time, event) ~ ...'"
            harm = "log hazard ratios may be up to a tenth too small"
            yield self._note(list(dict.fromkeys(names)), "the form of a Cox model", harm, remedy)

    def _shrinkage(self) -> Iterator[str]:
        method, kinds = self.imputation.record.method, self.imputation.record.kinds
        names = [name for name in self._imputed if kinds.get(name) in LEVEL_KINDS]
        if method in _SHRINKING and len(self._names) > 1 and self._share(names) >= MATTERS:
            what = f"relations of its own, as {method!r} has only shared ones"
            yield self._note(names, what, "effects are weakened", "Impute again with 'chained'")
        names = [name for name in self._imputed if self.imputation.logged("shrinkage", name)]
        if method == "famd" and len(self._names) > 1 and self._share(names) >= MATTERS:
            what = "the full strength of relations outside the components of 'famd'"
            remedy = "Impute again with fewer columns, or with 'chained'"
            yield self._note(names, what, "such effects are weakened", remedy)
        names = [name for name in self._imputed if self.imputation.method_of(name) == "rf"]
        if len(self._names) > 1 and self._share(names) >= _FOREST_MATTERS:
            what = "the full strength of its relations, which a random forest smooths"
            yield self._note(names, what, "effects are weakened", "Impute again with 'cart'")

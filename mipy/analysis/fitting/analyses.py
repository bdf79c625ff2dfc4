"""The two kinds of analysis, a formula and a function, each able to fit any one data set."""

import copy
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Bools, Ints
from mipy.analysis import families
from mipy.analysis.design import rows
from mipy.analysis.design.basis import Design, callers_names, inner_formulas, outcome_period
from mipy.analysis.design.imputation import Imputation
from mipy.analysis.design.notation import check_same, expanded, plain_formula
from mipy.analysis.design.omissions import Comparison
from mipy.analysis.estimates import serial
from mipy.analysis.estimates.estimate import Estimate
from mipy.analysis.families import estimate_of
from mipy.analysis.families.checks import NOT_CONVERGED
from mipy.analysis.families.custom import Adapter, Inputs
from mipy.analysis.fitting.catching import caught_warnings
from mipy.errors import FitError, OptionError, check_choice, listing
from mipy.table import Record
from mipy.table.formulas import terms
from mipy.table.formulas.angles import warn_of_misuse
from mipy.table.formulas.dialect import check_operators, translated
from mipy.table.formulas.evaluation import columns_by_term, predictors, with_plain_dtypes
from mipy.table.formulas.notation import Notation, flags_in
from mipy.table.formulas.syntax import factor_trees, names_in
from mipy.table.kinds import periods_of
from mipy.table.times import time_level


@dataclass(frozen=True, eq=False)
class Function:
    """The user's own function from a completed data set to a result."""

    record: Record
    function: Callable[..., Any]
    options: Mapping[str, Any]

    def result(self, imputation: int) -> Any:
        """The fit to one completed data set."""
        return self.function(self.record.completed(imputation), **self.options)

    def estimate(self, imputation: int) -> Estimate:
        """What pooling needs of that fit."""
        found = estimate_of(self.result(imputation))
        return replace(found, details=replace(found.details, periods=periods_of(self.record.kinds)))

    def omissions(self, imputation: int, found: Estimate) -> tuple[str, ...]:
        """Nothing can be said of what a function's model has."""
        return ()

    def on(self, record: Record) -> "Function":
        """The same analysis of other data."""
        return replace(self, record=record)

    def complete_cases(self) -> "Function":
        """The same analysis of the rows in which nothing that it may read was imputed."""
        data, kept = self.record.data, np.ones(len(self.record.data), bool)
        read = getattr(self.function, "variables", data.columns)
        for position, cells in self.record.cells.items():
            if data.columns[position] in read:
                kept[cells.rows] = False
        if self.record.present is not None:
            kept &= self.record.present.all(axis=0)
        return self.on(replace(self.record, data=data[kept], cells={}, present=None, ranks=None))


@dataclass(frozen=True, eq=False)
class Formula:
    """A formula and a model class.

    Attributes
    ----------
    record
        Narrowed to the variables that the analysis reads.
    options
        As the user gave them.
    required
        The variables that must be present in each row that is fitted.
    times
        The time of each row, if it has one.
    empty_levels
        By column, the categories that no fitted row of any data set has.
    source
        What is known of the imputation model.
    notation
        The formula as it was written, if it held ``Surv`` or random effects.
    """

    record: Record
    formula: str
    model: Any
    options: Mapping[str, Any]
    design: Design
    required: list[Hashable]
    times: pd.Index | None
    subset: Bools | str | None
    drop_missing: bool
    empty_levels: Mapping[Hashable, list[Any]] = field(default_factory=dict, kw_only=True)
    source: Imputation | None = field(default=None, kw_only=True)
    notation: Notation | None = field(default=None, kw_only=True)
    conditional: tuple[Hashable, ...] = field(default=(), kw_only=True)

    @classmethod
    def of(cls, record: Record, formula: str, model: Any, options: Mapping[str, Any]) -> "Formula":
        """Check a request, and do once what all data sets share, short of ``share_basis``."""
        model, options, data = families.resolve(model), dict(options), record.data
        adapter, known = families.adapter_of(model), rows.available(data)
        # Only a binomial outcome has two columns, its successes and its failures.
        several = adapter.several_outcomes and (
            "family" not in adapter.model_keywords(model)
            or "binomial" in repr(options.get("family")).lower().replace("negativebinomial", "")
        )
        formula = translated(formula, known, several=several)
        if isinstance(options.get("re_formula"), str):
            options["re_formula"] = translated(options["re_formula"], known)
        sides = terms.split(formula, "~")
        if len(sides) != 2 or not all(sides):
            raise OptionError(
                f"A formula has an outcome, one ~ and terms, like 'y ~ x'; got {formula!r}."
            )
        caller = options.pop("eval_env", None)
        caller = caller if isinstance(caller, Mapping) else callers_names()
        missing, subset = options.pop("missing", "raise"), options.pop("subset", None)
        check_choice("missing", missing, ("raise", "drop"))
        check_operators(formula, data)
        design = Design.of([formula, *inner_formulas(options)], known, record.kinds, caller)
        circular = getattr(model, "circular_outcome", False)
        for each in design.formulas:
            warn_of_misuse(each, record.kinds, outcome=not circular)
        design.warn_of_undeclared(data)
        design.warn_of_codes(data)
        design.namespace()
        if circular and "period" not in options:
            options["period"] = outcome_period(sides[0], record.kinds, model)
        adapter.route(model, options)
        rows.check_alignment(options, data.index)
        by_name = {k: v for k, v in options.items() if k != "dep_data" or not isinstance(v, str)}
        required = list(dict.fromkeys([*design.columns, *rows.named_columns(by_name, known)]))
        if isinstance(subset, str):
            required += [
                name for name in rows.names_in_condition(subset, known) if name not in required
            ]
        elif subset is not None:
            subset = rows.subset_mask(subset, data.index)
        narrow, times = rows.narrowed(record, required), time_level(data.index)
        drop, source = missing == "drop", Imputation.of(record)
        conditional = tuple(name for name in rows.conditional(record) if name in required)
        parts = narrow, formula, model, options, design, required, times, subset, drop
        return cls(*parts, source=source, conditional=conditional)

    @property
    def adapter(self) -> Adapter:
        """What is special about the model's family."""
        return families.adapter_of(self.model)

    def written(self, formula: str | None = None) -> str:
        """Its formula, or one of the same outcome, with ``Surv`` and random effects put back."""
        formula = formula or self.formula
        if self.notation is None:
            return formula
        return str(replace(self.notation, right=terms.split(formula, "~")[1]))

    def share_basis(self, others: Callable[[], Iterable["Formula"]] | None = None) -> "Formula":
        """Fix the basis on every data set of this analysis, or of the ``others``."""
        record = self.record
        self.design.share_basis(
            lambda: (
                each.rows(imputation)[0]
                for each in (others() if others else [self])
                for imputation in range(each.record.m)
            ),
            rows.lengths_of(record, 0),
        )
        return self

    def on(self, record: Record) -> "Formula":
        """The same analysis, with the same basis, of other data."""
        narrow = rows.narrowed(record, self.required)
        return replace(self, record=narrow, times=time_level(record.data.index), source=None)

    def changed(self, formula: str | None = None, **options: Any) -> "Formula":
        """Another formula in the same variables, or other options, fitted to the same rows."""
        if formula is not None:
            if (other := Notation.of(formula, flags_in(self.record.data))).special:
                check_same(self.notation, other)
                formula = plain_formula(other)
            formula = translated(formula, self.required, several=True)
            check_operators(formula, self.record.data)
        formulas = [formula or self.formula, *self.design.formulas[1:]]
        caller = {**callers_names(), **self.design.names}
        design = Design.of(formulas, self.required, self.record.kinds, caller)
        options = {**self.options, **options}
        return replace(self, formula=formulas[0], design=design, options=options).share_basis()

    def complete_cases(self) -> "Formula":
        """The same analysis of the rows in which none of its variables is missing."""
        return replace(self, record=rows.incomplete(self.record), drop_missing=True)

    def rows(self, imputation: int) -> tuple[pd.DataFrame, Bools]:
        """The rows of one data set that are fitted, and which of all the rows they are."""
        frame, kept = self.record.padded(imputation), self.record.has(imputation)
        if isinstance(self.subset, str):
            kept &= rows.condition(self.subset, frame)
        elif self.subset is not None:
            kept &= self.subset
        kept &= rows.weighted_rows(self.options, frame) & rows.applying(frame, self.conditional)
        if self.drop_missing:
            present = frame.notna()
            if self.adapter.steps_over_gaps:
                _check_gaps(self.formula, present)
            else:
                kept &= present.all(axis=1).to_numpy()
        frame = frame if kept.all() else frame[kept]
        if not self.drop_missing:
            rows.refuse_missing(frame)
        if not len(frame):
            raise FitError("No rows are left to fit. Widen the subset, or leave out empty columns.")
        frame = with_plain_dtypes(frame)
        for name, levels in self.empty_levels.items():
            frame[name] = frame[name].cat.remove_categories(levels)
        return frame, kept

    def build(
        self, imputation: int, *, lengths: bool = True
    ) -> tuple[Any, dict[str, Any], Bools | Ints, str]:
        """One data set's model, the options of its ``fit``, its rows and its outcome's label.

        The rows are a mask, or their positions where the model needs them in another order.
        """
        frame, kept = self._in_order(*self.rows(imputation))
        options = dict(self.options)
        keywords = options.get("cov_kwds") or {}
        if (
            options.get("cov_type") == "hac-groupsum"
            and "time" not in keywords
            and self.times is not None
        ):
            options["cov_kwds"] = {**keywords, "time": self.times}
        # A family or a working correlation keeps the state of the fit that it served.
        for_model, for_fit = copy.deepcopy(self.adapter.route(self.model, options))
        namespace = self.design.namespace(
            rows.lengths_of(self.record, imputation) if lengths else None
        )
        left, right = terms.split(self.design.rewritten(self.formula), "~")
        named = {
            k: v for k, v in for_model.items() if k in self.adapter.by_name and isinstance(v, str)
        }
        for_model = self.design.rewritten_options(rows.for_rows(for_model, frame, kept)) | named
        model, outcome = self.adapter.build(
            self.model, Inputs(left, right, namespace, frame, for_model)
        )
        return model, rows.for_rows(for_fit, frame, kept), kept, outcome

    def _in_order(self, frame: pd.DataFrame, kept: Bools) -> tuple[pd.DataFrame, Bools | Ints]:
        """The rows sorted as the fit assumes, which statsmodels neither does nor checks."""
        options = rows.for_rows(self.adapter.checked(self.model, dict(self.options)), frame, kept)
        keys = self.adapter.sort_keys(options, None if self.times is None else self.times[kept])
        if not keys or any(np.ndim(key) != 1 for key in keys):
            return frame, kept
        order = np.lexsort([rows.codes(key) for key in reversed(keys)])
        if (np.diff(order) > 0).all():
            return frame, kept
        return frame.iloc[order], np.flatnonzero(kept)[order]

    def omissions(self, imputation: int, found: Estimate) -> tuple[str, ...]:
        """What the analysis has that the imputation lacked, judged on one set and its fit."""
        if self.source is None or not any(name in self.source.holes for name in self.required):
            return ()
        formula, namespace = self.design.rewritten(self.formula), self.design.namespace()
        frame, suits = self.rows(imputation)[0], self.adapter.suits_analysis(self.options)
        hazards = {}
        if "PHReg" in self.adapter.classes:
            sizes = found.params.abs()
            ratios = sizes / np.sqrt(found.cov.diagonal())
            for term, names in found.details.terms.items():
                hazards[term] = sizes.reindex(names).max(), ratios.reindex(names).max()
        mixed = "re_formula" in self.adapter.model_keywords(self.model)
        both = Comparison(
            self.source, formula, self.options, namespace, frame, suits, mixed, hazards
        )
        with caught_warnings():
            return both.omissions()

    def result(self, imputation: int) -> Any:
        """The fit to one completed data set."""
        model, options, _, _ = self.build(imputation)
        return self.adapter.fit(model, options)

    def estimate(self, imputation: int) -> Estimate:
        """What pooling needs of that fit."""
        model, options, kept, outcome = self.build(imputation)
        result = self.adapter.fit(model, options)
        times = None if self.times is None else self.times[kept]
        found = estimate_of(result, times)
        details, problems = found.details, list(found.details.problems)
        if self.adapter.stopped_early(result, options):
            problems.append(NOT_CONVERGED)
        ordered = details.cov_type.lower() == "hac" or self.adapter.assumes_order
        if ordered and times is not None and not serial.in_sequence(times):
            problems.append(
                "neighbouring rows are not neighbours in time, as this fit assumes ("
                "for several stations, use cov_type='hac-groupsum' or fit each alone)"
            )
        elif self.adapter.assumes_order and times is not None and serial.has_gaps(times):
            problems.append(
                "the rows are taken as evenly spaced, and some times are absent (put the data on "
                "a regular grid, as with asfreq(), before imputing)"
            )
        details = replace(
            details,
            outcome=outcome or details.outcome or terms.split(self.formula, "~")[0],
            terms=details.terms or self._terms(imputation),
            problems=tuple(problems),
            periods=periods_of(self.record.kinds),
        )
        return replace(
            found, nobs=found.nobs or len(np.arange(len(self.record.data))[kept]), details=details
        )

    def _terms(self, imputation: int) -> dict[str, list[str]]:
        """The design's terms, for a model class that does not report them."""
        right = terms.split(self.design.rewritten(self.formula), "~")[1]
        _, spec = predictors(right, self.design.namespace(), self.rows(imputation)[0])
        return columns_by_term(spec)


def _check_gaps(formula: str, present: pd.DataFrame) -> None:
    """A state-space model steps over a missing outcome, but cannot lose a row."""
    read = [name for tree in factor_trees(formula, outcome=False) for name in names_in(tree)]
    if gaps := [name for name in present if name in read and not present[name].all()]:
        raise FitError(
            f"{listing(gaps)} has missing cells, and dropping rows would break the time steps of "
            "this model. Impute every cell of its predictors."
        )


def spelled_out(
    record: Record, formula: str, model: Any, options: Mapping[str, Any]
) -> tuple[str, Any, dict[str, Any], Notation | None]:
    """An ordinary formula, model and options for one that may hold ``Surv`` or random effects."""
    notation = Notation.of(formula, flags_in(record.data))
    if not notation.special:
        return formula, model, dict(options), None
    model, options = expanded(notation, record, families.resolve(model).__name__, options)
    return plain_formula(notation), model, options, notation


def analysis_of(
    record: Record, formula: Any, model: Any, options: Mapping[str, Any]
) -> Formula | Function:
    """The analysis that ``mi.fit``'s arguments describe. A formula has yet to share its basis."""
    if isinstance(formula, str):
        formula, model, options, notation = spelled_out(record, formula, model, options)
        return replace(Formula.of(record, formula, model, options), notation=notation)
    if not callable(formula) or isinstance(formula, type):
        raise OptionError(
            "Give a formula such as 'y ~ x', or a function from a DataFrame to a fitted result; "
            f"got {formula!r}."
        )
    if model != "ols":
        raise OptionError("model goes with a formula. A function chooses its own model.")
    return Function(record, formula, options)

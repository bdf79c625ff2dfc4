"""From the arguments of ``mi.fit`` to the analysis that they describe."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from pandas.api.types import is_list_like

from mipy.analysis import families
from mipy.analysis.design import rows
from mipy.analysis.fitting import subsets
from mipy.analysis.fitting.analyses import Formula, Function, analysis_of, spelled_out
from mipy.analysis.statistics.base import Statistic
from mipy.analysis.survey import weighted
from mipy.analysis.survey.sample import OPTIONS, Sample
from mipy.errors import FitWarning, OptionError, unknown, warn
from mipy.table import Record


def requested(
    record: Record, formula: Any, model: Any, given: Mapping[str, Any]
) -> Formula | Function:
    """The analysis, ready to be fitted to every set."""
    options, notation = dict(given), None
    if isinstance(formula, Statistic):
        record, subset, sample = rows_of(record, options, f"a {formula.name}")
        formula = replace(formula, subset=subset, also_reads=tuple(subset.reads(record.data)))
        return analysis_of(record, formula.sampled(sample or Sample()), model, {})
    if isinstance(formula, str):
        formula, model, options, notation = spelled_out(record, formula, model, options)
        model = _mixed_with_family(model, options)
        _weights_as_sampling(record, formula, model, options)
        _design_in_other_words(model, options)
        record, sample = sample_of(record, options)
        if sample is not None:
            weighted.check_options(options)
    analysis = analysis_of(record, formula, model, options)
    if isinstance(analysis, Function):
        subsets.refuse_unused(analysis, OPTIONS)
        return subsets.function_on_subset(analysis)
    analysis = replace(analysis, notation=notation)
    if sample is not None:
        analysis = weighted.Weighted.around(analysis, sample, record)
    return subsets.without_empty_levels(analysis).share_basis()


def sample_of(record: Record, options: dict[str, Any]) -> tuple[Record, Sample | None]:
    """Take the sampling design out of the options. An array becomes a column of the record."""
    names: list[Hashable] = []
    for option in OPTIONS:
        value = options.pop(option, None)
        if is_list_like(value):
            if np.shape(value) != (len(record.data),):
                raise OptionError(f"{option} must name one column, or have a value for each row.")
            rows.check_alignment({"weights": value}, record.data.index)
            record, value = subsets.with_column(record, f".{option}", value), f".{option}"
        elif value is not None:
            rows.labels_of(record.data, value, option)
        names.append(value)
    sample = Sample(*names)
    return record, sample if sample.columns else None


def rows_of(
    record: Record, given: Mapping[str, Any], what: str
) -> tuple[Record, subsets.Subset, Sample | None]:
    """Which rows a ready-made statistic takes, and how they were drawn."""
    options = dict(given)
    record, sample = sample_of(record, options)
    record, subset = subsets.Subset.of(
        record, options.pop("subset", None), options.pop("missing", "raise")
    )
    for name in options:
        raise unknown(f"option of {what}:", name, ["subset", "missing", *OPTIONS])
    return record, subset, sample


def _weights_as_sampling(record: Record, formula: str, model: Any, options: dict[str, Any]) -> None:
    """Read R's ``weights=`` as sampling weights where they cannot be precisions or trials."""
    if options.get("weights") is None or options.get(OPTIONS[0]) is not None:
        return
    name = families.resolve(model).__name__
    if name == "GLM":
        family = _family_name(options)
        outcome = formula.partition("~")[0].strip()
        if family != "binomial" or record.kinds.get(outcome) != "binary":
            return
    elif name not in ("PHReg", "Logit", "Probit"):
        return
    options[OPTIONS[0]] = options.pop("weights")
    counts = "repeat the rows" if name == "PHReg" else "use model='glm' with freq_weights="
    warn(
        "weights= is taken as sampling weights, with robust errors. Write sampling_weights= to "
        f"confirm that. If each row stands for several observed cases, {counts}.",
        FitWarning,
    )


def _design_in_other_words(model: Any, options: dict[str, Any]) -> None:
    """Beside sampling weights, the usual ways to ask for robust errors describe the design."""
    if options.get(OPTIONS[0]) is None:
        return
    cox, kind = families.resolve(model).__name__ == "PHReg", str(options.get("cov_type")).lower()
    # A Cox model's strata= are those of its baseline hazard.
    others = {"cluster": OPTIONS[2]} | ({"groups": OPTIONS[2]} if cox else {"strata": OPTIONS[1]})
    if kind == "cluster" and set(options.get("cov_kwds") or ()) == {"groups"}:
        options["cov_kwds"], others["cov_kwds"] = options["cov_kwds"]["groups"], OPTIONS[2]
    if kind in ("hc0", "hc1") or "cov_kwds" in others:
        del options["cov_type"]
    for other, own in others.items():
        if other in options and options.setdefault(own, value := options.pop(other)) is not value:
            raise OptionError(f"{other} and {own} say the same thing. Keep {own}.")


def _family_name(options: Mapping[str, Any]) -> str:
    family = options.get("family")
    if isinstance(family, str):
        return family.lower()
    return str(getattr(family, "__name__", type(family).__name__)).lower()


def _mixed_with_family(model: Any, options: Mapping[str, Any]) -> Any:
    """A mixed model with a binomial or Poisson family is R's glmer."""
    counted = _family_name(options) in ("binomial", "poisson")
    return "glmer" if counted and families.resolve(model).__name__ == "MixedLM" else model

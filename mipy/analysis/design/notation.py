"""From ``Surv(...)`` and ``(x | group)`` to the model and the options that they stand for."""

import ast
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

from mipy.analysis.design import rows
from mipy.errors import FitError, OptionError
from mipy.table import Record
from mipy.table.formulas.dialect import translated
from mipy.table.formulas.notation import Expression, Notation, name_of, quoted
from mipy.table.formulas.syntax import term_trees
from mipy.table.formulas.terms import split

#: The family of the mixed model that takes the place of each single-level one.
_FAMILIES = {"Logit": "binomial", "Poisson": "poisson"}


def plain_formula(notation: Notation) -> str:
    """The formula without the parts that became options."""
    computed = notation.survival and name_of(notation.left) is None
    return f"{f'I({notation.left})' if computed else notation.left} ~ {notation.right}"


def check_same(own: Notation | None, other: Notation) -> None:
    """Refuse a formula that differs from a fit's ``own`` in more than its terms."""
    if own is None or str(replace(own, right=other.right)).split() != str(other).split():
        raise FitError(
            f"{str(other)!r} differs from the first model in its times, strata or random effects. "
            "Only coefficients can be compared: give both the same."
        )


def expanded(
    notation: Notation, record: Record, model: str, options: Mapping[str, Any]
) -> tuple[str, dict[str, Any]]:
    """The name of the model and its options, given the name of the class that was asked for."""
    known, options = rows.available(record.data), dict(options)
    if notation.survival:
        if model not in ("OLS", "PHReg"):
            raise OptionError(f"Surv() makes a Cox model, and not {model}. Leave model out.")
        chosen, implied = "phreg", _of_cox(notation, known)
        options.setdefault("ties", "efron")
    else:
        chosen, implied = _mixed(notation, record, model, options), _of_mixed(notation, known)
        if chosen == "glmer" and "vc_formula" in implied:
            raise OptionError(
                "A logistic or Poisson mixed model takes one term of correlated effects, such as "
                f"(x | g). Join the terms of {str(notation)!r}, or use model='gee'."
            )
    for name in implied.keys() & options.keys():
        raise OptionError(f"The formula already says what {name}= would. Leave that option out.")
    return chosen, options | implied


def _of_cox(notation: Notation, known: list[Hashable]) -> dict[str, Any]:
    parts = {"status": notation.status, "entry": notation.entry, "groups": notation.cluster}
    found: dict[str, Any] = {k: _by_row([text], known) for k, text in parts.items() if text}
    return found | ({"strata": _by_row(list(notation.strata), known)} if notation.strata else {})


def _by_row(texts: list[str], known: list[Hashable]) -> str | rows.Computed:
    name = name_of(texts[0]) if len(texts) == 1 else None
    return name or rows.Computed(tuple(Expression.of(text, known) for text in texts))


def _mixed(notation: Notation, record: Record, model: str, options: dict[str, Any]) -> str:
    """Linear or generalised. A family that is implied is added to the options."""
    if model not in ("OLS", "MixedLM", "GLM", "GLMM", *_FAMILIES):
        raise OptionError(
            f"{notation.random[0]} makes a mixed model, which {model} has no form of. Leave model "
            "out, or give 'logit' or 'poisson'; or drop the term and use clustered errors."
        )
    binary = record.kinds.get(name_of(notation.left)) == "binary"
    compares = any(split(notation.left.removeprefix("I(")[:-1], sign)[1:] for sign in "<>=")
    if model in _FAMILIES:
        options.setdefault("family", _FAMILIES[model])
    elif (binary or compares) and model in ("OLS", "GLMM"):
        options.setdefault("family", "binomial")
    if str(options.get("family")).lower() == "gaussian" and "link" not in options:
        del options["family"]
        return "mixedlm"
    return "glmer" if "family" in options or model == "GLMM" else "mixedlm"


def _of_mixed(notation: Notation, known: list[Hashable]) -> dict[str, Any]:
    """statsmodels' options: one correlated block, and variance components for all else."""
    blocks: list[tuple[list[str], str]] = []
    for each in notation.random:
        terms = translated(each.terms, known)
        alone = [":".join(map(ast.unparse, trees)) for trees in term_trees(terms)]
        parts = [f"0 + {term}" if term else "1" for term in alone] if each.independent else [terms]
        labels: list[str] = []
        for level in split(each.group, "/"):
            labels = [*labels, *(name_of(part) or part for part in split(level, ":"))]
            blocks += [(labels, part) for part in parts]
    outer, first = min(blocks, key=lambda block: len(block[0]))
    blocks.remove((outer, first))
    components = {}
    for labels, terms in blocks:
        single = term_trees(terms)
        if not set(outer) <= set(labels) or len(single) != 1:
            raise OptionError(
                f"The random effects of {str(notation)!r} are crossed, or have two correlated "
                "blocks, which is not supported. Write nested groups as (1 | outer/inner) and "
                "further slopes as (0 + x | g), or make one grouping a fixed effect with C()."
            )
        inner, slope = [n for n in labels if n not in outer], list(map(ast.unparse, single[0]))
        factors = [*(f"C({quoted(name)})" for name in inner), *slope]
        components[":".join([*inner, *slope]) or "Intercept"] = f"0 + {':'.join(factors) or 1}"
    options = {"groups": _by_row([quoted(name) for name in outer], known)}
    if first != "1" or components:
        options["re_formula"] = first
    return options | ({"vc_formula": components} if components else {})


def as_survival(left: str, right: str, options: Mapping[str, Any]) -> Notation | None:
    """A Cox model's formula and options as one formula; None if an option is an array."""
    texts: dict[str, list[str]] = {}
    for name in ("status", "entry", "strata", "groups"):
        value = options.get(name)
        labels = value if isinstance(value, list | tuple) else [] if value is None else [value]
        if isinstance(value, rows.Computed):
            texts[name] = [part.text for part in value.parts]
        elif all(isinstance(each, str) for each in labels):
            texts[name] = [quoted(each) for each in labels]
        else:
            return None
    status, entry, group = (next(iter(texts[k]), None) for k in ("status", "entry", "groups"))
    status = status or (entry and "1")
    return Notation(left, right, True, status, entry, tuple(texts["strata"]), group)


def slopes_of(options: Mapping[str, Any]) -> list[str]:
    """The terms that a mixed model's options let vary between its groups."""
    components = [each for each in (options.get("vc_formula") or {}).values() if "C(" not in each]
    texts = [each for each in [options.get("re_formula"), *components] if isinstance(each, str)]
    trees = (term for text in texts for term in term_trees(split(text, "~")[-1]) if term)
    return list(dict.fromkeys(":".join(map(ast.unparse, term)) for term in trees))

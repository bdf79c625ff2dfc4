"""The parts of a formula that choose a model: R's ``Surv``, ``strata`` and ``(x | group)``."""

import ast
import re
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from mipy.errors import OptionError
from mipy.table.formulas.dialect import translated
from mipy.table.formulas.evaluation import evaluate
from mipy.table.formulas.syntax import factor_trees, names_in
from mipy.table.formulas.terms import is_balanced, split

_NAME = re.compile(r"""`([^`]*)`|Q\('([^']*)'\)|Q\("([^"]*)"\)|([^\W\d][\w.]*)""")
_KEYWORD = re.compile(r"(\w+)\s*=(?!=)\s*(.*)", re.DOTALL)


def name_of(text: str) -> str | None:
    """The column that a piece of a formula names, or None if it is more than a name."""
    match = _NAME.fullmatch(text.strip())
    return match and match[match.lastindex or 0]


def quoted(name: Hashable) -> str:
    """A column's name as a formula has it."""
    return name if isinstance(name, str) and name.isidentifier() else f"Q({name!r})"


@dataclass(frozen=True)
class Expression:
    """A value for each row, such as ``status == 2``, with the columns that it ``reads``."""

    text: str
    code: str
    reads: tuple[Hashable, ...]

    @classmethod
    def of(cls, text: str, columns: list[Hashable]) -> "Expression":
        """Parse it, with R's notation."""
        tree = factor_trees(translated(f"I({text})", columns))[0]
        return cls(text, ast.unparse(tree), tuple(dict.fromkeys(names_in(tree))))

    def on(self, frame: pd.DataFrame) -> pd.Series:
        """Its values."""
        if (name := name_of(self.text)) in frame:
            return frame[name]
        try:
            return pd.Series(evaluate(self.code, frame, {}), frame.index)
        except Exception as error:
            raise OptionError(
                f"Cannot evaluate {self.text}: {error}. Add it to the data as a column."
            ) from error


@dataclass(frozen=True)
class Random:
    """``(terms | group)``, or with ``||`` terms that are ``independent``."""

    terms: str
    group: str
    independent: bool = False

    def __str__(self) -> str:
        return f"({self.terms} {'||' if self.independent else '|'} {self.group})"


@dataclass(frozen=True)
class Notation:
    """A formula taken apart. Every part is text, as it was written.

    Attributes
    ----------
    left, right
        The outcome, which for ``Surv`` is the time, and the ordinary terms.
    """

    left: str
    right: str
    survival: bool = False
    status: str | None = None
    entry: str | None = None
    strata: tuple[str, ...] = ()
    cluster: str | None = None
    random: tuple[Random, ...] = ()

    @classmethod
    def of(cls, formula: str, is_flag: Callable[[str], bool] = lambda name: False) -> "Notation":
        """``is_flag`` tells a column of 0 and 1: between two of those, a bar is a logical or."""
        *before, right = split(formula, "~")
        left, times = "~".join(before), {}
        if (arguments := _arguments(left, "Surv")) is not None:
            times = _survival(arguments, left)
        fixed, strata, clusters, random = [], [], [], []
        for piece in split(right, "+"):
            head, *removed = split(piece, "-")
            if times and (arguments := _arguments(head, "strata")):
                strata += arguments
            elif times and (arguments := _arguments(head, "cluster")):
                clusters += arguments
            elif found := _random(head, is_flag):
                random.append(found)
            else:
                fixed.append(piece)
                continue
            if removed:
                fixed.append(" - ".join([fixed.pop() if fixed else "1", *removed]))
        if times and (random or clusters[1:]):
            raise OptionError(
                f"{formula!r} has random effects or several clusters, which a Cox model here "
                "lacks. Use strata(group) for a baseline hazard in each group, or one "
                "cluster(group) for robust errors."
            )
        if strata or clusters or random:
            right = " + ".join(fixed) or "1"
        return cls(
            times.get("time", left),
            right,
            bool(times),
            times.get("status"),
            times.get("entry"),
            tuple(strata),
            next(iter(clusters), None),
            tuple(random),
        )

    @property
    def special(self) -> bool:
        """Whether the formula is more than ordinary terms."""
        return self.survival or bool(self.random)

    @property
    def groups(self) -> list[str]:
        """The groupings of the rows, each once."""
        found = [each.group for each in self.random] + ([self.cluster] if self.cluster else [])
        return list({name_of(text) or text: text for text in found}.values())

    @property
    def slopes(self) -> str:
        """All the terms that vary between groups, with an intercept."""
        return " + ".join([*(f"({each.terms})" for each in self.random), "1"])

    @property
    def with_slopes_fixed(self) -> str:
        """An ordinary formula that has the terms of the random effects too, and those first."""
        right = f"{self.slopes} + ({self.right}) + 1" if self.random else self.right
        return f"{self.left} ~ {right}" if self.left else right

    def __str__(self) -> str:
        left, right = self.left, [self.right, *map(str, self.random)]
        if self.survival:
            left = f"Surv({', '.join(filter(None, [self.entry, left, self.status]))})"
        right += [f"strata({', '.join(self.strata)})"] if self.strata else []
        right += [f"cluster({self.cluster})"] if self.cluster else []
        return f"{left} ~ {' + '.join(right)}" if left else " + ".join(right)


def flags_in(data: pd.DataFrame) -> Callable[[str], bool]:
    """Tells whether a name is that of a column of 0 and 1, or of True and False."""
    return lambda name: name in data and bool(data[name].dropna().isin([0, 1]).all())


def _arguments(text: str, function: str) -> list[str] | None:
    """The arguments, if the text is one call of that function and nothing else."""
    match = re.fullmatch(rf"{function}\s*\((.*)\)", text, re.DOTALL)
    if match is None:
        return None
    return split(match[1], ",") if is_balanced(match[1]) else None


def _survival(arguments: list[str], call: str) -> dict[str, str]:
    named: dict[str, Any] = {m[1]: m[2] for each in arguments if (m := _KEYWORD.fullmatch(each))}
    unnamed = [each for each in arguments if not _KEYWORD.fullmatch(each)]
    kind = named.pop("type", "right").strip("'\"")
    slots = ("time", "time2", "event")
    free = [slot for slot in slots if slot not in named]
    fits = len(unnamed) <= len(free) and set(named) <= set(slots) and all(arguments)
    named |= dict(zip(free, unnamed, strict=False))
    if not fits or "time" not in named or kind not in ("right", "counting"):
        raise OptionError(
            f"Cannot read {call}. Write Surv(time, event), or Surv(start, stop, event) for "
            "delayed entry. Left and interval censoring are not modelled."
        )
    given = [named[slot] for slot in slots if slot in named]
    roles = ("entry", "time", "status") if len(given) == 3 else ("time", "status")
    return dict(zip(roles, given, strict=False))


def _random(text: str, is_flag: Callable[[str], bool]) -> Random | None:
    if "|" not in text or (inside := _arguments(text, "")) is None:
        return None
    match split(", ".join(inside), "|"):
        case [terms, group] | [terms, "", group] as sides if terms:
            labels = [name_of(part) for level in split(group, "/") for part in split(level, ":")]
        case _:
            return None
    condition = any(split(terms, sign)[1:] for sign in "<>=&") or is_flag(name_of(terms) or "")
    if not all(labels) or (condition and is_flag(name_of(group) or "")):
        return None
    return Random(terms, group, len(sides) == 3)

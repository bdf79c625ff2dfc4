"""The text of formulas and of parameter names."""

import re
from collections.abc import Hashable, Iterable, Iterator

_TOKENS = re.compile(r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|`[^`]*`|[\w.]+\s*\(|\w+|\S""")
_DOT = "__mipydot_"
_MARK = re.compile(r"__mipy\d+_")


def _scan(text: str) -> Iterator[tuple[re.Match[str], int]]:
    """Each token, with the depth of the brackets that it stands in. A string is one token."""
    depth = 0
    for token in _TOKENS.finditer(text):
        depth -= token[0] in ")]}"
        yield token, depth
        depth += token[0][-1] in "([{"


def split(text: str, separator: str) -> list[str]:
    """Split at each separator that is outside brackets and strings."""
    cuts = [token.start() for token, depth in _scan(text) if token[0] == separator and not depth]
    return [text[a + 1 : b].strip() for a, b in zip([-1, *cuts], [*cuts, len(text)], strict=True)]


def is_balanced(text: str) -> bool:
    """Whether no bracket closes that did not open in the text, as one does in "a) * f(b"."""
    return all(depth >= 0 for _, depth in _scan(text))


def calls(text: str) -> list[tuple[str, int, int]]:
    """The function, start and end of each call, inner ones first."""
    found, opened = [], []
    for token, _ in _scan(text):
        if token[0].endswith("("):
            opened.append(token)
        elif token[0] == ")" and opened:
            first = opened.pop()
            found.append((first[0][:-1].strip(), first.start(), token.end()))
    return [call for call in found if call[0]]


def marked(name: str, number: int) -> str:
    """A private name for one use of a function, which ``unmarked`` turns back."""
    return f"{name.replace('.', _DOT)}__mipy{number}_"


def unmarked(text: str) -> str:
    """Text as the user wrote it."""
    return _MARK.sub("", text).replace(_DOT, ".")


def factors(term: str) -> frozenset[str]:
    """The factors of a term or of a column's name, so that a:b and b:a are alike."""
    return frozenset("".join(token[0] for token, _ in _scan(part)) for part in split(term, ":"))


def identity(name: Hashable) -> Hashable:
    """What makes two parameters the same."""
    if isinstance(name, tuple):
        return tuple(identity(part) for part in name)
    return factors(name) if isinstance(name, str) and ":" in name else name


def column_of(name: Hashable) -> Hashable:
    """The design's column that a parameter multiplies, in whichever equation it stands."""
    return name[-1] if isinstance(name, tuple) else name


def label(name: Hashable) -> str:
    """A parameter's name on one line."""
    return ": ".join(map(str, name)) if isinstance(name, tuple) else str(name)


def sine_partners(name: str) -> Iterator[tuple[str, str, str]]:
    """For each cosine in a name: its function, its argument, and the name with a sine there."""
    for function, start, end in calls(name):
        if function.rpartition(".")[2] == "cos":
            cut = start + len(function)
            yield function, name[cut + 1 : end - 1], f"{name[: cut - 3]}sin{name[cut:]}"


def grouped(terms: Iterable[str]) -> dict[str, list[str]]:
    """The terms that are tested as one: a cosine with its sine, and any other alone.

    Either of a pair alone would depend on where the direction's zero happens to lie.
    """
    known = {factors(term): term for term in terms if term != "Intercept"}
    groups = {term: {term} for term in known.values()}
    for term in known.values():
        for _, _, partner in sine_partners(term):
            if factors(partner) in known:
                joined = groups[term] | groups[known[factors(partner)]]
                groups.update(dict.fromkeys(joined, joined))
    ordered = [[term for term in groups if term in group] for group in groups.values()]
    return {" + ".join(group): group for group in ordered}

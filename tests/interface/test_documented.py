"""Every public name is in the reference, and describes its parameters, result and errors."""

import dis
import inspect
import re
from functools import cache
from pathlib import Path

import pytest

import mipy
from mipy.errors import DataError, check_count
from tests.interface import surface

ROOT = Path(__file__).parents[2]
MODULES = (*surface.MODULES, "this_record", "climate")
MADE_BY_USERS = {"Circular", "Draw", "Estimate", "Log", "MultipleImputer"}
MADE_BY_USERS |= {"ProjectedNormalRegression"}
IMPUTERS = {
    name: method.imputer
    for name, method in mipy.methods().items()
    if method.imputer.__module__.startswith("mipy.")
}


def public():
    """Each public function, class and constant, by its dotted name."""
    modules = [mipy, *(getattr(mipy, name) for name in MODULES)]
    found = {f"{m.__name__}.{name}": getattr(m, name) for m in modules for name in m.__all__}
    del found["mipy.__version__"]
    return {path: value for path, value in found.items() if not inspect.ismodule(value)}


def entries(owner, title):
    """The names in one section of a NumPy docstring that have a description below them."""
    parts = re.split(r"^(\w+)\n-{3,}\n", inspect.cleandoc(owner.__doc__ or ""), flags=re.M)
    section = dict(zip(parts[1::2], parts[2::2], strict=True)).get(title, "")
    heads = re.findall(r"^(\S.*)\n {4}\S", section, re.M)
    return {name.strip(" *") for head in heads for name in head.split(" :")[0].split(",")}


@cache
def errors(function, depth=1):
    """The errors that a function makes, or that the functions which it calls by name do."""
    # The low bit marks a global that is loaded to be called. An error without it is caught.
    loads = [each for each in dis.get_instructions(function) if each.opname == "LOAD_GLOBAL"]
    names = {each.argval for each in loads if each.arg & 1}
    caught = {each.argval for each in loads} - names
    found = {name for name in names if name.endswith("Error") and name in mipy.errors.__all__}
    for called in map(function.__globals__.get, names if depth else ()):
        if inspect.isfunction(called):
            found |= errors(called, depth - 1) - caught
    return found


def unlisted_errors(owner, function):
    """It must list the errors that it makes itself, and some if its helpers raise any."""
    listed = entries(owner, "Raises")
    return errors(function, 0) - listed if listed else errors(function)


def function_faults(function):
    function = inspect.unwrap(function)
    wanted, described = {a[0] for a in surface.arguments(function)}, entries(function, "Parameters")
    if not function.__doc__:
        yield "has no docstring"
    yield from (f"does not describe {name}" for name in wanted - described)
    yield from (f"describes {name}, which it does not take" for name in described - wanted)
    if function.__annotations__.get("return", ...) and not entries(function, "Returns"):
        yield "does not describe its result"
    yield from (f"does not list {name}" for name in unlisted_errors(function, function))


def class_faults(kind):
    described = set().union(*(entries(base, "Attributes") for base in kind.__mro__))
    if not kind.__doc__ or kind.__doc__.startswith(f"{kind.__name__}("):
        yield "has no docstring"
    if kind.__name__ in MADE_BY_USERS or kind in IMPUTERS.values():
        options = entries(kind, "Parameters")
        described |= options
        wanted = {each[0] for each in surface.arguments(kind)}
        wanted -= surface.INTERNAL.get(kind.__name__, set())
        yield from (f"does not describe {name}" for name in wanted - options)
        yield from (f"describes {name}, which it does not take" for name in options - wanted)
        checks = getattr(kind, "__post_init__", kind.__init__)
        yield from (f"does not list {name}" for name in unlisted_errors(kind, checks))
    for name, member in surface.members(kind).items():
        member = getattr(member, "__func__", member)
        if inspect.isfunction(member):
            yield from (f"{name} {fault}" for fault in function_faults(member))
        elif name not in described and not (hasattr(member, "__get__") and member.__doc__):
            yield f"does not describe the attribute {name}"


def faults(value):
    if inspect.isclass(value):
        return sorted(class_faults(value))
    return sorted(function_faults(value)) if callable(value) else []


def test_every_public_name_is_described():
    found = [f"{path}: {fault}" for path, value in public().items() for fault in faults(value)]
    assert not found, "\n".join(found)


def test_every_public_name_is_in_the_reference():
    pages = "".join(page.read_text("utf-8") for page in (ROOT / "docs/api").glob("*.md"))
    shown, names = set(re.findall(r"^::: (\S+)", pages, re.M)), public()
    objects = {id(value) for path, value in names.items() if path in shown}
    assert [path for path, value in names.items() if id(value) not in objects] == []
    assert shown - names.keys() == {f"mipy.{name}" for name in MODULES}
    for name, imputer in IMPUTERS.items():
        assert f"## {name}\n\n::: mipy.imputers.{imputer.__name__}\n" in pages


def test_the_reference_has_no_sphinx_roles():
    """mkdocstrings would print them as they stand. A link is written [`mipy.impute`][]."""
    values = list(public().values())
    values += [m for v in values if inspect.isclass(v) for m in surface.members(v).values()]
    values += [getattr(mipy, name) for name in MODULES]
    texts = [getattr(value, "__func__", value).__doc__ or "" for value in values]
    assert re.findall(r":\w+:`.*?`", "\n".join(texts)) == []


def test_an_undocumented_function_is_caught():
    def halve(rows, *, least=1) -> float:
        """Half of the rows.

        Parameters
        ----------
        least
        most
            No longer taken.
        """
        check_count("least", least)
        if rows < least:
            raise DataError("Too few rows.")
        return rows / 2

    assert faults(halve) == [
        "describes most, which it does not take",
        "does not describe its result",
        "does not describe least",
        "does not describe rows",
        "does not list DataError",
        "does not list OptionError",
    ]


def test_an_undocumented_member_is_caught():
    class Result:
        """A result."""

        __module__ = "mipy.result"
        rows: int
        share = property(lambda self: 0.5)

        def show(self) -> None: ...

    assert faults(Result) == [
        "does not describe the attribute rows",
        "does not describe the attribute share",
        "show has no docstring",
    ]


@pytest.mark.parametrize(
    ("words", "fault"),
    [("donors\n", "does not describe donors"), ("OptionError\n", "does not list OptionError")],
)
def test_an_undocumented_imputer_is_caught(words, fault, monkeypatch):
    imputer = IMPUTERS["pmm"]
    monkeypatch.setattr(imputer, "__doc__", inspect.getdoc(imputer).replace(f"-\n{words}", "-\n"))
    assert fault in faults(imputer)

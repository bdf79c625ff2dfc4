"""A MkDocs hook that lists the public names on the API page, so that the page cannot go stale."""

import importlib
import inspect

MODULES = [
    "mipy",
    "mipy.statistics",
    "mipy.this_record",
    "mipy.climate",
    "mipy.circular",
    "mipy.models",
    "mipy.diagnostics",
    "mipy.plots",
    "mipy.datasets",
    "mipy.sklearn",
    "mipy.imputers",
    "mipy.testing",
    "mipy.errors",
]
# Members that the package's own layers share, and that are no part of the interface.
INTERNAL = {
    "Rows": {"design", "positions", "used", "clusters", "block", "rough", "roughly_times"},
    "Table": {"aside", "keep"},
    "Log": {"merge"},
    "MI": {"record"},
    "Fits": {"is_of", "stacked"},
    "Estimate": {"details"},
    "Overimputation": {"record"},
}


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name not in ("self", "cls")]
    return str(inspect.Signature([p for p in bare if not p.name.startswith("_")]))


def row(name, value):
    if isinstance(value, classmethod | staticmethod):
        value = value.__func__
    call = signature(value) if inspect.isfunction(value) else ""
    described = callable(value) or hasattr(value, "__get__")
    summary = (inspect.getdoc(value) or "").partition("\n")[0] if described else ""
    return f"| `{name}{call}` | {summary.replace(':meth:', '').replace(':func:', '')} |"


def members(kind):
    found, hidden = {}, INTERNAL.get(kind.__name__, ())
    for base in reversed(kind.__mro__):
        if base.__module__.startswith("mipy"):
            found |= dict.fromkeys(getattr(base, "__annotations__", ())) | vars(base)
    return {name: value for name, value in found.items() if name[0] != "_" and name not in hidden}


def is_warning_or_error(value):
    return inspect.isclass(value) and issubclass(value, Exception)


def section(path):
    package = importlib.import_module("mipy")
    module = package if path == "mipy" else getattr(package, path.removeprefix("mipy."))
    classes = [name for name, value in vars(module).items() if is_warning_or_error(value)]
    public = {name: getattr(module, name) for name in getattr(module, "__all__", classes)}
    heading = ["", "| Name | |", "|---|---|"]
    lines = [f"## {path}", *heading]
    lines += [row(name, value) for name, value in public.items() if not inspect.ismodule(value)]
    for name, value in public.items():
        if inspect.isclass(value) and (own := members(value)):
            lines += ["", f"### {name}", *heading, *(row(*member) for member in own.items())]
    return "\n".join(lines)


def on_page_markdown(markdown, **context):
    if "<!-- reference -->" not in markdown:
        return markdown
    return markdown.replace("<!-- reference -->", "\n\n".join(map(section, MODULES)))

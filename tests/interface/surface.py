"""The public interface as plain data. Run on a release, this prints the list that pins it.

python tests/interface/surface.py > tests/interface/released.json
"""

import inspect
import json

import typer

import mipy
from mipy.cli import app

MODULES = (
    *("statistics", "circular", "models", "diagnostics", "plots"),
    *("datasets", "sklearn", "imputers", "testing", "errors"),
)
#: Members that the package's own layers share, and that are no part of the interface.
INTERNAL = {
    "Rows": {"design", "positions", "used", "clusters", "block", "rough", "roughly_times"},
    "Table": {"aside", "keep"},
    "Log": {"merge"},
    "MI": {"record"},
    "Fits": {"is_of", "stacked"},
    "Estimate": {"details"},
    "Overimputation": {"record"},
}


def arguments(function):
    """Each argument's name, how it may be passed, and its default if it has one."""
    found = []
    for each in inspect.signature(function).parameters.values():
        if each.name not in ("self", "cls") and not each.name.startswith("_"):
            default = None if each.default is each.empty else repr(each.default)
            found.append([each.name, each.kind.name, default])
    return found


def members(kind):
    found = {}
    for base in reversed(kind.__mro__):
        if base.__module__.startswith("mipy"):
            found |= dict.fromkeys(vars(base).get("__annotations__", ())) | vars(base)
    hidden = INTERNAL.get(kind.__name__, ())
    return {name: value for name, value in found.items() if name[0] != "_" and name not in hidden}


def describe(path, value):
    value = getattr(value, "__func__", value)
    if inspect.isfunction(value):
        return {path: arguments(value)}
    if not inspect.isclass(value):
        return {path: []}
    made_by_users = value.__name__ in ("Circular", "Draw", "Estimate", "MultipleImputer")
    found = {path: arguments(value) if made_by_users else []}
    for name, member in members(value).items():
        found |= describe(f"{path}.{name}", member)
    return found


def results():
    """The types that calls return, whether or not a module names them."""
    frame = mipy.datasets.simulated_buoy()[["wave_height", "wind_speed"]].reset_index(drop=True)
    fits = mipy.impute(frame, "norm", m=2, seed=1).fit("wave_height ~ wind_speed")
    resampled = mipy.bootstrap_then_impute(
        frame, "wave_height ~ 1", impute={"method": "norm"}, resamples=8, seed=1
    )
    found = [fits.compare("wave_height ~ 1"), fits.pool().summary(), fits.backward(), resampled]
    return [type(each) for each in (*found, mipy.methods()["pmm"])]


def surface():
    """Names with their arguments, methods with their options and kinds, commands with flags."""
    names = {}
    for path in ("", *MODULES):
        module = getattr(mipy, path) if path else mipy
        for name in module.__all__:
            names |= describe(f"{path}.{name}".lstrip("."), getattr(module, name))
    for kind in results():
        names |= describe(f"result {kind.__name__}", kind)
    commands = typer.main.get_command(app)
    commands = {"": commands, **commands.commands}
    return {
        "names": names,
        "options": {name: arguments(each.imputer) for name, each in mipy.methods().items()},
        "kinds": {name: list(each.kinds) for name, each in mipy.methods().items()},
        "flags": {
            name: [flag for each in command.params for flag in (*each.opts, *each.secondary_opts)]
            for name, command in commands.items()
        },
    }


if __name__ == "__main__":
    parts = [
        f'"{part}": {{\n'
        + ",\n".join(f'"{k}": {json.dumps(v)}' for k, v in entries.items())
        + "\n}"
        for part, entries in surface().items()
    ]
    print("{\n" + ",\n".join(parts) + "\n}")

"""A program written against a release keeps working: nothing in released.json may go."""

import copy
import json
from pathlib import Path

import pytest

import mipy
from tests.interface.surface import surface

RELEASED = json.loads(Path(__file__).with_name("released.json").read_text("utf-8"))
BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def lost_arguments(old, new):
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if kind.startswith("VAR_"):
            if kind not in [each[1] for each in new]:
                yield f"*{name} is gone"
        elif name not in now:
            yield f"{name} is gone"
        elif kind in BY_POSITION and now[name][:2] != (place, kind):
            yield f"{name} has moved"
        elif default is not None and now[name][2] is None:
            yield f"{name} is now required"
    for name, kind, default in new:
        if default is None and not kind.startswith("VAR_") and name not in [a[0] for a in old]:
            yield f"{name} is new and required"


def breaks(released, current):
    found = []
    for part, entries in released.items():
        for name, old in entries.items():
            if name not in current[part]:
                found.append(f"{name} is gone")
            elif part in ("names", "options"):
                found += [f"{name}: {each}" for each in lost_arguments(old, current[part][name])]
            else:
                found += [
                    f"{name}: {each} is gone" for each in old if each not in current[part][name]
                ]
    return found


@pytest.mark.filterwarnings("ignore::mipy.errors.MipyWarning")
def test_the_released_interface_is_whole():
    assert breaks(RELEASED, surface()) == []


@pytest.mark.parametrize(
    "change",
    [
        lambda now: now["names"].pop("MI.resume"),
        lambda now: now["names"]["impute"].pop(2),
        lambda now: now["names"]["impute"].insert(1, ["extra", "POSITIONAL_OR_KEYWORD", "None"]),
        lambda now: now["names"]["read"].append(["extra", "KEYWORD_ONLY", None]),
        lambda now: now["options"].pop("hmm"),
        lambda now: now["options"]["pmm"].pop(),
        lambda now: now["kinds"]["pmm"].pop(),
        lambda now: now["flags"]["impute"].remove("--seed"),
    ],
)
def test_a_loss_is_noticed(change):
    changed = copy.deepcopy(RELEASED)
    change(changed)
    assert breaks(RELEASED, changed)


def test_imputers_and_results_can_be_imported():
    from mipy import Bootstrapped, JointTest, Selection, Summary
    from mipy.statistics import mean

    assert callable(mean)
    assert all(isinstance(each, type) for each in (Bootstrapped, JointTest, Selection, Summary))
    for method in mipy.methods().values():
        if method.imputer.__module__.startswith("mipy."):
            assert getattr(mipy.imputers, method.imputer.__name__) is method.imputer

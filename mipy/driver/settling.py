"""Running chains on until they have forgotten their start."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from mipy.driver.assemble import chains_of
from mipy.driver.group import RESUME, Filled, Group, stream
from mipy.driver.job import Job
from mipy.imputers.chained.imputer import Chained
from mipy.imputers.protocols import Resumable
from mipy.table import Log
from mipy.table.traces import FIRST_ITERATIONS, MOST_ITERATIONS, remembers, unsettled

Found = list[tuple[Group, list[Filled]]]


def settled(job: Job, each: Callable[[Job, Callable[[Group, int], Filled]], Found]) -> Found:
    """Every group's imputations, where ``each`` does some work for every imputation of a job.

    Unless their length was given, a group's chains are doubled for as long as they need it. All m
    decide that together, so the draws do not depend on where each chain runs.
    """
    found = {group.label: (group, filled) for group, filled in each(job, Group.impute)}
    if not isinstance(job.imputer, Chained) or job.imputer.iterations is not None:
        return list(found.values())
    length, going = FIRST_ITERATIONS, list(found)
    while length < MOST_ITERATIONS:
        if not (going := [label for label in going if _goes_on(found[label][1])]):
            break
        part = replace(job, groups={label: job.groups[label] for label in going})
        ignored = {label: _ignored(job, label) for label in going}
        work = _Further({label: found[label][1] for label in going}, ignored, length)
        length *= 2
        for group, filled in each(part, work):
            found[group.label] = group, filled
    for group, filled in found.values():
        if (ran := max(map(len, filled[0].traces.values()), default=0)) > FIRST_ITERATIONS:
            group.log.note("iterations", f"the chains were run on to {ran} iterations")
    return list(found.values())


def _goes_on(imputations: list[Filled]) -> bool:
    chains = chains_of(imputations)
    count = len(chains)
    return any(remembers(each, count) or unsettled(each, count) for each in chains.values())


def _ignored(job: Job, label: Hashable) -> np.ndarray | None:
    return None if job.ignored is None else job.ignored[job.groups[label]]


@dataclass(frozen=True, eq=False)
class _Further:
    """Runs a chain on from its imputation, for as many iterations again."""

    before: Mapping[Hashable, list[Filled]]
    ignored: Mapping[Hashable, np.ndarray | None]
    iterations: int

    def __call__(self, group: Group, imputation: int) -> Filled:
        assert isinstance(group.fitter, Resumable)
        before, values = self.before[group.label][imputation], np.array(group.table.values)
        for own, place in enumerate(group.places):
            values[group.table.missing[:, own], own] = before.cells[place]
        if (ignored := self.ignored[group.label]) is not None:
            values = values[~ignored]
        rng = stream(group.seed, group.label, RESUME, imputation, 0, self.iterations)
        log = Log(before.log)
        model = group.fitter.resume(values, self.iterations, rng, log)
        filled = group.draw(model, group.table, rng, log)
        traces = {key: np.r_[before.traces[key], later] for key, later in filled.traces.items()}
        return replace(filled, traces=traces)

"""What `bench` and `bench_suite` are asked for, once their arguments are checked."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from polar_agents.harness.builtin import check_built_in
from polar_agents.harness.entrants import Entrant
from polar_agents.harness.scoring import Scorer
from polar_agents.harness.suites import SUITES, Suite, published_suite
from polar_agents.harness.tasks import TASKS, AnyTask, Task, find_task, with_budget
from polar_agents.learners.plugins import check_can_be_sent
from polar_gym import InputError, checks

_MOST_SEEDS = 1000
logger = logging.getLogger("polar_gym")


@dataclass(frozen=True)
class BenchRequest:
    """All that decides the runs: every entrant runs on every task with every seed."""

    scorers: Mapping[AnyTask, Scorer]  # the tasks, each with the way that it is scored
    entrants: tuple[Entrant, ...]
    seeds: tuple[int, ...]
    isolates_classes: bool  # whether an agent that was given as a class runs in new processes
    suite: Suite | None = None

    @property
    def agent_names(self) -> list[str]:
        """The entrants' names, in their order."""
        return [entrant.name for entrant in self.entrants]

    def needs_own_process(self, entrant: Entrant) -> bool:
        """Return whether each run of this entrant needs a new process."""
        if entrant.is_built_in:
            return False
        return entrant.is_in_file or self.isolates_classes

    def check_tasks(self, on_cluster: bool) -> None:
        """Refuse, before any run, a task whose channel or decoder cannot run where it has to."""
        leaves_process = on_cluster or any(map(self.needs_own_process, self.entrants))
        for task in self.scorers:
            try:
                task.check_can_run()
                if leaves_process:
                    check_can_be_sent(task)
            except InputError as error:
                raise type(error)(f"The task {task.name} cannot run. {error}") from error.__cause__

    def check_entrants(self) -> None:
        """Refuse, before any run, an agent that does not load or does not suit a task."""
        for entrant in self.entrants:
            if self.needs_own_process(entrant):
                entrant.check_loads_in_child()
        for entrant in self.entrants:
            if entrant.is_built_in:
                for task in self.scorers:
                    check_built_in(str(entrant.source), entrant.settings, task)
            elif not self.needs_own_process(entrant):
                entrant.load()

    def identity(self) -> dict[str, Any]:
        """Return what a folder knows this benchmark by."""
        identity: dict[str, Any] = {}
        if self.suite:
            identity["suite"] = self.suite.name
        if self.suite and self.suite.draw is not None:
            identity["draw"] = self.suite.draw
        identity["agents"] = self.agent_names
        identity["tasks"] = [task.to_dict() for task in self.scorers]
        identity["seeds"] = list(self.seeds)
        return identity


def seed_range(first: Any, count: Any) -> tuple[int, ...]:
    """Return `count` seeds in a row, from `first` on."""
    first = checks.integer("seed", first, 0)
    count = checks.integer("seeds", count, 1, _MOST_SEEDS)
    return tuple(range(first, first + count))


def find_tasks(tasks: Any, frames: int | None, steps: int | None) -> list[Task]:
    """Return the distinct tasks that `tasks` names, with any other budget that is given."""
    listed = checks.one_or_many("tasks", tasks)
    for task in listed:
        _check_is_not_of_a_suite(task)
    found = list(dict.fromkeys(find_task(task, frames, steps) for task in listed))
    if not found or len({task.name for task in found}) < len(found):
        raise InputError(f"tasks is {checks.shown(tasks)}; give one or more, with distinct names.")
    return found


def _check_is_not_of_a_suite(task: Any) -> None:
    """Refuse the name of a suite or of one of its tasks, and say how to run that."""
    if not isinstance(task, str) or task in TASKS or Path(task).is_file():
        return
    if task in (*SUITES, *(name.rpartition("-")[0] for name in SUITES)):
        raise InputError(f"{task} is a suite, and not a task; give it as --suite {task}.")
    suites = [name for name in SUITES if task in (t.name for t in published_suite(name).tasks)]
    if suites:
        raise InputError(
            f"{task} is a task of {' and '.join(suites)}; add --suite {suites[0]}, or in Python "
            "use bench_suite(suite, agents, tasks=...)."
        )


def suite_with_budget(suite: Suite, frames: int | None, steps: int | None) -> Suite:
    """Return the suite with this budget. With another than its own, it has no published runs."""
    targets = {with_budget(task, frames, steps): its for task, its in suite.targets.items()}
    if targets.keys() == suite.targets.keys():
        return suite
    if suite.runs:
        logger.warning(
            f"The published runs are left out, since they had the standard budget of {suite.name}."
        )
    return replace(suite, name=f"{suite.name} with another budget", targets=targets, runs=[])

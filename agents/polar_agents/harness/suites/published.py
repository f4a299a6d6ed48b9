"""Finds the suites that ship with the package, by their names."""

import functools
import json
from dataclasses import replace
from importlib import resources
from typing import Any

from polar_agents.harness.suites.generator import LENGTHS
from polar_agents.harness.suites.hidden import ABOUT, HIDDEN, measured_suite
from polar_agents.harness.suites.records import any_task_from, suite_from
from polar_agents.harness.suites.suite import Suite, Target
from polar_agents.output.execution import Progress
from polar_gym import InputError, PolarCode, Scenario, checks
from polar_gym.simulation.workers import open_pool

SUITES = ("blind-v1", "informed-v1", "general-v1", "quick-v1", HIDDEN)
PUBLISHED_DRAW = 0
_MOST_DRAWS = 2**32


def load_suite(name: Any, draw: int | None = None) -> Suite:
    """Load a suite of the benchmark.

    Args:
        name: One of `SUITES`. A name without a version, such as "hidden", means the newest.
        draw: Which random tasks the hidden suite has. 0, the default, gives the published ones.
            Drawing the tasks and measuring their baselines takes about half a minute.

    Returns:
        The suite, with its `name`, its `tasks` and the published `runs`.

    >>> pa.load_suite("informed").name
    'informed-v1'
    """
    return find_suite(name, draw)


def find_suite(
    name: Any,
    draw: Any = None,
    tasks: Any = None,
    *,
    to_run: bool = True,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Suite:
    """Return a suite with all its tasks, or with those that `tasks` names.

    Unless it is needed `to_run` agents, the published draw is read, and not measured again.
    """
    if not isinstance(name, Suite):
        newest = {full.rpartition("-v")[0]: full for full in SUITES}
        name = checks.choice("suite", name, [*SUITES, *newest])
        name = newest.get(name, name)
    if name == HIDDEN:
        draw = PUBLISHED_DRAW if draw is None else checks.integer("draw", draw, 0, _MOST_DRAWS)
        if to_run or draw != PUBLISHED_DRAW:
            names = _task_names(tasks, HIDDEN, list(LENGTHS))
            with open_pool(workers) as pool:
                return with_published_runs(measured_suite(draw, names, pool, progress))
    elif draw is not None:
        raise InputError(
            f"draw is {checks.shown(draw)}, but only the suite hidden has random tasks; "
            "leave it out."
        )
    suite = name if isinstance(name, Suite) else published_suite(name)
    if tasks is None:
        return suite
    return suite.only(_task_names(tasks, suite.name, [task.name for task in suite.tasks]))


def with_published_runs(suite: Suite) -> Suite:
    """Return the suite with the published runs on its tasks, if those are the published tasks."""
    if suite.name not in SUITES:
        return suite
    published = published_suite(suite.name)
    its_tasks = [task.to_dict() for task in published.tasks]
    if suite.draw != published.draw or any(t.to_dict() not in its_tasks for t in suite.tasks):
        return suite
    return replace(suite, runs=published.only([task.name for task in suite.tasks]).runs)


@functools.cache
def published_suite(name: str) -> Suite:
    """Return one of `SUITES` as it is stored. Hidden tasks cannot be run in this form."""
    record = _read(f"{name}.json")
    runs = _read(f"{name}.runs.json")
    if name == HIDDEN:
        return replace(suite_from(record, ABOUT), runs=runs)
    targets = {}
    for entry in record["tasks"]:
        stored_targets = entry.pop("targets")
        task = any_task_from(entry)
        targets[task] = tuple(map(_target, task.scenarios, stored_targets))
    return Suite(name, record["about"], targets, runs)


def _task_names(tasks: Any, suite: str, known: list[str]) -> list[str]:
    """Return the `known` names that a caller's `tasks` has, in their order. None means all."""
    if tasks is None:
        return known
    listed = checks.one_or_many("tasks", tasks)
    if not listed:
        raise InputError(f"tasks is {checks.shown(tasks)}; name some of {', '.join(known)}.")
    asked = {checks.choice(f"The task of {suite}", each, known) for each in listed}
    return [name for name in known if name in asked]


def _read(file_name: str) -> Any:
    return json.loads(resources.files(__package__).joinpath(file_name).read_text())


def _target(scenario: Scenario, entry: dict[str, Any]) -> Target:
    codes: dict[str, Any] = {name: _code(scenario, entry[name]) for name in ("standard", "best")}
    return Target(scenario=scenario, **entry | codes)


def _code(scenario: Scenario, hexadecimal: str) -> PolarCode:
    """Return the code whose information set is stored as a number, in which bit i is worth 2^i."""
    number = int(hexadecimal, 16)
    return scenario.code(bit for bit in range(scenario.n) if (number >> bit) & 1)

"""Reads the suites that ship with the package."""

import functools
import json
from importlib import resources
from typing import Any

from polar_agents.harness.suites.suite import Suite, Target
from polar_agents.harness.tasks import AnyTask, FamilyTask, task_from
from polar_gym import PolarCode, Scenario, checks

SUITES = ("blind-v1", "informed-v1", "general-v1", "quick-v1")


def load_suite(name: Any) -> Suite:
    """Return a suite's tasks and published runs.

    Args:
        name: One of `SUITES`. Without a version, it is the newest.

    >>> pa.load_suite("informed").name
    'informed-v1'
    """
    if isinstance(name, Suite):
        return name
    newest = {full.rpartition("-v")[0]: full for full in SUITES}
    name = checks.choice("suite", name, [*SUITES, *newest])
    return _load(newest.get(name, name))


@functools.cache
def _load(name: str) -> Suite:
    record = _read(f"{name}.json")
    targets = {}
    for entry in record["tasks"]:
        stored_targets = entry.pop("targets")
        task: AnyTask = FamilyTask(**entry) if "family" in entry else task_from(entry)
        targets[task] = tuple(map(_target, task.scenarios, stored_targets))
    return Suite(name, record["about"], targets, _read(f"{name}.runs.json"))


def _read(file_name: str) -> Any:
    return json.loads(resources.files(__package__).joinpath(file_name).read_text())


def _target(scenario: Scenario, entry: dict[str, Any]) -> Target:
    codes: dict[str, Any] = {name: _code(scenario, entry[name]) for name in ("standard", "best")}
    return Target(scenario=scenario, **entry | codes)


def _code(scenario: Scenario, hexadecimal: str) -> PolarCode:
    """Return the code whose information set is stored as a number, in which bit i is worth 2^i."""
    number = int(hexadecimal, 16)
    return scenario.code(bit for bit in range(scenario.n) if (number >> bit) & 1)

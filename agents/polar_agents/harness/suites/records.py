"""Reads a suite back from the plain data of `Suite.to_dict`."""

import itertools
from typing import Any

from polar_agents.harness.suites.suite import Suite, Target
from polar_agents.harness.tasks import AnyTask, FamilyTask, task_from
from polar_gym import PolarCode


def any_task_from(record: dict[str, Any]) -> AnyTask:
    """Return the single task or the family's task that `record` describes."""
    return FamilyTask(**record) if "family" in record else task_from(record)


def suite_from(record: dict[str, Any], about: str) -> Suite:
    """Return the suite, without published runs. A hidden profile is only named, and cannot run."""
    stored_targets = iter(record["targets"])
    targets = {}
    for task in map(any_task_from, record["tasks"]):
        its_own = itertools.islice(stored_targets, len(task.scenarios))
        targets[task] = tuple(
            _target(entry | {"scenario": scenario})
            for scenario, entry in zip(task.scenarios, its_own, strict=True)
        )
    references = record.get("references", [])
    return Suite(record["suite"], about, targets, draw=record.get("draw"), references=references)


def _target(entry: dict[str, Any]) -> Target:
    codes: dict[str, Any] = {
        name: PolarCode.from_dict(entry[name]) if name in entry else None
        for name in ("standard", "best")
    }
    return Target(**entry | codes)

"""The settings that built-in agents have on a kind of task, unless a caller gives others.

`benchmarks/tuning.py` chose them, on tasks that no published run uses. Where an agent has no
entry, its own defaults apply.
"""

from typing import Any

from polar_agents.harness.tasks import AnyTask, FamilyTask

TUNED: dict[str, dict[str, dict[str, Any]]] = {
    "hidden": {
        "evolution": {"window": 1, "start_db": -4},
    },
    "blind": {"evolution": {}},
    "informed": {"evolution": {"window": 0.5}},
    "family": {"evolution": {}},
}


def tuned_settings(agent: str, task: AnyTask) -> dict[str, Any]:
    """Return the settings for the built-in agent of this name on this task."""
    return TUNED[_kind_of(task)].get(agent, {})


def _kind_of(task: AnyTask) -> str:
    if isinstance(task, FamilyTask):
        return "family"
    if task.blind:
        return "blind"
    return "hidden" if task.is_hidden else "informed"

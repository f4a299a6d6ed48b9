"""The settings that built-in agents have on a kind of task, unless a caller gives others.

`benchmarks/tuning.py` chose them, on tasks that no published run uses. Where an agent has no
entry, its own defaults apply.
"""

from typing import Any

from polar_agents.harness.tasks import AnyTask, FamilyTask

TUNED: dict[str, dict[str, dict[str, Any]]] = {
    "hidden": {
        "paired": {"start_db": -4, "window": 0.3, "learning_rate": 0.15, "retries": 24},
        "evolution": {"start_db": -4, "window": 1, "learning_rate": 0.2, "generations": 40},
        "cross-entropy": {"start_db": -4, "window": 1, "learning_rate": 0.6, "generations": 15},
        "sarsa": {"curriculum": True, "lam": 0.65, "spread": 0.65, "race": 0.8},
    },
    "blind": {"evolution": {"population": 128, "learning_rate": 0.1, "generations": 200}},
    "informed": {"evolution": {"window": 1.5, "learning_rate": 0.25, "generations": 100}},
    "family": {"evolution": {"noise": 0.03, "learning_rate": 0.1, "population": 8}},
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

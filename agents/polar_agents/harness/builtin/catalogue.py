"""The built-in agents by name: what makes each, its version, and the tasks that it suits."""

import functools
import inspect
from collections.abc import Callable
from pkgutil import resolve_name
from typing import Any

from polar_agents.harness.builtin.design import DesignAgent
from polar_agents.harness.builtin.families import FamilyPpoAgent, PlannerAgent, StockPpoAgent
from polar_agents.harness.builtin.family_search import FamilyEvolutionAgent
from polar_agents.harness.builtin.learners import NeuralAgent, TabularAgent
from polar_agents.harness.builtin.paired import PairedAgent
from polar_agents.harness.builtin.rules import RULES, RuleAgent
from polar_agents.harness.builtin.searches import CrossEntropyAgent, EvolutionAgent
from polar_agents.harness.builtin.tuning import tuned_settings
from polar_agents.harness.session import Session
from polar_agents.harness.tasks import AnyTask, FamilyTask, Task
from polar_agents.learners.names import LEARNERS, NEURAL, learner_class
from polar_agents.policy.binary_model import why_no_plan
from polar_agents.policy.learned import LEARNED, shipped_policy
from polar_gym import InputError, checks

_FOR_FAMILIES = ("planner", "stock-ppo", "family-ppo")
_SEARCHES = ("cross-entropy", "evolution")
BUILT_INS = (*RULES, *LEARNERS, *_SEARCHES, "design", *_FOR_FAMILIES)
# A reference is there to measure the learners by. Each has this note in a suite's ranking.
REFERENCES = dict.fromkeys(RULES, "reference: a formula, no learning") | {
    "random": "reference: a random code",
    "learned": "reference: a pretrained policy",
    "cross-entropy": "reference: simple black-box search",
    "evolution": "reference: tuned black-box search",
}
_CLASSES: dict[str, Callable[..., Any]] = {
    "paired": PairedAgent,
    "cross-entropy": CrossEntropyAgent,
    "evolution": EvolutionAgent,
    "design": DesignAgent,
    "planner": PlannerAgent,
}
# Raise an agent's version when its results change, so that a folder's older runs are not reused.
_VERSIONS = dict.fromkeys(("paired", "design", *NEURAL), 2)


def built_in(name: str) -> Callable[..., Any]:
    """Return what makes the agent of this name. That imports any extra that the agent needs."""
    if name in RULES:
        return functools.partial(RuleAgent, name)
    if name in _CLASSES:
        return _CLASSES[name]
    if name in LEARNERS:
        kind = learner_class(name)
        adapter = TabularAgent if kind.observation == "cell" else NeuralAgent
        return functools.partial(adapter, kind)
    if name == "family-ppo":
        return functools.partial(FamilyPpoAgent, resolve_name("polar_agents.sb3:FamilyPpo"))
    return functools.partial(StockPpoAgent, resolve_name("polar_agents.sb3:StockPpo"))


def built_in_for(name: str, task: AnyTask, settings: dict[str, Any]) -> Callable[[], Any]:
    """Return what makes the agent for this task, with these settings in place of its tuned ones."""
    is_family_search = name == "evolution" and isinstance(task, FamilyTask)
    make = FamilyEvolutionAgent if is_family_search else built_in(name)
    if name in _SEARCHES:
        for setting in settings:
            checks.keyword(f"A setting of {name}", setting, inspect.signature(make).parameters)
    return functools.partial(make, **tuned_settings(name, task) | settings)


def built_in_version(name: str) -> str:
    """Return a text that changes whenever the agent's results do."""
    if name == LEARNED:
        return f"{name}-{shipped_policy().digest}"
    if name in _VERSIONS:
        return f"{name}-{_VERSIONS[name]}"
    return name


def misfit(name: str, task: AnyTask) -> str | None:
    """Return why the agent is not for this kind of task, or None if it is."""
    if name == LEARNED and isinstance(task, Task) and (reason := why_no_plan(task.scenario)):
        return reason
    if name in RULES or name == "evolution":
        return None
    if name in _FOR_FAMILIES and not isinstance(task, FamilyTask):
        return "it needs a family of scenarios; use --suite general."
    if name not in _FOR_FAMILIES and isinstance(task, FamilyTask):
        return (
            f"it learns only one code, but the task is a family; use {' or '.join(_FOR_FAMILIES)}."
        )
    if task.blind and _starts_from_standard_sets(name):
        return (
            "it starts from the standard constructions, but the task is blind and forbids "
            "them; use --suite informed."
        )
    if name == "design" and task.is_hidden:
        return (
            "it simulates frames outside the maze, which a hidden task forbids; use --suite "
            "informed."
        )
    return None


def _starts_from_standard_sets(name: str) -> bool:
    return name == "design" or (name in NEURAL and learner_class(name).starts_from_prior)


def check_built_in(name: str, settings: dict[str, Any], task: Any) -> None:
    """Raise an `InputError` if the agent has a bad setting, or cannot run on the task."""
    if settings and name not in (*LEARNERS, *_SEARCHES):
        raise InputError(f"{name} has no settings; give {', '.join(settings)} to another agent.")
    try:
        if reason := misfit(name, task):
            raise InputError(reason)
        agent = built_in_for(name, task, settings)()
        if hasattr(agent, "prepare"):
            agent.prepare(Session(task, 0))
        elif name == "design":
            DesignAgent.check_task(task)
        elif name == "planner":
            PlannerAgent.check_task(task)
    except InputError as error:
        raise InputError(f"{name} cannot run on the task {task.name}: {error}") from None

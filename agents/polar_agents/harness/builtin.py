"""The built-in agents in the benchmark's protocol."""

import functools
from collections.abc import Callable
from pkgutil import resolve_name
from typing import Any

from polar_agents.harness.cross_entropy import CrossEntropyAgent
from polar_agents.harness.rules import RULES, RuleAgent
from polar_agents.harness.session import FamilySession, Session
from polar_agents.harness.tasks import AnyTask, FamilyTask, Task
from polar_agents.learners.base import MAZE_SETTINGS, Learner, split_settings
from polar_agents.learners.names import LEARNERS, NEURAL, learner_class
from polar_agents.policy.learned import LEARNED, shipped_policy
from polar_agents.policy.training import Trainer, check_frames
from polar_agents.search.design import DesignProgress, check_budget, design
from polar_gym import InputError, PolarCode, PolarMazeEnv, Scenario, checks
from polar_gym.envs.config import config_of
from polar_gym.simulation.workers import open_pool

_FOR_FAMILIES = ("planner", "stock-ppo")
BUILT_INS = (*RULES, *LEARNERS, "cross-entropy", "design", *_FOR_FAMILIES)
REFERENCES = dict.fromkeys(RULES, "reference: a prior, no frames") | {
    "random": "reference: no frames",
    "learned": "reference: trained beforehand",
    "cross-entropy": "reference: plain search",
}
# Raised when an agent's results change, so that a folder's older runs of it are not reused.
_VERSIONS = dict.fromkeys(("paired", "design", *NEURAL), 2)


class SelfCounting:
    """An agent that runs kernels itself. What it learns counts only once it is paid for."""

    _code: PolarCode

    def _pay(self, session: Session, frames: int, steps: int, code: PolarCode) -> None:
        session.charge(frames - session.frames, steps - session.steps)
        self._code = code

    def code(self) -> PolarCode:
        return self._code


class TabularAgent(SelfCounting):
    def __init__(self, kind: Any, /, **settings: Any) -> None:
        self._kind, self._settings = kind, settings

    def prepare(self, session: Session) -> Learner:
        maze, own = _maze_and_settings(self._kind, session.task, self._settings)
        return self._kind(PolarMazeEnv(**maze), session.seed, **own)

    def learn(self, session: Session) -> None:
        task, learner = session.task, self.prepare(session)
        self._code = learner.code()
        affordable = task.frames // learner.config.frames_per_episode
        episodes = max(1, min(affordable, task.most_steps // task.scenario.n))
        learner.learn(episodes, lambda a: self._pay(session, a.frames, a.steps, a.code()))


class NeuralAgent:
    def __init__(self, kind: Any, /, **settings: Any) -> None:
        self._kind, self._settings = kind, settings

    def prepare(self, session: Session) -> Learner:
        maze, own = _maze_and_settings(self._kind, session.task, self._settings)
        shown_as = "blind" if session.task.blind else "features"
        env = session.make_env(observation=shown_as, **{name: maze[name] for name in MAZE_SETTINGS})
        steps = checks.count("steps", own.get("steps", self._kind.tuned(config_of(env))["steps"]))
        return self._kind(env, session.seed, **own | {"steps": min(steps, session.steps_left)})

    def learn(self, session: Session) -> None:
        self._learner = self.prepare(session)
        self._learner.learn(max(1, session.frames_left // self._learner.config.frames_per_episode))

    def code(self) -> PolarCode:
        return self._learner.code()


def _maze_and_settings(
    kind: type[Learner], task: Task, settings: dict[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    for_maze, own = split_settings(settings)
    maze = kind.training_maze(task.scenario, task.frames) | for_maze
    if "frames_per_episode" in for_maze:
        checks.count("frames_per_episode", maze["frames_per_episode"], 1, task.frames)
    return maze, own


class DesignAgent(SelfCounting):
    """`design`. It starts from the standard and the learned codes, and pays for every decode."""

    def learn(self, session: Session) -> None:
        task, n = session.task, session.task.scenario.n

        def pay(progress: DesignProgress) -> None:
            self._pay(session, progress.frames_used, n * progress.frames_used, progress.code)

        result = design(
            **task.scenario.to_dict(),
            frames=_affordable_decodes(task),
            seed=session.seed,
            workers=session.workers,
            progress=pay,
        )
        self._pay(session, result.frames_used, n * result.frames_used, result.code)


def _affordable_decodes(task: Task) -> int:
    return min(task.frames, task.most_steps // task.scenario.n)


class PlannerAgent:
    """The shipped policy's method, from nothing and within the budget."""

    def learn(self, session: FamilySession) -> None:
        self._trainer = Trainer(session.make_env(), session.frames_left, session.seed)
        with open_pool(1) as pool:  # a session counts for one thread
            self._trainer.finish(pool)

    def code(self, scenario: Scenario) -> PolarCode:
        return self._trainer.policy().plan(scenario)


class StockPpoAgent:
    def __init__(self, kind: Any, /) -> None:
        self._kind = kind

    def learn(self, session: FamilySession) -> None:
        self._ppo = self._kind(session.make_env, session.seed % 2**31)
        self._ppo.learn(session.steps_left)

    def act(self, observation: Any) -> int:
        return self._ppo.act(observation)


def built_in(name: str) -> Callable[..., Any]:
    if name in RULES:
        return functools.partial(RuleAgent, name)
    if name in LEARNERS:
        kind = learner_class(name)
        return functools.partial(TabularAgent if kind.observation == "cell" else NeuralAgent, kind)
    if name == "stock-ppo":
        return functools.partial(StockPpoAgent, resolve_name("polar_agents.sb3:StockPpo"))
    return {"cross-entropy": CrossEntropyAgent, "design": DesignAgent, "planner": PlannerAgent}[
        name
    ]


def misfit(name: str, task: AnyTask) -> str | None:
    """Why the built-in agent is not for this kind of task."""
    if name in RULES:
        return None
    if name in _FOR_FAMILIES and not isinstance(task, FamilyTask):
        return "it learns on a family; use --suite general."
    if name not in _FOR_FAMILIES and isinstance(task, FamilyTask):
        return f"it learns one code; use {' or '.join(_FOR_FAMILIES)}."
    if name == "design" and task.blind:
        return "it starts from the standard sets, and the task is blind; use --suite informed."
    return None


def built_in_version(name: str) -> str:
    if name == LEARNED:
        return f"{name}-{shipped_policy().digest}"
    return f"{name}-{_VERSIONS[name]}" if name in _VERSIONS else name


def check_built_in(name: str, settings: dict[str, Any], task: Any) -> None:
    """Find a bad setting, or a task that the agent refuses, before any run."""
    if settings and name not in LEARNERS:
        raise InputError(f"{name} has no settings; give {', '.join(settings)} to another agent.")
    try:
        if reason := misfit(name, task):
            raise InputError(reason)
        if name in LEARNERS:
            built_in(name)(**settings).prepare(Session(task, 0))
        elif name == "design":
            check_budget(_affordable_decodes(task), None)
        elif name == "planner":
            check_frames(task.frames)
    except InputError as error:
        raise InputError(f"{name} cannot run on the task {task.name}: {error}") from None

"""The built-in agents in the benchmark's protocol."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from polar_agents.harness.session import Session
from polar_agents.learners.base import Learner
from polar_agents.learners.names import LEARNERS, learner_class
from polar_agents.search.design import DesignProgress, design
from polar_gym import PolarCode, PolarMazeEnv

BUILT_INS = ("random", *LEARNERS, "design")


class RandomAgent:
    """A random frozen set, which uses no frames: the floor."""

    def learn(self, session: Session) -> None:
        size = session.task.scenario
        info_set = np.random.default_rng(session.seed).choice(size.n, size.k, replace=False)
        self._code = size.code(info_set.tolist())

    def code(self) -> PolarCode:
        return self._code


class SelfCounting:
    """An agent that runs kernels itself. What it learns counts only once it is paid for."""

    _code: PolarCode

    def _pay(self, session: Session, frames: int, steps: int, code: PolarCode) -> None:
        session.charge(frames - session.frames, steps - session.steps)
        self._code = code

    def code(self) -> PolarCode:
        return self._code


class TabularAgent(SelfCounting):
    def __init__(self, kind: type[Learner]) -> None:
        self._kind = kind

    def learn(self, session: Session) -> None:
        task = session.task
        maze = task.scenario.at(self._kind.training_ebn0(task.scenario))
        learner = self._kind(PolarMazeEnv(**maze.to_dict()), session.seed)  # type: ignore[call-arg]
        self._code = learner.code()
        episodes = max(1, min(task.frames, task.most_steps // maze.n))
        learner.learn(episodes, lambda a: self._pay(session, a.episodes, a.steps, a.code()))


class NeuralAgent:
    observation = "features"

    def __init__(self, kind: Any) -> None:
        self._kind = kind

    def learn(self, session: Session) -> None:
        from polar_agents.sb3.settings import tuned_settings

        tuned = tuned_settings(self._kind.name, session.task.scenario.n)
        envs = session.make_vec(tuned["num_envs"], autoreset_mode="SameStep")
        self._learner = self._kind(
            envs, session.seed, steps=min(tuned["steps"], session.steps_left)
        )
        self._learner.learn(session.frames_left)

    def code(self) -> PolarCode:
        return self._learner.code()


class DesignAgent(SelfCounting):
    """`design`. It starts from the standard codes, and pays a frame for every decode."""

    def learn(self, session: Session) -> None:
        task, n = session.task, session.task.scenario.n

        def pay(progress: DesignProgress) -> None:
            self._pay(session, progress.frames_used, n * progress.frames_used, progress.code)

        result = design(
            **task.scenario.to_dict(),
            frames=min(task.frames, task.most_steps // n),
            seed=session.seed,
            workers=session.workers,
            progress=pay,
        )
        self._pay(session, result.frames_used, n * result.frames_used, result.code)


def built_in(name: str) -> Callable[[], Any]:
    if name not in LEARNERS:
        return {"random": RandomAgent, "design": DesignAgent}[name]
    kind = learner_class(name)
    return functools.partial(TabularAgent if kind.observation == "cell" else NeuralAgent, kind)

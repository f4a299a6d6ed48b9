"""What the built-in learners share: a planned run, its history, saving and loading."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, Self

import gymnasium as gym
import numpy as np

from polar_agents.learners.agent_file import read_agent, write_agent
from polar_agents.learners.curriculum import Curriculum
from polar_gym import ENV_ID, InputError, PolarCode, PolarMazeEnv, Scenario, checks
from polar_gym.channel.noise import Stream, noise_key
from polar_gym.envs.config import config_of
from polar_gym.files import PathLike

MAZE_SETTINGS = ("frames_per_episode", "reward")  # `train` and `bench` give these to the env
_HISTORY_POINTS = 200
_INERT_WRAPPERS = (gym.wrappers.OrderEnforcing, gym.wrappers.PassiveEnvChecker)


def split_settings(settings: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Those that are for the env, and the agent's own."""
    if taken := {"env", "seed"} & {*settings}:
        raise InputError(f"{taken.pop()} is not an agent's setting; use its own option.")
    own = {name: value for name, value in settings.items() if name not in MAZE_SETTINGS}
    return {name: settings[name] for name in MAZE_SETTINGS if name in settings}, own


def altering_layer(env: Any) -> str | None:
    """The outermost wrapper or subclass with steps of its own, if `env` is not the plain maze."""
    while type(env) in _INERT_WRAPPERS:
        env = env.env
    own = (
        getattr(type(env), name) is not getattr(PolarMazeEnv, name) for name in ("reset", "step")
    )
    return type(env).__name__ if any(own) else None


class Learner(ABC):
    """An agent that learns a code from a maze's rewards."""

    name: ClassVar[str]
    observation: ClassVar[str] = "cell"
    resumes: ClassVar[bool] = True  # whether a run that is saved midway can go on
    # What a setting was in files and folders that were written before it existed.
    former_settings: ClassVar[dict[str, Any]] = {}

    def __init__(self, env: Any, seed: int | None, settings: dict[str, Any]) -> None:
        self.config = config_of(env)
        self.env, self.seed, self.settings = env, checks.seed(seed), settings
        self.curriculum: Curriculum | None = None
        self.episodes = self.steps = 0
        self.plan = range(0)  # the episodes of the latest `learn`
        self.history: list[tuple[int, float]] = []  # episodes so far, and minus their lost shares

    def _warn_if_altered(self) -> None:
        if layer := altering_layer(self.env):
            checks.warn(f"{self.name} plays the maze itself, so {layer} has no effect on it.")

    @classmethod
    @abstractmethod
    def default_episodes(cls, scenario: Scenario) -> int:
        """How long `train` runs unless told."""

    @classmethod
    def training_ebn0(cls, scenario: Scenario) -> float:
        """The Eb/N0 to train at for a code that is meant for `scenario`."""
        return scenario.level_db

    @classmethod
    def training_settings(
        cls, scenario: Scenario, ebn0_db: Any, given: dict[str, Any]
    ) -> dict[str, Any]:
        """Those that `train` uses at that level or range: the `given` ones, and any it adds."""
        return given

    @classmethod
    def training_maze(cls, scenario: Scenario, frames: int | None = None) -> dict[str, Any]:
        """The arguments of the env to train on, for a run of so many `frames` or a usual one."""
        at = scenario.at(cls.training_ebn0(scenario))
        return at.to_dict() | {"observation": cls.observation}

    @abstractmethod
    def code(self) -> PolarCode:
        """The code of the greedy path."""

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """The settings in force, defaults included."""

    @abstractmethod
    def arrays(self) -> dict[str, np.ndarray]:
        """What was learned, as views that can be written to."""

    def preferences(self) -> np.ndarray | None:
        """[row, col] is positive where the agent would go right, negative for down, else 0.

        None if its choice depends on more than the cell.
        """
        return None

    def learn(
        self, episodes: int | None = None, callback: Callable[[Self], None] | None = None
    ) -> Self:
        """Play `episodes` more, over which the schedules run from start to end.

        `callback` gets the agent after each batch, when it is safe to save.
        """
        self.set_plan(episodes)
        return self.finish(callback)

    def set_plan(self, episodes: int | None) -> None:
        """Plan `episodes` more for `finish`: by default, what suits the env."""
        if episodes is None:
            episodes = self.default_episodes(self.config.scenario)
        episodes = checks.count("episodes", episodes, 1, checks.MAX_FRAMES)
        self.plan = range(self.episodes, self.episodes + episodes)

    @property
    def frames(self) -> int:
        """The channel frames of the episodes so far."""
        return self.episodes * self.config.frames_per_episode

    def _level(self) -> tuple[float, float]:
        """The range of `level_db` for the next episodes."""
        if self.curriculum is None:
            return self.config.ebn0_range
        return self.curriculum.level(self.config, self.fraction)

    def _saved_arrays(self) -> dict[str, np.ndarray]:
        return self.arrays() | ({"ebn0_db": self.curriculum.ebn0_db} if self.curriculum else {})

    @abstractmethod
    def finish(self, callback: Callable[[Self], None] | None = None) -> Self:
        """Play what is left of an interrupted `learn`."""

    @property
    def fraction(self) -> float:
        """How far along the latest `learn` is."""
        return (self.episodes - self.plan.start) / max(1, len(self.plan))

    def _record(self, episodes: int, steps: int, batch_return: float) -> None:
        self.episodes, self.steps = self.episodes + episodes, self.steps + steps
        total = batch_return + (self.history[-1][1] if self.history else 0.0)
        spacing = min(len(self.plan), 4 * self.episodes) / _HISTORY_POINTS
        if len(self.history) > 1 and self.history[-1][0] - self.history[-2][0] < spacing:
            self.history.pop()
        self.history.append((self.episodes, total))

    def save(self, path: PathLike) -> None:
        """Write the agent as an .npz file of plain arrays."""
        header = {
            "agent": self.name,
            "env": self.config.to_dict(),
            "seed": self.seed,
            "settings": self.settings,
            "episodes": self.episodes,
            "steps": self.steps,
            "plan": [self.plan.start, self.plan.stop],
            "history": self.history,
        }
        write_agent(path, header, self._saved_arrays())

    @classmethod
    def load(cls, path: PathLike, env: gym.Env | None = None) -> Self:
        """Read an agent. It gets a new env like the one it was saved with, unless given one."""
        with read_agent(path) as (header, arrays):
            if header["agent"] != cls.name:
                raise InputError(f"{path} holds a {header['agent']} agent; use load_agent.")
            return cls.restore(header, arrays, env, path)

    @classmethod
    def restore(
        cls, header: dict[str, Any], arrays: dict[str, np.ndarray], env: Any, path: PathLike
    ) -> Self:
        """The agent of what `read_agent` found at `path`."""
        env = env or gym.make(ENV_ID, **header["env"])
        size, saved = config_of(env).scenario, (header["env"]["n"], header["env"]["k"])
        if (size.n, size.k) != saved:
            raise InputError(f"{path} is for (n, k) = {saved}; pass an env of that size.")
        _, settings = split_settings(cls.former_settings | header["settings"])
        agent = cls(env, header["seed"], **settings)
        for name, view in agent._saved_arrays().items():
            if arrays[name].shape != view.shape:
                raise ValueError(f"{name} has the shape {arrays[name].shape}")
            view[...] = arrays[name]
        agent.episodes, agent.steps = int(header["episodes"]), int(header["steps"])
        agent.plan = range(*header["plan"])
        agent.history = [(int(count), float(total)) for count, total in header["history"]]
        return agent


class TabularLearner(Learner):
    """Every random number follows from the seed and the count of episodes.

    So a run that is saved, loaded and finished ends exactly as an unbroken one does.
    """

    def __init__(self, env: gym.Env, seed: int | None, settings: dict[str, Any]) -> None:
        super().__init__(env, seed, settings)
        if not isinstance(env, gym.Env):
            raise InputError(f'{type(self).__name__} takes a single env; use gym.make("{ENV_ID}").')

    @abstractmethod
    def _learn_batch(self, rng: np.random.Generator, first_seed: int) -> tuple[int, int, float]:
        """Play some planned episodes. Returns how many, their steps, and minus their FERs."""

    def finish(self, callback: Callable[[Self], None] | None = None) -> Self:
        first_seed = noise_key(self.seed, Stream.TRAINING) % 2**62
        while self.episodes < self.plan.stop:
            self.config = config_of(self.env)  # a callback may have changed the level
            rng = np.random.default_rng([self.seed, self.episodes])
            self._record(*self._learn_batch(rng, first_seed + self.episodes))
            if callback:
                callback(self)
        return self

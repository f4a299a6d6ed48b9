"""What the built-in learners share: a planned run, its history, saving and loading."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, Self

import gymnasium as gym
import numpy as np

from polar_agents.learners.agent_file import read_agent, write_agent
from polar_agents.learners.curriculum import Curriculum
from polar_agents.learners.wrappers import altering_layer
from polar_gym import ENV_ID, InputError, PolarCode, Scenario, checks
from polar_gym.envs.config import config_of
from polar_gym.files import PathLike

MAZE_SETTINGS = ("frames_per_episode", "reward")  # `train` and `bench` give these to the env
_HISTORY_POINTS = 200  # in a run, roughly
_EARLY_DETAIL = 4  # the history's points are closer in the first 1 / so many of a run


def split_settings(settings: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return those of a caller's settings that are for the env, and those for the agent."""
    if reserved := {"env", "seed"} & set(settings):
        raise InputError(f"{reserved.pop()} is not an agent's setting; use its own option.")
    for_env = {name: settings[name] for name in MAZE_SETTINGS if name in settings}
    for_agent = {name: value for name, value in settings.items() if name not in MAZE_SETTINGS}
    return for_env, for_agent


def check_episodes(episodes: Any) -> int:
    """Return a caller's number of episodes as an integer, or refuse one that is out of range."""
    return checks.count("episodes", episodes, 1, checks.MAX_FRAMES)


def check_has_levels(scenario: Scenario, setting: str, remedy: str = "leave it out") -> None:
    """Refuse a `setting` that trains at other noise levels, if the channel has only one."""
    if scenario.noise.has_one_level:
        raise InputError(
            f"{setting} asks for another noise level, but {scenario.noise.label} has only "
            f"one; {remedy}, or train on the gain profile that its profile() method returns."
        )


class Learner(ABC):
    """An agent that learns a code from a maze's rewards."""

    name: ClassVar[str]
    observation: ClassVar[str] = "cell"
    starts_from_prior: ClassVar[bool] = False  # whether it begins at a standard set
    resumes: ClassVar[bool] = True  # whether a run that is saved midway can go on
    # What a setting was in files and folders that were written before it existed.
    former_settings: ClassVar[dict[str, Any]] = {}

    def __init__(self, env: Any, seed: int | None, settings: dict[str, Any]) -> None:
        self.config = config_of(env)
        self.env = env
        self.seed = checks.seed(seed)
        self.settings = settings
        self.curriculum: Curriculum | None = None
        self.episodes = 0
        self.steps = 0
        self.plan = range(0)  # the episodes of the latest `learn`
        # Each point has the episodes so far, and minus the sum of their shares of lost frames.
        self.history: list[tuple[int, float]] = []

    @classmethod
    @abstractmethod
    def default_episodes(cls, scenario: Scenario) -> int:
        """Return how many episodes it plays in that scenario unless it is told."""

    @classmethod
    def training_ebn0(cls, scenario: Scenario) -> float:
        """Return the Eb/N0 to train at for a code that is meant for `scenario`."""
        return scenario.level_db

    @classmethod
    def training_settings(
        cls, scenario: Scenario, ebn0_db: Any, given: dict[str, Any]
    ) -> dict[str, Any]:
        """Return the settings that `train` uses at that Eb/N0 or range, with the `given` ones."""
        return given

    @classmethod
    def channel_settings(cls, scenario: Scenario) -> dict[str, Any]:
        """Return the settings that replace those of its defaults which the channel rules out."""
        return {}

    @classmethod
    def training_maze(cls, scenario: Scenario, frames: int | None = None) -> dict[str, Any]:
        """Return the arguments of the env to train on, for so many `frames` or a usual run."""
        training = scenario.at(cls.training_ebn0(scenario))
        return training.to_dict() | {"observation": cls.observation}

    @abstractmethod
    def code(self) -> PolarCode:
        """Return the code of the greedy path."""

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """Return the settings in force, defaults included."""

    @abstractmethod
    def arrays(self) -> dict[str, np.ndarray]:
        """Return what was learned, as views that can be written to."""

    def preferences(self) -> np.ndarray | None:
        """Return for each [row, col] a number: positive to go right, negative for down, else 0.

        Return None if the agent's choice depends on more than the cell.
        """
        return None

    def learn(
        self, episodes: int | None = None, callback: Callable[[Self], None] | None = None
    ) -> Self:
        """Train for `episodes` more episodes, and return the agent.

        Schedules, such as that of the learning rate, run from start to end within this call.

        Args:
            episodes: How many episodes to play. The default depends on the agent and the env.
            callback: Is called with the agent after each batch of episodes, when it is safe to
                save.
        """
        self.set_plan(episodes)
        return self.finish(callback)

    def set_plan(self, episodes: int | None) -> None:
        """Plan `episodes` more for `finish`: by default, what suits the env."""
        if episodes is None:
            episodes = self.default_episodes(self.config.scenario)
        episodes = check_episodes(episodes)
        self.plan = range(self.episodes, self.episodes + episodes)

    @abstractmethod
    def finish(self, callback: Callable[[Self], None] | None = None) -> Self:
        """Play the planned episodes that are left, as after an interrupted `learn`."""

    @property
    def frames(self) -> int:
        """The channel frames of the episodes so far."""
        return self.episodes * self.config.frames_per_episode

    @property
    def fraction(self) -> float:
        """The share of the latest `learn` that is done."""
        return (self.episodes - self.plan.start) / max(1, len(self.plan))

    def save(self, path: PathLike) -> None:
        """Write the agent to an .npz file of plain arrays, which `load_agent` reads."""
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
        """Return the agent whose header and arrays `read_agent` found at `path`."""
        env = env or gym.make(ENV_ID, **header["env"])
        scenario = config_of(env).scenario
        saved_size = (header["env"]["n"], header["env"]["k"])
        if (scenario.n, scenario.k) != saved_size:
            raise InputError(f"{path} is for (n, k) = {saved_size}; pass an env of that size.")
        _, settings = split_settings(cls.former_settings | header["settings"])
        agent = cls(env, header["seed"], **settings)
        for name, view in agent._saved_arrays().items():
            if arrays[name].shape != view.shape:
                raise ValueError(f"{name} has the shape {arrays[name].shape}")
            view[...] = arrays[name]
        agent.episodes = int(header["episodes"])
        agent.steps = int(header["steps"])
        agent.plan = range(*header["plan"])
        agent.history = [(int(count), float(total)) for count, total in header["history"]]
        return agent

    def _use_curriculum(self, curriculum: Curriculum) -> None:
        """Train with this curriculum, or refuse it on a channel that has only one level."""
        check_has_levels(self.config.scenario, "The setting curriculum", "give curriculum=False")
        self.curriculum = curriculum

    def _warn_if_altered(self) -> None:
        """Warn of a wrapper or a subclass, for a learner that does not call the env's `step`."""
        if layer := altering_layer(self.env):
            checks.warn(
                f"{self.name} does not call the env's step method, so {layer} has no effect on it."
            )

    def _level(self) -> tuple[float, float]:
        """Return the range of `level_db` for the next episodes."""
        if self.curriculum is None:
            return self.config.ebn0_range
        return self.curriculum.level(self.config, self.fraction)

    def _saved_arrays(self) -> dict[str, np.ndarray]:
        """Return the arrays of the agent's file: what it learned, and its curriculum's level."""
        if self.curriculum:
            return self.arrays() | {"ebn0_db": self.curriculum.ebn0_db}
        return self.arrays()

    def _record(self, episodes: int, steps: int, batch_return: float) -> None:
        """Count a batch that was played, and add it to the history."""
        self.episodes += episodes
        self.steps += steps
        total = batch_return + (self.history[-1][1] if self.history else 0.0)
        spacing = min(len(self.plan), _EARLY_DETAIL * self.episodes) / _HISTORY_POINTS
        if len(self.history) > 1 and self.history[-1][0] - self.history[-2][0] < spacing:
            self.history.pop()
        self.history.append((self.episodes, total))

"""PPO, MaskablePPO, A2C and DQN as learners, on the "features" observation."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, ClassVar, Self

import numpy as np
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import A2C, DQN, PPO
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.utils import LinearSchedule

from polar_agents.learners.base import Learner
from polar_agents.learners.curriculum import Curriculum
from polar_agents.sb3.inputs import NextBit
from polar_agents.sb3.settings import OUR_FLAGS, tuned_maze, tuned_settings
from polar_agents.sb3.vec_env import PolarMazeVecEnv
from polar_gym import (
    InputError,
    PolarCode,
    PolarMazeVectorEnv,
    Scenario,
    checks,
)
from polar_gym.channel.noise import Stream, noise_key
from polar_gym.envs.config import MazeConfig
from polar_gym.envs.policy import played_code

_NOT_SETTINGS = ("self", "policy", "env", "seed", "policy_kwargs")
_WITH_NEXT_BIT = ("features", "blind")
_LARGEST_BUFFER_BYTES = 2**30
_CURRICULUM_GAIN_DB = 6.0  # a run has only some dozens of batches


class NeuralLearner(Learner):
    """An SB3 `model` with tuned settings, which keywords replace. The learning rate falls to 0.

    Learning ends after the planned episodes or `steps` steps, whichever comes first. A vector
    `env` is used as it is; a single one only says which maze to make `num_envs` of.
    The settings depend on whether it has many frames in an episode, which works far better.
    """

    algorithm: ClassVar[Any]
    observation = "features"
    resumes = False
    former_settings: ClassVar[dict[str, Any]] = {
        "frames_per_episode": 1,
        "reward": "share",
        "next_bit_only": False,
    }

    def __init__(self, env: Any, seed: int | None = 0, **settings: Any) -> None:
        super().__init__(env, seed, settings)
        arguments = self.describe()
        known = {*arguments, *OUR_FLAGS, *inspect.signature(self.algorithm.__init__).parameters}
        for name in settings:
            checks.keyword(f"A {self.name} setting", name, sorted(known - {*_NOT_SETTINGS}))
        self._most_steps = checks.count("steps", arguments.pop("steps"))
        self._planned_steps, self._first_step = self._most_steps, 0
        count = checks.integer("num_envs", arguments.pop("num_envs"), 1)
        flags = {name: checks.flag(name, arguments.pop(name, False)) for name in OUR_FLAGS}
        if not isinstance(env, PolarMazeVectorEnv):
            self._warn_if_altered()
            maze: dict[str, Any] = self.config.to_dict() | {"shared_noise": flags["shared_noise"]}
            self.env = PolarMazeVectorEnv(count, "SameStep", **maze)
            self.env.meter = env.unwrapped.meter
        for name in ("num_envs", "shared_noise"):
            if settings.get(name, getattr(self.env, name)) != getattr(self.env, name):
                checks.warn(f"{name} has no effect on a vector env; give it to gym.make_vec.")
        if flags["curriculum"]:
            self.curriculum = Curriculum(gain_db=_CURRICULUM_GAIN_DB)
        network = {"net_arch": arguments.pop("net_arch")}
        if flags["next_bit_only"]:
            if self.config.observation not in _WITH_NEXT_BIT:
                raise InputError('next_bit_only needs an env with observation="features".')
            self.settings["next_bit_only"] = True  # so that its file loads on any env
            network["features_extractor_class"] = NextBit
            network["features_extractor_kwargs"] = {"n": self.config.scenario.n}
        rate = checks.number("learning_rate", arguments.pop("learning_rate"), 0)
        try:
            with one_thread():
                self.model = self.algorithm(
                    "MlpPolicy",
                    PolarMazeVecEnv(self.env),
                    learning_rate=LinearSchedule(rate, 0.0, 1.0),
                    policy_kwargs=network,
                    seed=noise_key(self.seed, Stream.TRAINING) % 2**31,
                    **{"device": "cpu"} | arguments,
                )
        except (AssertionError, TypeError, ValueError, RuntimeError) as error:
            raise InputError(f"{self.name} refuses the settings {settings}: {error}") from None
        self.model.set_logger(Logger(None, []))  # SB3's own makes a folder for every run

    @classmethod
    def default_episodes(cls, scenario: Scenario) -> int:
        return tuned_settings(cls.name, scenario.n)["steps"]  # so that the steps end first

    @classmethod
    def training_maze(cls, scenario: Scenario, frames: int | None = None) -> dict[str, Any]:
        return super().training_maze(scenario) | tuned_maze(cls.name, scenario.n, frames)

    @classmethod
    def tuned(cls, config: MazeConfig) -> dict[str, Any]:
        """The settings that it has on such a maze, unless they are given."""
        n = config.scenario.n
        tuned = tuned_settings(cls.name, n, config.frames_per_episode > 1)
        if config.observation not in _WITH_NEXT_BIT:
            tuned.pop("next_bit_only", None)
        if "buffer_size" in tuned:  # it holds two float32 observations for each step
            tuned["buffer_size"] = min(tuned["buffer_size"], _LARGEST_BUFFER_BYTES // (8 * n))
        return tuned

    def describe(self) -> dict[str, Any]:
        return self.tuned(self.config) | self.settings

    def arrays(self) -> dict[str, np.ndarray]:
        return {name: tensor.numpy() for name, tensor in self.model.policy.state_dict().items()}

    def act(self, observation: np.ndarray) -> int:
        """The greedy action. It needs no mask, since a move into a wall becomes the other move."""
        return int(self.model.predict(observation, deterministic=True)[0])

    def code(self) -> PolarCode:
        with one_thread():
            return played_code(self.env, self.act)

    @property
    def fraction(self) -> float:
        by_steps = (self.steps - self._first_step) / self._planned_steps
        return min(1.0, max(super().fraction, by_steps))

    def finish(self, callback: Callable[[Self], None] | None = None) -> Self:
        recent: list[float] = []  # the shares of frames lost since the level last moved

        def after_step(local: dict[str, Any], _: dict[str, Any]) -> bool:
            returns = [local["infos"][i]["episode"]["r"] for i in np.flatnonzero(local["dones"])]
            lost = self.config.lost_shares(np.array(returns))
            self._record(len(lost), len(local["dones"]), -float(lost.sum()))
            recent.extend(lost if self.curriculum else ())
            if self.curriculum and len(recent) >= self.env.num_envs:
                self.curriculum.update(float(np.mean(recent)))
                self.env.set_level(**self.config.level_argument(self._level()))
                recent.clear()
            if callback:
                callback(self)
            return self.fraction < 1

        if self.episodes < self.plan.stop:
            self._first_step = self.steps
            self._planned_steps = min(self._most_steps, len(self.plan) * self.config.scenario.n)
            with one_thread(), self._own_level():
                self.model.learn(self._planned_steps, after_step)
        self.plan = range(self.plan.start, self.episodes)
        return self

    @contextmanager
    def _own_level(self) -> Iterator[None]:
        """The curriculum sets the env's level, and gives it back as it was."""
        if not self.curriculum:
            yield
            return
        self.config = self.env.config
        self.env.set_level(**self.config.level_argument(self._level()))
        try:
            yield
        finally:
            self.env.set_level(**self.config.level_argument())


@contextmanager
def one_thread() -> Iterator[None]:
    """These networks are too small to gain from threads, whose count would change results."""
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)


class PpoAgent(NeuralLearner):
    """Stable-Baselines3's PPO, with settings that suit the maze."""

    name, algorithm = "ppo", PPO


class MaskablePpoAgent(NeuralLearner):
    """sb3-contrib's MaskablePPO, with settings that suit the maze."""

    name, algorithm = "maskable-ppo", MaskablePPO


class A2cAgent(NeuralLearner):
    """Stable-Baselines3's A2C, with settings that suit the maze."""

    name, algorithm = "a2c", A2C


class DqnAgent(NeuralLearner):
    """Stable-Baselines3's DQN, with settings that suit the maze."""

    name, algorithm = "dqn", DQN

"""Makes a learner of any Stable-Baselines3 algorithm."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, ClassVar, Self

import numpy as np
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.utils import LinearSchedule

from polar_agents.learners.base import Learner
from polar_agents.learners.curriculum import Curriculum
from polar_agents.learners.plugins import has_plugin_decoder
from polar_agents.sb3.inputs import NextBit
from polar_agents.sb3.settings import tuned_maze, tuned_settings, usual_episodes
from polar_agents.sb3.torch_threads import one_thread
from polar_agents.sb3.vec_env import PolarMazeVecEnv
from polar_gym import InputError, PolarCode, PolarMazeVectorEnv, Scenario, checks
from polar_gym.channel.noise import Stream, noise_key
from polar_gym.envs.config import MazeConfig
from polar_gym.envs.policy import played_code

_NOT_SETTINGS = {"self", "policy", "env", "seed", "policy_kwargs"}  # the learner sets these
_WITH_NEXT_BIT = ("features", "blind")  # the observations that describe the next bit
_LARGEST_BUFFER_BYTES = 2**30
_BUFFER_BYTES_PER_BIT = 8  # a replay buffer holds two float32 observations for each step
_SB3_SEEDS = 2**31
_CURRICULUM_GAIN_DB = 6.0  # a run has only some dozens of batches
_MOST_PLUGIN_FRAMES = 32  # in an episode of a usual run, since a plug-in decoder may be slow


class NeuralLearner(Learner):
    """An SB3 `model` with tuned settings, which keywords replace. The learning rate falls to 0.

    Learning ends after the planned episodes or `steps` steps, whichever comes first. A vector
    `env` is used as it is; a single one only says which maze to make `num_envs` of.
    The settings depend on whether it has many frames in an episode, which works far better.
    """

    algorithm: ClassVar[Any]
    observation = "features"
    flags: ClassVar[tuple[str, ...]] = ("curriculum", "shared_noise", "next_bit_only")
    resumes = False
    former_settings: ClassVar[dict[str, Any]] = {
        "frames_per_episode": 1,
        "reward": "share",
        "next_bit_only": False,
    }

    def __init__(self, env: Any, seed: int | None = 0, **settings: Any) -> None:
        super().__init__(env, seed, settings)
        arguments = self.describe()  # ours are taken out below, and SB3 gets the rest
        known = {*arguments, *self.flags, *self._algorithm_settings()}
        for name in settings:
            checks.keyword(f"A {self.name} setting", name, sorted(known - _NOT_SETTINGS))
        self._most_steps = checks.count("steps", arguments.pop("steps"))
        self._planned_steps = self._most_steps
        self._first_step = 0
        num_envs = checks.integer("num_envs", arguments.pop("num_envs"), 1)
        flags = {name: checks.flag(name, arguments.pop(name, False)) for name in self.flags}

        if not isinstance(env, PolarMazeVectorEnv):
            self._warn_if_altered()
            maze: dict[str, Any] = self.config.to_dict() | {"shared_noise": flags["shared_noise"]}
            self.env = PolarMazeVectorEnv(num_envs, "SameStep", **maze)
            self.env.meter = env.unwrapped.meter
        for name in ("num_envs", "shared_noise"):
            if name in settings and settings[name] != getattr(self.env, name):
                checks.warn(f"{name} has no effect on a vector env; give it to gym.make_vec.")
        if flags.get("curriculum"):
            self._use_curriculum(Curriculum(self.config.scenario, _CURRICULUM_GAIN_DB))

        network = self._network(arguments, flags)
        learning_rate = checks.number("learning_rate", arguments.pop("learning_rate"), 0)
        try:
            self.model = self._new_model(network, learning_rate, arguments)
        except (AssertionError, TypeError, ValueError, RuntimeError) as error:
            raise InputError(f"{self.name} refuses the settings {settings}: {error}") from None

    def _algorithm_settings(self) -> set[str]:
        """Return the names of the keywords that the algorithm takes."""
        return set(inspect.signature(self.algorithm.__init__).parameters)

    def _network(self, arguments: dict[str, Any], flags: dict[str, bool]) -> dict[str, Any]:
        """Return the policy's keywords, and take those that are settings out of `arguments`."""
        network = {"net_arch": arguments.pop("net_arch")}
        if flags["next_bit_only"]:
            network |= self._next_bit_extractor()
            self.settings["next_bit_only"] = True  # so that its file loads on any env
        return network

    def _next_bit_extractor(self) -> dict[str, Any]:
        """Return the policy's keywords that make it look at the next bit alone."""
        if self.config.observation not in _WITH_NEXT_BIT:
            raise InputError('next_bit_only needs an env with observation="features".')
        return {
            "features_extractor_class": NextBit,
            "features_extractor_kwargs": {"n": self.config.scenario.n},
        }

    def _new_model(
        self, network: dict[str, Any], learning_rate: float, arguments: dict[str, Any]
    ) -> Any:
        """Return an untrained SB3 model on this learner's env."""
        with one_thread():
            model = self.algorithm(
                "MlpPolicy",
                PolarMazeVecEnv(self.env),
                learning_rate=LinearSchedule(learning_rate, 0.0, 1.0),
                policy_kwargs=network,
                seed=noise_key(self.seed, Stream.TRAINING) % _SB3_SEEDS,
                **{"device": "cpu"} | arguments,
            )
        model.set_logger(Logger(None, []))  # SB3's own makes a folder for every run
        return model

    @classmethod
    def _usual_episodes(cls, n: int) -> int:
        """Return how many episodes of many frames a run has."""
        return usual_episodes(n)

    @classmethod
    def _usual_settings(cls, n: int, many_frames: bool) -> dict[str, Any]:
        """Return the tuned settings for codes of length `n`."""
        return tuned_settings(cls.name, n, many_frames)

    @classmethod
    def default_episodes(cls, scenario: Scenario) -> int:
        """Return so many episodes that the tuned number of steps ends learning first."""
        return cls._usual_settings(scenario.n, many_frames=False)["steps"]

    @classmethod
    def training_maze(cls, scenario: Scenario, frames: int | None = None) -> dict[str, Any]:
        """Return the arguments of the maze to train on, for a run of so many `frames`."""
        maze = tuned_maze(cls.name, scenario.n, cls._usual_episodes(scenario.n), frames)
        most_frames = scenario.noise.most_frames
        if frames is None and has_plugin_decoder(scenario):
            most_frames = min(most_frames, _MOST_PLUGIN_FRAMES)
        maze["frames_per_episode"] = min(maze["frames_per_episode"], most_frames)
        return super().training_maze(scenario) | maze

    @classmethod
    def tuned(cls, config: MazeConfig) -> dict[str, Any]:
        """Return the settings that this learner has on such a maze, unless others are given."""
        n = config.scenario.n
        tuned = cls._usual_settings(n, config.frames_per_episode > 1)
        if config.observation not in _WITH_NEXT_BIT:
            tuned.pop("next_bit_only", None)
        if config.scenario.noise.has_one_level:
            tuned.pop("curriculum", None)
        if "buffer_size" in tuned:
            affordable = _LARGEST_BUFFER_BYTES // (_BUFFER_BYTES_PER_BIT * n)
            tuned["buffer_size"] = min(tuned["buffer_size"], affordable)
        return tuned

    def describe(self) -> dict[str, Any]:
        """Return all the settings: the tuned ones, and those that replace them."""
        return self.tuned(self.config) | self.settings

    def arrays(self) -> dict[str, np.ndarray]:
        """Return the network's weights by name."""
        return {name: tensor.numpy() for name, tensor in self.model.policy.state_dict().items()}

    def act(self, observation: np.ndarray) -> int:
        """Return the greedy action. It needs no mask: a move into a wall becomes the other move."""
        return int(self.model.predict(observation, deterministic=True)[0])

    def code(self) -> PolarCode:
        """Return the code that the greedy actions choose."""
        with one_thread():
            return played_code(self.env, self.act)

    @property
    def fraction(self) -> float:
        """The share of the plan that is done, by its episodes or its steps, whichever is more."""
        by_steps = (self.steps - self._first_step) / self._planned_steps
        return min(1.0, max(super().fraction, by_steps))

    def finish(self, callback: Callable[[Self], None] | None = None) -> Self:
        """Train until the plan is done, and call `callback` after each step of the envs."""
        recent: list[float] = []  # the shares of frames lost since the noise level last moved

        def after_step(local: dict[str, Any], _: dict[str, Any]) -> bool:
            """Take in a step from SB3's local variables, and return whether to go on."""
            ended = np.flatnonzero(local["dones"])
            returns = [local["infos"][i]["episode"]["r"] for i in ended]
            lost = self.config.lost_shares(np.array(returns))
            self._record(len(lost), len(local["dones"]), -float(lost.sum()))
            if self.curriculum:
                recent.extend(lost)
                if len(recent) >= self.env.num_envs:
                    self.curriculum.update(float(np.mean(recent)))
                    self.env.set_level(**self.config.level_argument(self._level()))
                    recent.clear()
            if callback:
                callback(self)
            return self.fraction < 1

        if self.episodes < self.plan.stop:
            self._first_step = self.steps
            self._planned_steps = min(self._most_steps, len(self.plan) * self.config.scenario.n)
            with one_thread(), self._curriculum_level():
                self.model.learn(self._planned_steps, after_step)
        self.plan = range(self.plan.start, self.episodes)
        return self

    @contextmanager
    def _curriculum_level(self) -> Iterator[None]:
        """Put the env at the curriculum's noise level, if there is one, and restore it after."""
        if not self.curriculum:
            yield
            return
        self.config = self.env.config
        self.env.set_level(**self.config.level_argument(self._level()))
        try:
            yield
        finally:
            self.env.set_level(**self.config.level_argument())

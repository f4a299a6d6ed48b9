"""One network for a whole family, on the observation "lookahead"."""

import statistics
from collections.abc import Callable

import numpy as np
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.utils import LinearSchedule

from polar_agents.sb3.lookahead import lookahead_network, start_from_gaussian_set
from polar_agents.sb3.paired import PairedPpo
from polar_agents.sb3.settings import FAMILY_LEARNING_RATE, FAMILY_MAZES, PAIRED_UPDATES
from polar_agents.sb3.torch_threads import one_thread
from polar_agents.sb3.vec_env import PolarMazeVecEnv
from polar_gym import PolarCode, PolarMazeEnv, PolarMazeFamilyVectorEnv, Scenario, checks
from polar_gym.envs.family import one_scenario
from polar_gym.envs.policy import played_code

_LONGEST_EPISODES_PER_ROLLOUT = 2  # the episode that a rollout cuts short is wasted


class FamilyPpo:
    """One network for all the scenarios of a family: `PairedPpo` with a `LookaheadExtractor`.

    Before training, it plays the codes of the Gaussian construction.

    Args:
        make_vec: A function that makes a `PolarMazeFamilyVectorEnv` from keyword arguments, such as
            `FamilySession.make_vec`.
    """

    def __init__(self, make_vec: Callable[..., PolarMazeFamilyVectorEnv], seed: int = 0) -> None:
        envs = make_vec(**FAMILY_MAZES)
        self._lengths = [member.scenario.n for member in envs.family]
        with one_thread():
            self.model = PairedPpo(
                "MlpPolicy",
                PolarMazeVecEnv(envs),
                learning_rate=LinearSchedule(FAMILY_LEARNING_RATE, 0.0, 1.0),
                n_steps=_LONGEST_EPISODES_PER_ROLLOUT * max(self._lengths),
                policy_kwargs=lookahead_network(),
                seed=seed,
                device="cpu",
                **PAIRED_UPDATES,
            )
        self.model.set_logger(Logger(None, []))  # SB3's own makes a folder for every run
        start_from_gaussian_set(self.model.policy)

    def learn(self, frames: int) -> None:
        """Train on about this many frames, during which the learning rate falls to 0."""
        episodes = checks.count("frames", frames) / FAMILY_MAZES["frames_per_episode"]
        with one_thread():
            self.model.learn(int(episodes * statistics.mean(self._lengths)))

    def act(self, observation: np.ndarray) -> int:
        """Return the greedy action for one "lookahead" observation."""
        return int(self.model.predict(observation, deterministic=True)[0])

    def code(self, scenario: Scenario) -> PolarCode:
        """Return the code that the greedy actions choose, in a scenario of any size."""
        env = PolarMazeEnv(**one_scenario(scenario).to_dict(), observation="lookahead")
        with one_thread():
            return played_code(env, self.act)

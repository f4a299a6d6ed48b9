"""Stable-Baselines3's PPO as it comes, on a family: one network for every scenario."""

from collections.abc import Callable

import numpy as np
from stable_baselines3 import PPO
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.vec_env import DummyVecEnv

from polar_agents.sb3.torch_threads import one_thread
from polar_gym import PolarMazeFamilyEnv

_ENVS = 8
_FRAMES_PER_EPISODE = 1024


class StockPpo:
    """Stable-Baselines3's PPO on a family of scenarios, as an untuned reference.

    It has the library's default hyperparameters, except for a discount of 1 and larger batches.

    Args:
        make_env: A function that makes a `PolarMazeFamilyEnv` from keyword arguments, such as
            `FamilySession.make_env`.
    """

    def __init__(self, make_env: Callable[..., PolarMazeFamilyEnv], seed: int) -> None:
        def make() -> PolarMazeFamilyEnv:
            return make_env(frames_per_episode=_FRAMES_PER_EPISODE, reward="log")

        with one_thread():
            envs = DummyVecEnv([make] * _ENVS)
            self.model = PPO("MlpPolicy", envs, gamma=1, batch_size=1024, seed=seed, device="cpu")
        self.model.set_logger(Logger(None, []))  # SB3's own makes a folder for every run

    def learn(self, steps: int) -> None:
        """Train for at least so many env steps."""
        with one_thread():
            self.model.learn(steps)

    def act(self, observation: np.ndarray) -> int:
        """Return the greedy action."""
        return int(self.model.predict(observation, deterministic=True)[0])

"""Plays SARSA's episodes: as a kernel on the plain maze, and otherwise through the Gymnasium API.

Both ways give the same result for a seed.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import gymnasium as gym
import numpy as np

from polar_agents.learners.sarsa import algorithm
from polar_agents.learners.wrappers import altering_layer
from polar_gym.channel import meter
from polar_gym.envs.config import MazeConfig
from polar_gym.envs.mazes import Mazes


class Player:
    """Plays episodes of `env` at a `level`, a range of Eb/N0 that may differ from its `config`'s.

    Each method returns the share of its frames that each episode lost, and the steps of them all.
    """

    def __init__(self, env: Any, config: MazeConfig, level: Any) -> None:
        self._env = env
        self._config = config
        self._level = config.level_argument(level)

    def learn(self, q: np.ndarray, batch: algorithm.Batch, mazes: Mazes) -> tuple[np.ndarray, int]:
        """Play the batch's episodes, and update `q`. A kernel plays on `mazes`, not on the env."""
        returns = np.empty(len(batch.epsilons))
        if self._may_bypass_steps():
            is_own_level = self._level == self._config.level_argument()
            mazes.set_level(self._config if is_own_level else self._config.at(**self._level))
            visits = np.empty((self._config.scenario.n, 3), np.int64)
            errors = np.empty(self._config.scenario.n)
            steps = mazes.run(algorithm.play_episodes, q, batch, visits, errors, returns)
        else:
            steps = 0
            with self._env_at_level():
                for episode in range(len(returns)):
                    total, length = algorithm.play_episode(
                        self._env, mazes.rules, q, batch, episode
                    )
                    returns[episode] = total
                    steps += length
        return self._config.lost_shares(returns), steps

    def follow(self, paths: np.ndarray, seeds: np.ndarray) -> tuple[np.ndarray, int]:
        """Play an episode along each path, on the noise of its seed."""
        if self._may_bypass_steps():
            returns, lengths = self._env.unwrapped.play(paths, seeds, **self._level)
        else:
            with self._env_at_level():
                episodes = [
                    _step_along(self._env, path, seed)
                    for path, seed in zip(paths, seeds.tolist(), strict=True)
                ]
            returns, lengths = np.reshape(episodes, (-1, 2)).T
        return self._config.lost_shares(returns), int(lengths.sum())

    def _may_bypass_steps(self) -> bool:
        """Return whether nothing would miss the env's steps: no wrapper, viewer or meter."""
        maze = self._env.unwrapped
        is_watched = maze.render_mode == "human" or maze.meter or meter.active
        return not (is_watched or altering_layer(self._env))

    @contextmanager
    def _env_at_level(self) -> Iterator[None]:
        """Set the env to this player's level, and afterwards back to its own."""
        self._env.unwrapped.set_level(**self._level)
        try:
            yield
        finally:
            self._env.unwrapped.set_level(**self._config.level_argument())


def _step_along(env: gym.Env, path: np.ndarray, seed: int) -> tuple[float, int]:
    """Play one episode along `path`, and return its total reward and its length."""
    env.reset(seed=seed)
    rewards: list[float] = []
    for action in path:
        _, reward, terminated, truncated, _ = env.step(int(action))
        rewards.append(float(reward))
        if terminated or truncated:
            break
    return sum(rewards), len(rewards)

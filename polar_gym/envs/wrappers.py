"""Wrappers for libraries with their own conventions."""

from collections.abc import Mapping
from typing import Any

import gymnasium as gym
import numpy as np

from polar_gym.envs.config import config_of
from polar_gym.envs.family_env import PolarMazeFamilyEnv
from polar_gym.envs.maze_env import PolarMazeEnv


class MaskedObservation(gym.ObservationWrapper, gym.utils.RecordConstructorArgs):
    """A wrapper that puts the action mask into the observation, as Tianshou expects.

    Observations become `{"obs": ..., "mask": ...}`, where the mask is two booleans.
    """

    def __init__(self, env: gym.Env) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        gym.ObservationWrapper.__init__(self, env)
        mask = gym.spaces.Box(0, 1, (2,), np.bool_)  # type: ignore[arg-type]
        self.observation_space = gym.spaces.Dict({"obs": env.observation_space, "mask": mask})

    def observation(self, observation: Any) -> dict[str, Any]:
        return {"obs": observation, "mask": self.env.get_wrapper_attr("action_masks")()}


class FixedInfo(gym.Wrapper, gym.utils.RecordConstructorArgs):
    """A wrapper that gives every `info` the same keys, as Minari and other recorders expect.

    `is_success` is False until the episode ends, and `info_set` is all -1 until the goal.
    """

    def __init__(self, env: gym.Env) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        gym.Wrapper.__init__(self, env)
        maze = env.unwrapped
        if isinstance(maze, PolarMazeFamilyEnv):
            self._k = maze.most_k
        else:
            self._k = config_of(env).scenario.k

    def reset(self, **arguments: Any) -> tuple[Any, dict[str, Any]]:
        observation, info = self.env.reset(**arguments)
        return observation, self._filled(info)

    def step(self, action: Any) -> tuple[Any, Any, bool, bool, dict[str, Any]]:
        observation, reward, terminated, truncated, info = self.env.step(action)
        return observation, reward, terminated, truncated, self._filled(info)

    def _filled(self, info: dict[str, Any]) -> dict[str, Any]:
        return {"is_success": False, "info_set": np.full(self._k, -1, np.int32)} | info


class RllibMaze(gym.ObservationWrapper):
    """The maze as an env class for RLlib.

    Each observation is a dict of two float32 arrays, `observations` and `action_mask`.

    Args:
        config: A dict of `PolarMazeEnv`'s arguments. The observation is "features" by default.
            "cell" and "index" become one-hot vectors, which RLlib's default encoders take.
    """

    def __init__(self, config: Mapping[str, Any] | None = None) -> None:
        arguments: dict[str, Any] = {"observation": "features", **(config or {})}
        super().__init__(PolarMazeEnv(**arguments))
        size = gym.spaces.flatdim(self.env.observation_space)
        self.observation_space = gym.spaces.Dict(
            observations=gym.spaces.Box(-1, 1, (size,)), action_mask=gym.spaces.Box(0, 1, (2,))
        )

    def observation(self, observation: Any) -> dict[str, Any]:
        flat = gym.spaces.flatten(self.env.observation_space, observation)
        mask = self.env.get_wrapper_attr("action_masks")()
        return {"observations": np.array(flat, np.float32), "action_mask": mask.astype(np.float32)}

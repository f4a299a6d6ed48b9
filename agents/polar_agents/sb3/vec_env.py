"""The native vector env behind Stable-Baselines3's own vector API."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from polar_gym import InputError, Outcome, PolarMazeVectorEnv
from polar_gym.channel.levels import LEVELS
from polar_gym.checks import shown
from polar_gym.envs.config import MazeConfig
from polar_gym.envs.live_settings import LiveSettings, fixed_setting, level_in


class PolarMazeVecEnv(LiveSettings, VecEnv):
    """SB3's vector API over the native vector env. An episode's last info holds "episode".

    Args:
        num_envs, **settings: As for `gym.make_vec`. Or give a same-step env that it made.
    """

    def __init__(self, num_envs: int | PolarMazeVectorEnv = 1, **settings: Any) -> None:
        mode = settings.pop("autoreset_mode", AutoresetMode.SAME_STEP)
        if mode not in (AutoresetMode.SAME_STEP, AutoresetMode.SAME_STEP.value):
            raise InputError(f'autoreset_mode is {shown(mode)}; SB3 needs "SameStep", the default.')
        if not isinstance(num_envs, gym.vector.VectorEnv):
            self.envs = PolarMazeVectorEnv(num_envs, mode, **settings)
        elif _is_same_step_maze(num_envs) and not settings:
            self.envs = num_envs
        else:
            raise InputError(
                f"Got {shown(num_envs)}; pass only an unwrapped maze from gym.make_vec(..., "
                'autoreset_mode="SameStep"), or num_envs and the env\'s arguments.'
            )
        envs = self.envs
        super().__init__(envs.num_envs, envs.single_observation_space, envs.single_action_space)
        self._lengths = np.zeros(self.num_envs, np.int64)  # of the episodes under way
        self._returns = np.zeros(self.num_envs)

    @property
    def config(self) -> MazeConfig:
        """The settings of the mazes."""
        return self.envs.config

    def set_level(
        self, ebn0_db: Any = None, esn0_db: Any = None, *, probability: Any = None
    ) -> None:
        """Set the noise level of every maze."""
        self.envs.set_level(ebn0_db, esn0_db, probability=probability)

    def reset(self) -> np.ndarray:
        """Start a new episode in every maze, with the seeds and the options that SB3 has stored."""
        for maze, options in enumerate(self._options):
            if level := level_in(options):
                self.envs.set_level(**level, which=[maze])
        observations, info = self.envs.reset(seed=list(self._seeds))
        self.reset_infos = _running_infos(info)
        self._reset_seeds()
        self._reset_options()
        self._lengths[:] = 0
        self._returns[:] = 0
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        """Keep the actions for `step_wait`."""
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        """Take the stored actions. A maze whose episode ends starts its next one at once."""
        observations, rewards, terminated, truncated, info = self.envs.step(self._actions)
        ended = terminated | truncated
        self._lengths += 1
        self._returns += rewards
        infos = _running_infos(info)
        for i in np.flatnonzero(ended).tolist():
            self.reset_infos[i] = infos[i].copy()
            infos[i] |= _info_of_maze(info["final_info"], i)
            infos[i]["TimeLimit.truncated"] = not terminated[i]
            infos[i]["terminal_observation"] = info["final_obs"][i]
            infos[i]["episode"] = {"r": float(self._returns[i]), "l": int(self._lengths[i])}
        self._lengths[ended] = 0
        self._returns[ended] = 0
        return observations, rewards.astype(np.float32), ended, infos

    def action_masks(self) -> np.ndarray:
        """Return which of the two moves each maze allows."""
        return self.envs.action_masks()

    def get_images(self) -> Sequence[np.ndarray | None]:
        """Return a picture of each maze, or None for each if they do not render."""
        return self.envs.render() or [None] * self.num_envs

    def close(self) -> None:
        """Close the native vector env."""
        self.envs.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        """Return an attribute of each chosen maze."""
        values = self.envs.attributes(attr_name)
        return [values[i] for i in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        """Set the noise level of the chosen mazes. No other setting can change."""
        if attr_name not in LEVELS:
            raise fixed_setting(attr_name)
        self.envs.set_level(**{attr_name: value}, which=list(self._get_indices(indices)))

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        """Call a method of each chosen maze, and return the results."""
        if indices is None:
            return list(self.envs.call(method_name, *args, **kwargs))
        return [method(*args, **kwargs) for method in self.get_attr(method_name, indices)]

    def env_is_wrapped(
        self, wrapper_class: type[gym.Wrapper], indices: VecEnvIndices = None
    ) -> list[bool]:
        """Return True only for `Monitor`, since the infos report episodes as that wrapper does.

        SB3's `evaluate_policy` asks this.
        """
        return [wrapper_class is Monitor for _ in self._get_indices(indices)]


def _is_same_step_maze(envs: Any) -> bool:
    return isinstance(envs, PolarMazeVectorEnv) and envs.autoreset_mode is AutoresetMode.SAME_STEP


def _running_infos(info: dict[str, Any]) -> list[dict[str, Any]]:
    """Return SB3's list of infos from Gymnasium's dict of arrays, as if no episode had ended."""
    running = Outcome.RUNNING  # looked up once, since this runs at every step
    infos = [
        {"action_mask": mask, "outcome": running, "TimeLimit.truncated": False}
        for mask in info["action_mask"]
    ]
    for each, lost in zip(infos, info.get("frames_lost", ()), strict=False):
        each["frames_lost"] = lost
    return infos


def _info_of_maze(info: dict[str, Any], maze: int) -> dict[str, Any]:
    """Return one maze's entries of a vector info, in which "_key" marks the mazes with "key"."""
    return {
        key: values[maze]
        for key, values in info.items()
        if not key.startswith("_") and info[f"_{key}"][maze]
    }

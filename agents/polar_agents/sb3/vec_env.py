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
        self._lengths, self._returns = np.zeros(self.num_envs, np.int64), np.zeros(self.num_envs)

    @property
    def config(self) -> MazeConfig:
        return self.envs.config

    def set_level(
        self, ebn0_db: Any = None, esn0_db: Any = None, *, probability: Any = None
    ) -> None:
        self.envs.set_level(ebn0_db, esn0_db, probability=probability)

    def reset(self) -> np.ndarray:
        for maze, options in enumerate(self._options):
            if level := level_in(options):
                self.envs.set_level(**level, which=[maze])
        observations, info = self.envs.reset(seed=list(self._seeds))
        self.reset_infos = _running(info)
        self._reset_seeds()
        self._reset_options()
        self._lengths[:] = self._returns[:] = 0
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, terminated, truncated, info = self.envs.step(self._actions)
        ended = terminated | truncated
        self._lengths += 1
        self._returns += rewards
        infos = _running(info)
        for i in np.flatnonzero(ended):
            final = info["final_info"]
            self.reset_infos[i] = infos[i].copy()
            infos[i] |= {k: v[i] for k, v in final.items() if k[0] != "_" and final[f"_{k}"][i]}
            infos[i]["TimeLimit.truncated"] = not terminated[i]
            infos[i]["terminal_observation"] = info["final_obs"][i]
            infos[i]["episode"] = {"r": float(self._returns[i]), "l": int(self._lengths[i])}
        self._lengths[ended] = self._returns[ended] = 0
        return observations, rewards.astype(np.float32), ended, infos

    def action_masks(self) -> np.ndarray:
        return self.envs.action_masks()

    def get_images(self) -> Sequence[np.ndarray | None]:
        return self.envs.render() or [None] * self.num_envs

    def close(self) -> None:
        self.envs.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        values = self.envs.attributes(attr_name)
        return [values[i] for i in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        if attr_name not in LEVELS:
            raise fixed_setting(attr_name)
        self.envs.set_level(**{attr_name: value}, which=list(self._get_indices(indices)))

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        if indices is None:
            return list(self.envs.call(method_name, *args, **kwargs))
        return [method(*args, **kwargs) for method in self.get_attr(method_name, indices)]

    def env_is_wrapped(
        self, wrapper_class: type[gym.Wrapper], indices: VecEnvIndices = None
    ) -> list[bool]:
        """The infos report episodes as a `Monitor` does, which `evaluate_policy` asks about."""
        return [wrapper_class is Monitor for _ in self._get_indices(indices)]


def _is_same_step_maze(envs: Any) -> bool:
    return isinstance(envs, PolarMazeVectorEnv) and envs.autoreset_mode is AutoresetMode.SAME_STEP


def _running(info: dict[str, Any]) -> list[dict[str, Any]]:
    running, masks = Outcome.RUNNING, info["action_mask"]
    infos = [{"action_mask": m, "outcome": running, "TimeLimit.truncated": False} for m in masks]
    for each, lost in zip(infos, info.get("frames_lost", ()), strict=False):
        each["frames_lost"] = lost
    return infos

"""The native vector env behind Stable-Baselines3's own vector API."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from polar_gym import InputError, Outcome, PolarMazeVectorEnv
from polar_gym.checks import shown
from polar_gym.envs.config import MazeConfig
from polar_gym.envs.live_settings import Settings
from polar_gym.envs.vector_base import MazeBatch

_NUMBERS = ("frames_lost", "scenario", "ebn0_db")  # in the info of every step, if at all


class PolarMazeVecEnv(Settings, VecEnv):
    """The maze's fast vector env, with Stable-Baselines3's `VecEnv` interface.

    It needs no `Monitor` wrapper: the last info of an episode has its return and its length under
    the key "episode".

    Args:
        num_envs: The number of mazes. Or give a vector env of the maze or of a family, which
            `gym.make_vec` made with `autoreset_mode="SameStep"`.
        **settings: The maze's arguments, as for `gym.make_vec`.
    """

    def __init__(self, num_envs: int | MazeBatch = 1, **settings: Any) -> None:
        mode = settings.pop("autoreset_mode", AutoresetMode.SAME_STEP)
        if mode not in (AutoresetMode.SAME_STEP, AutoresetMode.SAME_STEP.value):
            raise InputError(f'autoreset_mode is {shown(mode)}; SB3 needs "SameStep", the default.')
        if not isinstance(num_envs, gym.vector.VectorEnv):
            self.envs: Any = PolarMazeVectorEnv(num_envs, mode, **settings)
        elif _is_same_step_maze(num_envs) and not settings:
            self.envs = num_envs
        else:
            raise InputError(
                f"Got {shown(num_envs)}; pass only an unwrapped env from gym.make_vec(..., "
                'autoreset_mode="SameStep"), or num_envs and the maze\'s arguments.'
            )
        envs = self.envs
        super().__init__(envs.num_envs, envs.single_observation_space, envs.single_action_space)
        self._lengths = np.zeros(self.num_envs, np.int64)  # of the episodes under way
        self._returns = np.zeros(self.num_envs)

    @property
    def config(self) -> MazeConfig:
        """The settings of the mazes."""
        return self.envs.config

    @property
    def offset_db(self) -> float:
        """What a family's first maze adds to each level. Setting it sets that of all mazes."""
        return self.envs.offset_db

    @offset_db.setter
    def offset_db(self, offset_db: float) -> None:
        self.set_attr("offset_db", offset_db)

    def _is_setting(self, name: str, value: Any) -> bool:
        return "envs" in vars(self) and self.envs._is_setting(name, value)

    def _read_setting(self, name: str) -> Any:
        return getattr(self.envs, name)

    def _change_setting(self, name: str, value: Any) -> None:
        setattr(self.envs, name, value)

    def set_level(
        self, ebn0_db: Any = None, esn0_db: Any = None, *, probability: Any = None
    ) -> None:
        """Set the noise level of every maze."""
        self.envs.set_level(ebn0_db, esn0_db, probability=probability)

    def reset(self) -> np.ndarray:
        """Start a new episode in every maze, with the seeds and the options that SB3 has stored."""
        for maze, options in enumerate(self._options):
            if options:
                self.envs.take_options(options, [maze])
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
        if "final_info" in info:
            self._report_ends(infos, info, terminated)
        return observations, rewards.astype(np.float32), ended, infos

    def _report_ends(self, infos: list[dict], info: dict[str, Any], terminated: np.ndarray) -> None:
        """Let the infos of the mazes that have restarted tell of the episodes that ended."""
        final, (ended,) = info["final_info"], info["_final_info"].nonzero()
        for i in ended.tolist():
            self.reset_infos[i] = infos[i]
            infos[i] = {
                "TimeLimit.truncated": not terminated[i],
                "terminal_observation": info["final_obs"][i],
                "episode": {"r": self._returns.item(i), "l": self._lengths.item(i)},
            }
        for key, values in final.items():
            if not key.startswith("_"):  # "_key" marks the mazes that have "key"
                for i in final[f"_{key}"].nonzero()[0].tolist():
                    infos[i][key] = values[i]
        self._lengths[ended] = 0
        self._returns[ended] = 0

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
        """Set the chosen mazes' noise level, or in a family their offset. No other can change."""
        self.envs.set_some(attr_name, value, list(self._get_indices(indices)))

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
    return isinstance(envs, MazeBatch) and envs.autoreset_mode is AutoresetMode.SAME_STEP


def _running_infos(info: dict[str, Any]) -> list[dict[str, Any]]:
    """Return SB3's list of infos from Gymnasium's dict of arrays, as if no episode had ended."""
    running = Outcome.RUNNING  # looked up once, since this runs at every step
    infos = [
        {"action_mask": mask, "outcome": running, "TimeLimit.truncated": False}
        for mask in info["action_mask"]
    ]
    for key in _NUMBERS:
        if key in info:
            for each, number in zip(infos, info[key].tolist(), strict=True):
                each[key] = number
    return infos

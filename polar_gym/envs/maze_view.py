"""One maze of a vector env, as its `call` and `get_attr` see it."""

from typing import Any

import numpy as np

from polar_gym.channel.levels import LEVELS, stated_level
from polar_gym.checks import InputError
from polar_gym.envs.config import MazeConfig
from polar_gym.envs.live_settings import LiveSettings, fixed_setting
from polar_gym.envs.maze_env import PolarMazeEnv
from polar_gym.envs.rules import COL, ROW, open_moves
from polar_gym.envs.whole_episodes import play_paths

_ONE_MAZE_ONLY = ("reset", "step", "close")


class MazeView(LiveSettings):
    """Answers as `PolarMazeEnv` would. What all the mazes share comes from the vector env."""

    metadata = PolarMazeEnv.metadata

    def __init__(self, envs: Any, index: int) -> None:
        self._envs = envs
        self._index = index
        self.observation_space = envs.single_observation_space
        self.action_space = envs.single_action_space

    def __getattr__(self, name: str) -> Any:
        if name in _ONE_MAZE_ONLY:
            raise InputError(f"{name} is not for one maze of a batch; use the vector env's own.")
        return getattr(vars(self).get("_envs"), name)

    @property
    def unwrapped(self) -> "MazeView":
        return self

    @property
    def config(self) -> MazeConfig:
        return self._envs._configs[self._index]

    @property
    def cell(self) -> tuple[int, int]:
        return tuple(self._envs._mazes.walkers[self._index, [ROW, COL]].tolist())

    @property
    def np_random_seed(self) -> int:
        return int(self._envs._upcoming()[self._index, 0]) % 2**64

    def action_masks(self) -> np.ndarray:
        return np.array(open_moves(self._envs._mazes.rules, *self.cell))

    def render(self) -> Any:
        return self._envs._picture(self._index)

    def set_level(
        self, ebn0_db: Any = None, esn0_db: Any = None, *, probability: Any = None
    ) -> None:
        self._envs.set_level(ebn0_db, esn0_db, [self._index], probability=probability)

    def play(
        self, paths: Any, seeds: Any, *, ebn0_db: Any = None, probability: Any = None
    ) -> tuple[np.ndarray, np.ndarray]:
        level = stated_level(ebn0_db, probability=probability)
        return play_paths(self.config, paths, seeds, level, self.meter)

    def has_wrapper_attr(self, name: str) -> bool:
        return name in _ONE_MAZE_ONLY or hasattr(self, name)

    def get_wrapper_attr(self, name: str) -> Any:
        return getattr(self, name)

    def set_wrapper_attr(self, name: str, value: Any, *, force: bool = True) -> bool:
        if name not in LEVELS:
            raise fixed_setting(name)
        self.set_level(**{name: value})
        return True

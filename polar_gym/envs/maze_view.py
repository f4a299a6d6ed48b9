"""One maze of a vector env, as its `call` and `get_attr` see it."""

from typing import Any

import numpy as np

from polar_gym.channel.levels import LEVELS, stated_level
from polar_gym.checks import InputError
from polar_gym.codes.scenario import Scenario
from polar_gym.envs.config import MazeConfig
from polar_gym.envs.live_settings import LiveSettings
from polar_gym.envs.maze_env import PolarMazeEnv
from polar_gym.envs.whole_episodes import play_paths
from polar_gym.envs.wrapper_hook import FIXED_SETTINGS

_ONE_MAZE_ONLY = ("reset", "step", "close")


class _View:
    """Answers as a single env would. What all the mazes share comes from the vector env."""

    metadata = PolarMazeEnv.metadata

    def __init__(self, envs: Any, index: int) -> None:
        self._envs = envs
        self._index = index
        self.observation_space = envs.single_observation_space
        self.action_space = envs.single_action_space

    def __getattr__(self, name: str) -> Any:
        if name in _ONE_MAZE_ONLY:
            raise InputError(
                f"{name} cannot be called on one maze of a batch; use the vector env's own {name}."
            )
        return getattr(vars(self).get("_envs"), name)

    @property
    def unwrapped(self) -> "_View":
        return self

    @property
    def cell(self) -> tuple[int, int]:
        return self._envs._mazes.cell(self._index)

    @property
    def np_random_seed(self) -> int:
        return int(self._envs._upcoming()[self._index, 0]) % 2**64

    def action_masks(self) -> np.ndarray:
        return self._envs.action_masks()[self._index]

    def render(self) -> Any:
        return self._envs._picture(self._index)

    def has_wrapper_attr(self, name: str) -> bool:
        return name in _ONE_MAZE_ONLY or hasattr(self, name)

    def get_wrapper_attr(self, name: str) -> Any:
        return getattr(self, name)

    def set_wrapper_attr(self, name: str, value: Any, *, force: bool = True) -> bool:
        self._envs.set_some(name, value, [self._index])
        return True


class MazeView(LiveSettings, _View):
    """Answers as `PolarMazeEnv` would."""

    @property
    def config(self) -> MazeConfig:
        return self._envs._configs[self._index]

    def set_level(
        self, ebn0_db: Any = None, esn0_db: Any = None, *, probability: Any = None
    ) -> None:
        self._envs.set_level(ebn0_db, esn0_db, [self._index], probability=probability)

    def play(
        self,
        paths: Any,
        seeds: Any,
        *,
        ebn0_db: Any = None,
        esn0_db: Any = None,
        probability: Any = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        level = stated_level(ebn0_db, esn0_db, probability)
        return play_paths(self.config, paths, seeds, level, self.meter)


class FamilyMazeView(_View):
    """Answers as `PolarMazeFamilyEnv` would."""

    def __getattr__(self, name: str) -> Any:
        if name in (*LEVELS, *FIXED_SETTINGS):
            return self._envs._mazes.config_of(self._index).setting(name)
        return super().__getattr__(name)

    @property
    def scenario(self) -> Scenario:
        return self._envs._mazes.scenario_of(self._index)

    @property
    def offset_db(self) -> float:
        return self._envs._draws.offsets_db.item(self._index)

    def set_offset(self, offset_db: float) -> None:
        self._envs.set_offset(offset_db, [self._index])

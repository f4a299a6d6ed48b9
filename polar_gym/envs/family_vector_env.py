"""Many mazes of a family behind `gym.make_vec`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode

from polar_gym import checks
from polar_gym.channel.meter import Meter
from polar_gym.envs import rendering
from polar_gym.envs.family_base import PlaysFamily, Request, checked_offset
from polar_gym.envs.family_draws import SHARE, Draws
from polar_gym.envs.family_env import PolarMazeFamilyEnv, family_spaces
from polar_gym.envs.live_settings import fixed_in_family
from polar_gym.envs.maze_view import FamilyMazeView
from polar_gym.envs.vector_base import MazeBatch
from polar_gym.envs.vector_step import Step
from polar_gym.envs.wrapper_hook import OFFSET


class PolarMazeFamilyVectorEnv(PlaysFamily, MazeBatch):
    """Many copies of `PolarMazeFamily-v0` that are stepped together.

    `gym.make_vec` makes it. It gives the same results as Gymnasium's `SyncVectorEnv` over single
    envs. It is seeded and reset as `PolarMazeVectorEnv` is, and only a seed's lowest 64 bits count.
    `reset` also takes the options `scenario` and `offset_db`.

    Args:
        num_envs, autoreset_mode, max_episode_steps: As for `PolarMazeVectorEnv`.
        shared_noise: Whether the i-th episodes of all mazes have the same scenario, noise level and
            noise.
        family, frames_per_episode, reward, offset_db, render_mode, observation: As for
            `PolarMazeFamilyEnv`.

    >>> envs = gym.make_vec("PolarMazeFamily-v0", num_envs=8, family="test")
    >>> envs.reset(seed=0)[0].shape
    (8, 20)
    """

    metadata = MazeBatch.metadata | {"render_modes": PolarMazeFamilyEnv.metadata["render_modes"]}
    _view = FamilyMazeView

    def __init__(
        self,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: str | None = None,
        max_episode_steps: int | None = None,
        shared_noise: bool = False,
        family: Any = "train",
        frames_per_episode: int = 1,
        reward: str = "share",
        offset_db: float = 0.0,
        observation: str = "context",
    ) -> None:
        count = checks.integer("num_envs", num_envs, 1)
        self._take_family(family, frames_per_episode, reward, observation, count)
        spaces = family_spaces(len(self.observation_names))
        super().__init__(
            count, autoreset_mode, render_mode, max_episode_steps, shared_noise, *spaces
        )
        self._draws = Draws(self.family, count)
        self.set_offset(offset_db)
        self._requests: dict[int, Request] = {}  # by maze, for the episode that is about to begin
        self._windows = [rendering.Window(self.metadata["render_fps"]) for _ in range(count)]

    @property
    def offset_db(self) -> float:
        """What is added to each level of the first maze. Setting it sets that of all mazes."""
        return self._draws.offsets_db.item(0)

    @offset_db.setter
    def offset_db(self, offset_db: float) -> None:
        self.set_offset(offset_db)

    def set_offset(self, offset_db: float, which: Sequence[int] | None = None) -> None:
        """Move the levels of all mazes, or of some, from their next episodes on."""
        self._draws.offsets_db[slice(None) if which is None else which] = checked_offset(offset_db)

    def set_some(self, name: str, value: Any, which: Sequence[int]) -> None:
        if name != OFFSET:
            raise fixed_in_family(name)
        self.set_offset(value, list(which))

    def take_options(self, options: Any, which: Sequence[int]) -> None:
        request, offset_db = self._checked_options(options, ["reset_mask"])
        if offset_db is not None:
            self.set_offset(offset_db, list(which))
        if request:
            self._requests |= dict.fromkeys(which, request)

    def _read_setting(self, name: str) -> Any:
        if name == "frames_per_episode":
            return self._mazes.frames
        raise AttributeError(f'Each maze has its own {name}; use get_attr("{name}").')

    def _pay(self, charge: Meter, episodes: int, steps: int) -> None:
        """Pay for one episode at a time, so that a budget ends where it does for single envs."""
        for _ in range(episodes):
            charge(self._mazes.frames, 1)
        charge(0, steps - episodes)

    def _draw(self, episodes: np.ndarray, which: np.ndarray) -> None:
        """Choose the next episodes of the listed mazes."""
        upcoming = self._upcoming()
        self._draws.take(episodes, which, upcoming)
        while self._requests:
            maze, request = self._requests.popitem()
            share = self._draws.latest(maze, upcoming)[SHARE]
            offset_db = self._draws.offsets_db.item(maze)
            episodes["place"][maze] = request.place
            episodes["drawn_db"][maze] = self._level_of(request, share, offset_db)

    def _advance(self, commands: np.ndarray, out: Step) -> tuple[int, int]:
        return self._mazes.advance(commands, self._step_limit, self._draw, out)

    def _running_info(self, out: Step) -> dict[str, np.ndarray]:
        info = super()._running_info(out)
        info["scenario"] = self._mazes.places()
        info["ebn0_db"] = self._mazes.episodes["level_db"].copy()
        return info

    def _play(self, commands: np.ndarray) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        results = super()._play(commands)
        if self.render_mode == "human":
            self.render()
        return results

    def _picture(self, maze: int) -> Any:
        return self._drawing(maze, self._windows[maze])

    def close_extras(self, **_: Any) -> None:
        for window in vars(self).get("_windows", ()):
            window.close()

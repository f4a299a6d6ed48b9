"""Many mazes behind `gym.make_vec`, stepped by one jitted call."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode

from polar_gym import checks
from polar_gym.channel.levels import LEVELS
from polar_gym.envs import rendering
from polar_gym.envs.live_settings import LiveSettings, fixed_setting, level_in
from polar_gym.envs.maze_env import PolarMazeEnv
from polar_gym.envs.maze_view import MazeView
from polar_gym.envs.mazes import Mazes
from polar_gym.envs.observations import OBSERVATIONS
from polar_gym.envs.vector_base import MazeBatch
from polar_gym.envs.vector_step import NO_STEP_LIMIT, Step, play_all
from polar_gym.envs.walk import VectorWalk, Walk, charge_nothing, restoring


class PolarMazeVectorEnv(LiveSettings, MazeBatch):
    """Many copies of `PolarMaze-v0` that are stepped by one compiled call.

    `gym.make_vec` makes it. It gives the same results as Gymnasium's `SyncVectorEnv` over single
    envs, only faster. `reset(seed=s)` seeds maze i with s + i, and `reset(options={"reset_mask":
    mask})` resets only some mazes. Even then, the info and `action_masks()` cover every maze.

    Args:
        num_envs: The number of mazes.
        autoreset_mode: When a finished maze restarts, as in Gymnasium. It is "NextStep", "SameStep"
            or "Disabled".
        max_episode_steps: Truncates episodes after this many steps, as in `gym.make`.
        shared_noise: Whether the i-th episodes of all mazes meet the same noise, so that their
            paths can be compared directly.
        render_mode: As for `PolarMazeEnv`.
        **settings: Any other arguments of `PolarMazeEnv`.

    >>> envs = gym.make_vec("PolarMaze-v0", num_envs=1024)
    >>> envs.reset(seed=0)[0].shape
    (1024, 2)
    """

    _view = MazeView

    def __init__(
        self,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: str | None = None,
        max_episode_steps: int | None = None,
        shared_noise: bool = False,
        **settings: Any,
    ) -> None:
        single = PolarMazeEnv(**settings)
        self.config = single.config
        self.n, self.k = single.n, single.k
        count = checks.integer("num_envs", num_envs, 1)
        self._mazes = Mazes(self.config, count)
        spaces = single.observation_space, single.action_space
        super().__init__(
            count, autoreset_mode, render_mode, max_episode_steps, shared_noise, *spaces
        )
        self._observer = OBSERVATIONS[self.config.observation](self.config.scenario)
        self._configs = [self.config] * count  # they differ in their levels at most
        self._kernel: Any = self._mazes.step_kernel(play_all)

    def set_level(
        self,
        ebn0_db: Any = None,
        esn0_db: Any = None,
        which: Sequence[int] | None = None,
        *,
        probability: Any = None,
    ) -> None:
        """Change the level of all mazes, or of some, from their next episodes on."""
        config = self.config.at(ebn0_db, esn0_db, probability)
        chosen = list(range(self.num_envs) if which is None else which)
        self._mazes.set_level(config, chosen)
        for maze in chosen:
            self._configs[maze] = config
        self.config = self._configs[0]

    def set_some(self, name: str, value: Any, which: Sequence[int]) -> None:
        if name not in LEVELS:
            raise fixed_setting(name)
        self.set_level(**{name: value}, which=which)

    def take_options(self, options: Any, which: Sequence[int]) -> None:
        if level := level_in(options, ["reset_mask"]):
            self.set_level(**level, which=which)

    def _advance(self, commands: np.ndarray, out: Step) -> tuple[int, int]:
        mazes, upcoming = self._mazes, self._upcoming()
        return self._kernel.call(
            (mazes.state, mazes.pool, commands, upcoming, self._step_limit, mazes.listed, out)
        )

    def _observations(self, out: Step, which: Any) -> np.ndarray:
        return self._observer.many(out.seen[which], lambda: self._mazes.moves(which))

    @contextmanager
    def without_noise(self) -> Iterator[Walk]:
        """Put a walk in the decoder's place, as `PolarMazeEnv.without_noise` does."""
        walk = VectorWalk(self.config.scenario, self._mazes)
        with restoring(self, "_mazes", "_kernel", "meter", "_step_limit"):
            self._mazes = self._kernel = walk
            self.meter = charge_nothing
            self._step_limit = NO_STEP_LIMIT
            yield walk

    def _picture(self, maze: int) -> Any:
        if self.render_mode is None:
            return None
        draw = rendering.as_text if self.render_mode == "ansi" else rendering.as_pixels
        return self._mazes.drawn_by(draw, maze)

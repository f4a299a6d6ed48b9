"""Many mazes behind `gym.make_vec`, stepped by one jitted call."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from polar_gym import checks
from polar_gym.channel import meter
from polar_gym.channel.levels import LEVELS
from polar_gym.channel.meter import Meter
from polar_gym.checks import InputError, shown
from polar_gym.envs import rendering, rules
from polar_gym.envs.generator import MazeRandom, first_episodes
from polar_gym.envs.live_settings import LiveSettings, fixed_setting, level_in
from polar_gym.envs.maze_env import PolarMazeEnv
from polar_gym.envs.maze_view import MazeView
from polar_gym.envs.mazes import Mazes
from polar_gym.envs.observations import OBSERVATIONS
from polar_gym.envs.rules import COL, LOST, NOT_STARTED, OUTCOME, ROW, RUNNING
from polar_gym.envs.vector_step import (
    AT_GOAL,
    CUT,
    ENDED,
    HAS_MASK,
    HAS_OUTCOME,
    HAS_SUCCESS,
    LOSSES,
    MAZE,
    SUCCEEDED,
    Step,
    play_all,
)
from polar_gym.envs.walk import VectorWalk, Walk, charge_nothing, restoring


class PolarMazeVectorEnv(LiveSettings, MazeRandom, VectorEnv[Any, Any, Any]):
    """Many mazes in one jitted call, with the results of `SyncVectorEnv` over single envs.

    `reset(seed=s)` seeds maze i with s + i, and `options={"reset_mask": mask}` resets some. Even
    then the info and `action_masks()` cover every maze.

    Args:
        num_envs: How many.
        autoreset_mode: "NextStep", "SameStep" or "Disabled".
        max_episode_steps: Truncates episodes, as in `gym.make`.
        shared_noise: The i-th episodes of all mazes meet the same frames.
        render_mode, **settings: As for `PolarMazeEnv`.

    >>> envs = gym.make_vec("PolarMaze-v0", num_envs=1024)
    >>> envs.reset(seed=0)[0].shape
    (1024, 2)
    """

    metadata = {  # noqa: RUF012
        "render_modes": ["ansi", "rgb_array"],
        "render_fps": PolarMazeEnv.metadata["render_fps"],
        "autoreset_mode": AutoresetMode.NEXT_STEP,
    }
    meter: Meter | None = None  # as in `PolarMazeEnv`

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
        self.num_envs = self._maze_count = checks.integer("num_envs", num_envs, 1)
        self._mazes: Any = Mazes(self.config, self.num_envs)  # or a `Walk`, as in the single env
        if not isinstance(autoreset_mode, AutoresetMode):
            modes = [mode.value for mode in AutoresetMode]
            autoreset_mode = checks.choice("autoreset_mode", autoreset_mode, modes)
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        if render_mode is not None:
            render_mode = checks.choice("render_mode", render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode
        self.single_observation_space = single.observation_space
        self.single_action_space = single.action_space
        self.observation_space = batch_space(single.observation_space, self.num_envs)
        self.action_space = batch_space(single.action_space, self.num_envs)
        self._observer = OBSERVATIONS[self.config.observation](self.n, self.k)
        self._step_limit = self.n + 1
        if max_episode_steps is not None and max_episode_steps != -1:  # -1 is Gymnasium's "none"
            limit = checks.integer("max_episode_steps", max_episode_steps, 1)
            self._step_limit = min(limit, self._step_limit)
        self.shared_noise = checks.flag("shared_noise", shared_noise)
        self._configs = [self.config] * self.num_envs  # they differ in their levels at most
        self._started = False
        self._kernel: Any = self._mazes.step_kernel(play_all)
        self._no_observations = np.empty(self.num_envs, object)

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Any, dict[str, Any]]:
        level = level_in(options, ["reset_mask"]) if options else {}
        chosen = self._reset_mask((options or {}).get("reset_mask"))
        seed = self._checked_seed(seed)
        if level:
            self.set_level(**level, which=np.flatnonzero(chosen).tolist())
        self._choose_noise(seed, chosen)
        self._started = True
        observations, *_, info = self._play(np.where(chosen, rules.BEGIN, rules.WAIT))
        return observations, info

    def _choose_noise(self, seed: int | list[Any], chosen: np.ndarray) -> None:
        """Seed the `chosen` mazes. The others go on with the noise that they had."""
        if isinstance(seed, int):
            before = self._upcoming()
            self._seed(seed)
            self._upcoming()[~chosen] = before[~chosen]
            return
        self._upcoming(afresh=bool(chosen.all()))
        seeds = [seed[0]] * self.num_envs if self.shared_noise else seed
        given = [i for i in np.flatnonzero(chosen).tolist() if seeds[i] is not None]
        if given:
            self.hold_noise()
            self._upcoming()[given] = first_episodes([seeds[i] for i in given])
            self._np_random_seed = -1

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

    def _checked_seed(self, seed: Any) -> int | list[Any]:
        """Return one seed for the whole env, or a list with a seed or None for each maze."""
        if seed is None:
            return [None] * self.num_envs
        if not isinstance(seed, Sequence | np.ndarray):
            return checks.seed(seed)
        if getattr(seed, "ndim", 1) != 1 or len(seed[: self.num_envs + 1]) != self.num_envs:
            raise InputError(f"seed is {shown(seed)}; give one seed, or {self.num_envs} of them.")
        return [None if each is None else checks.seed(each) for each in seed]

    def _reset_mask(self, mask: Any) -> np.ndarray:
        """Return which mazes a `reset` is for."""
        chosen = np.ones(self.num_envs, np.bool_) if mask is None else np.asarray(mask)
        if chosen.shape != (self.num_envs,) or chosen.dtype != np.bool_:
            raise InputError(f"reset_mask is {shown(mask)}; use {self.num_envs} booleans.")
        if not (self._started or chosen.all()):
            raise gym.error.ResetNeeded("The first reset() must reset every maze; drop reset_mask.")
        return chosen

    def step(self, actions: Any) -> tuple[Any, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        moves = self._checked_moves(actions)
        if charge := self.meter or meter.active:
            running = self.running()
            is_at_start = ~self.cells.any(axis=1)
            owe_frames = running & (is_at_start | self._mazes.unpaid)
            charge(int(owe_frames.sum()) * self.config.frames_per_episode, int(running.sum()))
            self._mazes.unpaid[:] = False
        return self._play(moves)

    def _checked_moves(self, actions: Any) -> np.ndarray:
        if not self._started:
            raise gym.error.ResetNeeded("No episode is running; call reset() before step().")
        moves = np.asarray(actions)
        if moves.shape != (self.num_envs,) or moves.dtype.kind not in "biu":
            raise InputError(
                f"actions has the shape {moves.shape} and type {moves.dtype}; use "
                f"{self.num_envs} integers."
            )
        if not 0 <= int(np.bitwise_or.reduce(moves)) <= 1:
            stray = moves[(moves != 0) & (moves != 1)][0]
            raise InputError(f"actions holds {stray}; use only 0 (down) and 1 (right).")
        if self.autoreset_mode is AutoresetMode.DISABLED and not self.running().all():
            raise gym.error.ResetNeeded(
                f"Maze {self.running().argmin()} has ended and autoreset is off; call "
                'reset(options={"reset_mask": terminated | truncated}) first.'
            )
        return moves.astype(np.int64)

    def _play(self, commands: np.ndarray) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        """Give the kernel a move, `BEGIN` or `WAIT` for each maze, and return as `step` does."""
        mazes = self._mazes
        same_step = self.autoreset_mode is AutoresetMode.SAME_STEP
        out = Step.blank(self.num_envs)
        arguments = mazes.state, commands, self._upcoming(), self._step_limit, same_step, out
        ended, at_goal = self._kernel.call(arguments)

        # Gymnasium pairs each key with a mask of the envs that have it.
        flags = out.flags
        info = {
            "action_mask": out.masks,
            "_action_mask": flags[HAS_MASK],
            "outcome": out.outcomes,
            "_outcome": flags[HAS_OUTCOME],
        }
        if self.config.frames_per_episode > 1:
            info["frames_lost"] = mazes.walkers[:, LOST].copy()
            info["_frames_lost"] = flags[HAS_MASK].copy()
        at_end = info  # where the keys of the episodes that have ended go
        if ended and same_step:
            at_end = self._move_to_final(info, out.finishes[:, :ended], flags[ENDED] | flags[CUT])
        if ended and (self._step_limit > self.n or flags[ENDED].any()):
            at_end["is_success"] = flags[SUCCEEDED]
            at_end["_is_success"] = flags[HAS_SUCCESS]
        if at_goal:
            at_end["info_set"] = mazes.info_sets(flags[AT_GOAL])
            at_end["_info_set"] = flags[AT_GOAL]
        observations = self._observer.many(out.cells, mazes.moves)
        return observations, out.rewards, flags[ENDED], flags[CUT], info

    def _move_to_final(self, info: dict, finishes: np.ndarray, ended: np.ndarray) -> dict[str, Any]:
        """Add "final_obs" and "final_info" for mazes that have restarted, and return the latter."""
        which = finishes[MAZE]
        cells = finishes[:MAZE].T.copy()
        last_seen = self._observer.many(cells, lambda: self._mazes.moves(which))
        observations = self._no_observations.copy()
        observations[which] = np.fromiter(last_seen, object)
        masks = np.zeros((self.num_envs, 2), np.int8)
        masks[which] = self._open_moves(cells)
        final = {
            "action_mask": masks,
            "_action_mask": ended.copy(),
            "outcome": info["outcome"],
            "_outcome": ended.copy(),
        }
        if "frames_lost" in info:
            final["frames_lost"] = np.zeros(self.num_envs, np.int64)
            final["frames_lost"][which] = finishes[LOSSES]
            final["_frames_lost"] = ended.copy()
        info["outcome"] = np.full(self.num_envs, RUNNING, np.int64)
        info["final_obs"] = observations
        info["_final_obs"] = ended.copy()
        info["final_info"] = final
        info["_final_info"] = ended.copy()
        return final

    @contextmanager
    def without_noise(self) -> Iterator[Walk]:
        """Put a walk in the decoder's place, as `PolarMazeEnv.without_noise` does."""
        walk = VectorWalk(self.config.scenario, self._mazes)
        with restoring(self, "_mazes", "_kernel", "meter", "_step_limit"):
            self._mazes = self._kernel = walk
            self.meter = charge_nothing
            self._step_limit = self.n + 1
            yield walk

    def _open_moves(self, cells: np.ndarray) -> np.ndarray:
        return np.column_stack(rules.open_moves(self._mazes.rules, *cells.T))

    def action_masks(self) -> np.ndarray:
        """Return the open moves as booleans, in the shape (num_envs, 2)."""
        return self._open_moves(self.cells)

    @property
    def cells(self) -> np.ndarray:
        """Each maze's (row, col)."""
        return self._mazes.walkers[:, [ROW, COL]]

    def running(self) -> np.ndarray:
        """Return which mazes are inside an episode."""
        walkers = self._mazes.walkers
        steps = walkers[:, ROW] + walkers[:, COL]
        return (walkers[:, OUTCOME] == RUNNING) & (steps < self._step_limit)

    def attributes(self, name: str) -> list[Any]:
        """Return what `name` would be on each maze, were it a single env. It calls no method."""
        return [getattr(MazeView(self, maze), name) for maze in range(self.num_envs)]

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """Return each maze's attribute of that name, or its result if it is a method."""
        if name == "action_masks":  # MaskablePPO asks at every step
            return tuple(self.action_masks(*args, **kwargs))
        return tuple(a(*args, **kwargs) if callable(a) else a for a in self.attributes(name))

    def get_attr(self, name: str) -> tuple[Any, ...]:
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        """Set the level. A list or a tuple holds one level or range for each maze."""
        if name not in LEVELS:
            raise fixed_setting(name)
        if not isinstance(values, list | tuple):
            self.set_level(**{name: values})
        elif len(values) == self.num_envs:
            for level in values:  # a bad one must change nothing
                self.config.at(**{name: level})
            for maze, level in enumerate(values):
                self.set_level(**{name: level}, which=[maze])
        else:
            raise InputError(f"values is {shown(values)}; give one, or a list of {self.num_envs}.")

    def render(self) -> tuple[Any, ...] | None:
        return tuple(map(self._picture, range(self.num_envs))) if self.render_mode else None

    def _picture(self, maze: int) -> Any:
        if self.render_mode is None:
            return None
        if (outcome := int(self._mazes.walkers[maze, OUTCOME])) == NOT_STARTED:
            raise gym.error.ResetNeeded("There is nothing to draw yet; call reset() first.")
        draw = rendering.as_text if self.render_mode == "ansi" else rendering.as_pixels
        return draw(self.n, self.k, self._mazes.path(maze), outcome)

"""Gymnasium's vector API over a batch of mazes, which kernels step together."""

from collections.abc import Callable, Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from polar_gym import checks
from polar_gym.channel import meter
from polar_gym.channel.meter import Meter
from polar_gym.checks import InputError, shown
from polar_gym.envs import rules
from polar_gym.envs.generator import MazeRandom, first_episodes
from polar_gym.envs.maze_env import PolarMazeEnv
from polar_gym.envs.rules import COL, LOST, OUTCOME, ROW, RUNNING
from polar_gym.envs.vector_step import AT_GOAL, CUT, ENDED, NO_STEP_LIMIT, SUCCEEDED, Step

_ALL = slice(None)


class MazeBatch(MazeRandom, VectorEnv[Any, Any, Any]):
    """Seeds, resets, meters and reports. A subclass has the `_mazes`, and says how they move."""

    metadata = {  # noqa: RUF012
        "render_modes": ["ansi", "rgb_array"],
        "render_fps": PolarMazeEnv.metadata["render_fps"],
        "autoreset_mode": AutoresetMode.NEXT_STEP,
    }
    meter: Meter | None = None  # as in `PolarMazeEnv`
    _mazes: Any  # `Walkers`, or a `Walk` in their place
    _view: Callable[[Any, int], Any]  # makes one maze look like a single env

    def __init__(
        self,
        num_envs: int,
        autoreset_mode: AutoresetMode | str,
        render_mode: str | None,
        max_episode_steps: int | None,
        shared_noise: bool,
        observation_space: gym.Space,
        action_space: gym.Space,
    ) -> None:
        self.num_envs = self._maze_count = num_envs
        if not isinstance(autoreset_mode, AutoresetMode):
            modes = [mode.value for mode in AutoresetMode]
            autoreset_mode = checks.choice("autoreset_mode", autoreset_mode, modes)
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        if render_mode is not None:
            render_mode = checks.choice("render_mode", render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode
        self.single_observation_space = observation_space
        self.single_action_space = action_space
        self.observation_space = batch_space(observation_space, num_envs)
        self.action_space = batch_space(action_space, num_envs)
        self._step_limit = NO_STEP_LIMIT
        if max_episode_steps is not None and max_episode_steps != -1:  # -1 is Gymnasium's "none"
            limit = checks.integer("max_episode_steps", max_episode_steps, 1)
            self._step_limit = min(limit, NO_STEP_LIMIT)
        self.shared_noise = checks.flag("shared_noise", shared_noise)
        self._started = False
        self._every_maze = np.ones(num_envs, np.bool_)

    def set_some(self, name: str, value: Any, which: Sequence[int]) -> None:
        """Change a setting of the listed mazes, from their next episodes on."""
        raise NotImplementedError

    def take_options(self, options: Any, which: Sequence[int]) -> None:
        """Carry out the options of `reset` for the listed mazes, which are about to be reset."""
        raise NotImplementedError

    def _advance(self, commands: np.ndarray, out: Step) -> tuple[int, int]:
        """Carry out each maze's command. Return how many episodes ended, and how many at the goal.

        A maze whose episode is over begins the next one, unless it is told to wait.
        """
        raise NotImplementedError

    def _observations(self, out: Step, which: Any) -> np.ndarray:
        """Return what the chosen mazes show after a step."""
        raise NotImplementedError

    def _picture(self, maze: int) -> Any:
        raise NotImplementedError

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Any, dict[str, Any]]:
        chosen = self._reset_mask(options.get("reset_mask") if isinstance(options, dict) else None)
        seed = self._checked_seed(seed)
        if options:
            self.take_options(options, np.flatnonzero(chosen).tolist())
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
            self._pay(charge, int(owe_frames.sum()), int(running.sum()))
            self._mazes.unpaid[:] = False
        return self._play(moves)

    def _pay(self, charge: Meter, episodes: int, steps: int) -> None:
        """Tell a meter of the steps to come, and of the frames of the episodes that they begin."""
        charge(episodes * self._mazes.frames, steps)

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
        """Give each maze a move, `BEGIN` or `WAIT`, and return as `step` does."""
        out = self._mazes.blank_step()
        ended, at_goal = self._advance(commands, out)
        terminated, truncated = out.flags[ENDED], out.flags[CUT]

        # Gymnasium pairs each key with a mask of the envs that have it.
        at_end = {}
        if ended and (self._step_limit == NO_STEP_LIMIT or terminated.any()):
            at_end["is_success"] = out.flags[SUCCEEDED]
            at_end["_is_success"] = terminated.copy()
        if at_goal:
            at_end["info_set"] = self._mazes.info_sets(out.flags[AT_GOAL])
            at_end["_info_set"] = out.flags[AT_GOAL]
        if ended and self.autoreset_mode is AutoresetMode.SAME_STEP:
            at_end = self._restart(terminated | truncated, out, at_end)
        info = {}
        for key, values in self._running_info(out).items():
            info[key] = values
            info[f"_{key}"] = self._every_maze.copy()
        return self._observations(out, _ALL), out.rewards, terminated, truncated, info | at_end

    def _running_info(self, out: Step) -> dict[str, np.ndarray]:
        """Return the entries of the info that every maze has at every step."""
        info = {"action_mask": out.masks, "outcome": out.outcomes}
        if self._mazes.frames > 1:
            info["frames_lost"] = self._mazes.walkers[:, LOST].copy()
        return info

    def _restart(self, is_over: np.ndarray, out: Step, at_end: dict[str, Any]) -> dict[str, Any]:
        """Begin these mazes' next episodes in `out`. Return the info's entries on the last ones."""
        (which,) = is_over.nonzero()
        last_seen = np.empty(self.num_envs, object)
        last_seen[which] = np.fromiter(self._observations(out, which), object, len(which))
        final = {}
        for key, values in self._running_info(out).items():
            final[key] = np.zeros(values.shape, values.dtype)
            final[key][which] = values.take(which, axis=0)
            final[f"_{key}"] = is_over.copy()
        self._advance(np.where(is_over, rules.BEGIN, rules.WAIT), out)
        out.outcomes[which] = RUNNING
        return {
            "final_obs": last_seen,
            "_final_obs": is_over.copy(),
            "final_info": final | at_end,
            "_final_info": is_over,
        }

    def action_masks(self) -> np.ndarray:
        """Return the open moves as booleans, in the shape (num_envs, 2)."""
        return self._mazes.open_moves()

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
        return [getattr(self._view(self, maze), name) for maze in range(self.num_envs)]

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """Return each maze's attribute of that name, or its result if it is a method."""
        if name == "action_masks":  # MaskablePPO asks at every step
            return tuple(self.action_masks(*args, **kwargs))
        return tuple(a(*args, **kwargs) if callable(a) else a for a in self.attributes(name))

    def get_attr(self, name: str) -> tuple[Any, ...]:
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        """Set the level, or a family's offset. A list or a tuple holds a value for each maze."""
        if not isinstance(values, list | tuple):
            self.set_some(name, values, range(self.num_envs))
            return
        for value in values[: self.num_envs]:  # a bad one must change nothing
            self.set_some(name, value, [])
        if len(values) != self.num_envs:
            raise InputError(f"values is {shown(values)}; give one, or a list of {self.num_envs}.")
        for maze, value in enumerate(values):
            self.set_some(name, value, [maze])

    def render(self) -> tuple[Any, ...] | None:
        return tuple(map(self._picture, range(self.num_envs))) if self.render_mode else None

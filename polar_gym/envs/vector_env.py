"""Many mazes behind `gym.make_vec`, stepped by one jitted call."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from polar_gym import checks
from polar_gym.checks import InputError, shown
from polar_gym.decoding.vectors import Layout
from polar_gym.envs import rendering, rules
from polar_gym.envs.maze_env import PolarMazeEnv
from polar_gym.envs.mazes import Mazes
from polar_gym.envs.observations import OBSERVATIONS
from polar_gym.envs.rules import COL, DECODED, NOT_STARTED, OUTCOME, ROW, RUNNING, Rules
from polar_gym.jit import kernel

_BEGIN, _WAIT = -1, -2  # what the kernel takes besides the two actions
_OUTCOME_NAMES = np.array([None, *rules.OUTCOME_NAMES[1:]], object)


class PolarMazeVectorEnv(VectorEnv[Any, Any, Any]):
    """`num_envs` copies of `PolarMazeEnv`, whose other arguments it takes.

    It behaves as `SyncVectorEnv` over single envs does, in each `autoreset_mode`:
    `reset(seed=s)` seeds maze i with s + i, and `options={"reset_mask": mask}` resets some.
    Mazes that are given the same seed see the same noise.
    """

    metadata = {  # noqa: RUF012
        "render_modes": ["ansi", "rgb_array"],
        "render_fps": PolarMazeEnv.metadata["render_fps"],
        "autoreset_mode": AutoresetMode.NEXT_STEP,
    }

    def __init__(
        self,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: str | None = None,
        **settings: Any,
    ) -> None:
        single = PolarMazeEnv(**settings)
        self.config, self.n, self.k = single.config, single.n, single.k
        self.num_envs = checks.integer("num_envs", num_envs, 1)
        self._mazes = Mazes(self.config, self.num_envs)
        if not isinstance(autoreset_mode, AutoresetMode):
            checks.choice("autoreset_mode", autoreset_mode, [mode.value for mode in AutoresetMode])
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        if render_mode is not None:
            checks.choice("render_mode", render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode
        self.single_observation_space = single.observation_space
        self.single_action_space = single.action_space
        self.observation_space = batch_space(single.observation_space, self.num_envs)
        self.action_space = batch_space(single.action_space, self.num_envs)
        self._observer = OBSERVATIONS[self.config.observation](self.n, self.k)
        self._started = False

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        chosen = self._reset_mask((options or {}).get("reset_mask"))
        seeds = self._seeds(seed)
        if not self._started:
            self._mazes.seed(np.arange(self.num_envs), self._fresh_seeds())
        given = [i for i in np.flatnonzero(chosen).tolist() if seeds[i] is not None]
        self._mazes.seed(np.array(given, np.intp), [seeds[i] for i in given])
        self._started = True
        cells, masks, *_ = self._play(np.where(chosen, _BEGIN, _WAIT))
        info = {"action_mask": masks, "_action_mask": np.ones(self.num_envs, np.bool_)}
        return self._observer.many(cells, self._mazes.moves), info

    def _fresh_seeds(self) -> list[int]:
        return self.np_random.integers(2**63, size=self.num_envs).tolist()

    def _seeds(self, seed: Any) -> Sequence[Any]:
        if seed is None:
            return [None] * self.num_envs
        if not isinstance(seed, Sequence | np.ndarray):
            first = checks.seed(seed)
            super().reset(seed=first)
            return range(first, first + self.num_envs)
        if np.shape(seed) != (self.num_envs,):
            raise InputError(f"seed is {shown(seed)}; give one seed, or {self.num_envs} of them.")
        return [None if each is None else checks.seed(each) for each in seed]

    def _reset_mask(self, mask: Any) -> np.ndarray:
        chosen = np.ones(self.num_envs, np.bool_) if mask is None else np.asarray(mask)
        if chosen.shape != (self.num_envs,) or chosen.dtype != np.bool_:
            raise InputError(f"reset_mask is {shown(mask)}; use {self.num_envs} booleans.")
        if not (self._started or chosen.all()):
            raise gym.error.ResetNeeded("The first reset() must reset every maze; drop reset_mask.")
        return chosen

    def step(self, actions: Any) -> tuple[Any, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        cells, masks, final_cells, outcomes, rewards = self._play(self._checked(actions))
        ended = outcomes != RUNNING
        info: dict[str, Any] = {
            "action_mask": masks,
            "_action_mask": np.ones(self.num_envs, np.bool_),
        }
        if ended.any():
            info |= self._endings(ended, outcomes, final_cells)
        observations = self._observer.many(cells, self._mazes.moves)
        return observations, rewards, ended, np.zeros(self.num_envs, np.bool_), info

    def _checked(self, actions: Any) -> np.ndarray:
        if not self._started:
            raise gym.error.ResetNeeded("No episode is running; call reset() before step().")
        moves = np.asarray(actions)
        if moves.shape != (self.num_envs,) or moves.dtype.kind not in "biu":
            raise InputError(
                f"actions has the shape {moves.shape} and type {moves.dtype}; use "
                f"{self.num_envs} integers."
            )
        moves = moves.astype(np.int64)
        if moves.view(np.uint64).max() > 1:
            stray = moves[moves.view(np.uint64).argmax()]
            raise InputError(f"actions holds {stray}; use only 0 (down) and 1 (right).")
        if self.autoreset_mode is AutoresetMode.DISABLED and not self.running().all():
            raise gym.error.ResetNeeded(
                f"Maze {self.running().argmin()} has ended and autoreset is off; call "
                'reset(options={"reset_mask": terminated}) first.'
            )
        return moves

    def _play(self, commands: np.ndarray) -> tuple[np.ndarray, ...]:
        count, mazes = self.num_envs, self._mazes
        results = (
            np.empty((count, 2), np.int64),
            np.empty((count, 2), np.int8),
            np.empty((count, 2), np.int64),
            np.empty(count, np.int8),
            np.empty(count, np.float64),
        )
        same_step = self.autoreset_mode is AutoresetMode.SAME_STEP
        state = (mazes.walkers, mazes.moves, mazes.memory)
        kernel(_play_all, mazes.layout)(mazes.rules, state, commands, same_step, results)
        return results

    def _endings(self, ended: np.ndarray, outcomes: np.ndarray, cells: np.ndarray) -> dict[str, Any]:
        """The last step's info. Gymnasium pairs each key with a mask of the envs that have it."""
        which, moves = np.flatnonzero(ended), self._mazes.moves
        names = np.empty(self.num_envs, object)
        names[which] = _OUTCOME_NAMES[outcomes[which]]
        info = {"outcome": names, "_outcome": ended.copy()}
        info |= {"is_success": outcomes == DECODED, "_is_success": ended.copy()}
        at_goal = ended & (cells[:, 0] + cells[:, 1] == self.n)
        if at_goal.any():
            info_sets = np.zeros((self.num_envs, self.k), np.int64)
            positions = np.flatnonzero(moves[at_goal].view(np.bool_)) & (self.n - 1)
            info_sets[at_goal] = positions.reshape(-1, self.k)
            info |= {"info_set": info_sets, "_info_set": at_goal}
        if self.autoreset_mode is not AutoresetMode.SAME_STEP:
            return info
        final = np.empty(self.num_envs, object)
        final[which] = np.fromiter(self._observer.many(cells[which], moves[which]), object)
        masks = (self._open_moves(cells) & ended[:, None]).astype(np.int8)
        info |= {"action_mask": masks, "_action_mask": ended.copy()}
        return {
            "final_obs": final,
            "_final_obs": ended.copy(),
            "final_info": info,
            "_final_info": ended.copy(),
        }

    def _open_moves(self, cells: np.ndarray) -> np.ndarray:
        return np.column_stack(rules.open_moves(self.n, self.k, *cells.T[:2]))

    def action_masks(self) -> np.ndarray:
        """The open moves as booleans, (num_envs, 2)."""
        return self._open_moves(self._mazes.walkers[:, [ROW, COL]])

    @property
    def cells(self) -> np.ndarray:
        """Each maze's (row, col)."""
        return self._mazes.walkers[:, [ROW, COL]]

    def running(self) -> np.ndarray:
        """Which mazes are inside an episode."""
        return self._mazes.walkers[:, OUTCOME] == RUNNING

    def render(self) -> tuple[Any, ...] | None:
        if self.render_mode is None:
            return None
        outcomes = self._mazes.walkers[:, OUTCOME].tolist()
        if NOT_STARTED in outcomes:
            raise gym.error.ResetNeeded("There is nothing to draw yet; call reset() first.")
        draw = rendering.as_text if self.render_mode == "ansi" else rendering.as_pixels
        return tuple(draw(self.n, self.k, self._mazes.path(i), o) for i, o in enumerate(outcomes))


def _play_all(
    layout: Layout, settings: tuple, state: tuple, commands: np.ndarray, same_step: bool, out: tuple
) -> None:
    maze = Rules(*settings)
    walkers, moves, memory = state
    cells, masks, final_cells, outcomes, rewards = out
    for i in range(commands.size):
        walker, outcome = walkers[i], RUNNING
        restart = commands[i] == _BEGIN or (commands[i] != _WAIT and walker[OUTCOME] != RUNNING)
        if commands[i] >= 0 and not restart:
            outcome = rules.advance(layout, maze, walker, moves[i], memory[i], commands[i])
            restart = same_step and outcome != RUNNING
        outcomes[i], rewards[i] = outcome, rules.reward(outcome)
        final_cells[i, 0], final_cells[i, 1] = walker[ROW], walker[COL]
        if restart:
            rules.begin(layout, maze, walker, memory[i])
        cells[i, 0], cells[i, 1] = walker[ROW], walker[COL]
        masks[i, 0], masks[i, 1] = rules.open_moves(maze.n, maze.k, walker[ROW], walker[COL])

"""Lends an env out for one episode without noise, and gives it back as it was.

The env's own objects play, so a wrapper or a policy that refers to them sees that episode. For
the time being each wrapper holds a copy of its state, and each maze answers from a `Walk`.
"""

import copy
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import gymnasium as gym
import numpy as np

from polar_gym.checks import InputError, shown
from polar_gym.envs import rules
from polar_gym.envs.maze_env import PolarMazeEnv
from polar_gym.envs.observations import OBSERVATIONS
from polar_gym.envs.vector_env import PolarMazeVectorEnv

# These write files, draw or check, and change nothing that a policy sees. They sit out.
_ONLOOKERS = (
    "DataCollector",
    "HumanRendering",
    "Monitor",
    "PassiveEnvChecker",
    "RecordVideo",
    "RenderCollection",
    "VecMonitor",
    "VecVideoRecorder",
)


class Walk:
    """A maze without noise, whose `path` is set at the goal.

    It never reports the end, so that no wrapper logs an episode or starts another.
    """

    def __init__(self, maze: PolarMazeEnv | PolarMazeVectorEnv) -> None:
        self.maze, self.n, self.k = maze, maze.n, maze.k
        self._rules = maze._mazes.rules
        self.path: list[int] | None = None
        self._observer = OBSERVATIONS[maze.config.observation](self.n, self.k)
        self._moves, self.cell = np.zeros(self.n, np.uint8), (0, 0)

    def reset(self, **_: Any) -> tuple[Any, dict[str, Any]]:
        return self._enter(0, 0)

    def step(self, action: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        row, col = self.cell
        if self.path is None:
            move = self._moves[row + col] = rules.legal_move(
                self._rules, row, col, _checked(action)
            )
            row, col = row + 1 - move, col + move
        if row + col == self.n:
            self.path = self._moves.tolist()
        observation, info = self._enter(row, col)
        return observation, 0.0, False, False, info

    def _enter(self, row: int, col: int) -> tuple[Any, dict[str, Any]]:
        self.cell = vars(self.maze)["cell"] = row, col
        mask = np.array(rules.open_moves(self._rules, row, col), np.int8)
        info = {"action_mask": mask, "outcome": np.int64(rules.RUNNING)}
        if self.maze.config.frames_per_episode > 1:
            info["frames_lost"] = np.int64(0)
        return self._observer.one(row, col, lambda: self._moves), info

    def render(self) -> None:
        raise InputError("A wrapper renders the maze; pass the env without that wrapper.")


class _VectorWalk(Walk):
    """All the mazes of a native vector env, on one path."""

    maze: PolarMazeVectorEnv

    def step(self, action: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        if (np.asarray(action) != action[0]).any():
            raise paths_differ()
        observations, *scalars, info = super().step(action[0])
        rewards, terminated, truncated = (np.full(self.maze.num_envs, each) for each in scalars)
        return observations, rewards, terminated, truncated, info

    def _enter(self, row: int, col: int) -> tuple[Any, dict[str, Any]]:
        observation, info = super()._enter(row, col)
        self.maze._mazes.walkers[:, [rules.ROW, rules.COL]] = row, col
        info |= {f"_{name}": np.True_ for name in info}
        return self._batch(observation), {name: self._batch(each) for name, each in info.items()}

    def _batch(self, value: Any) -> np.ndarray:
        return np.repeat(value[None], self.maze.num_envs, axis=0)


def paths_differ() -> InputError:
    return InputError(
        "The wrappers lead the policy down different paths in different mazes; pass one of them."
    )


def _checked(action: Any) -> int:
    value = action.item() if hasattr(action, "item") and np.prod(action.shape) == 1 else action
    if not isinstance(value, int) or value not in (0, 1):
        raise InputError(f"The policy returned {shown(action)}; return just the integer 0 or 1.")
    return int(value)


@contextmanager
def rehearsal(env: Any, seed: int) -> Iterator[list[Walk]]:
    """Gives a `Walk` for each maze under `env`. `seed` is for wrappers that draw at random."""
    layers = {id(layer): layer for layer in _layers(env)}
    saved = [dict(vars(layer)) for layer in layers.values()]
    copies, walks = dict(layers), []  # a copied attribute still refers to the real layers
    try:
        for layer in layers.values():
            if isinstance(layer, PolarMazeEnv | PolarMazeVectorEnv):
                walks.append(_replace_maze(layer, seed))
            elif type(layer).__name__ in _ONLOOKERS:
                _bypass(layer)
            else:
                _copy_state(layer, copies)
        yield walks
    finally:
        for layer, state in zip(layers.values(), saved, strict=True):
            vars(layer).clear()
            vars(layer).update(state)


def _inner(layer: Any) -> list[Any]:
    """What a wrapper or a vector env of Gymnasium or Stable-Baselines3 holds."""
    state = getattr(layer, "__dict__", {})
    inner = next((state[name] for name in ("env", "venv", "envs") if name in state), None)
    if inner is not None:
        return inner if isinstance(inner, list) else [inner]
    if "processes" in state:
        raise InputError(
            f"{type(layer).__name__} keeps its mazes in other processes; pass a local env with "
            "the same wrappers and their statistics."
        )
    raise InputError(f'env is {shown(layer)}; use gym.make("PolarMaze-v0", ...).')


def _layers(env: Any) -> Iterator[Any]:
    """Innermost first."""
    if not isinstance(env, PolarMazeEnv | PolarMazeVectorEnv):
        for inner in _inner(env):
            yield from _layers(inner)
    yield env


def _replace_maze(maze: PolarMazeEnv | PolarMazeVectorEnv, seed: int) -> Walk:
    walk = Walk(maze)
    if isinstance(maze, gym.vector.VectorEnv):
        walk, maze._mazes = _VectorWalk(maze), copy.copy(maze._mazes)
        maze._mazes.walkers = maze._mazes.walkers.copy()
    generator = np.random.default_rng(seed)
    vars(maze).update(reset=walk.reset, step=walk.step, render=walk.render, _np_random=generator)
    return walk


def _bypass(wrapper: Any) -> None:
    (inner,) = _inner(wrapper)
    for name in ("reset", "step", "step_async", "step_wait"):
        if hasattr(type(inner), name):
            vars(wrapper)[name] = getattr(inner, name)


def _copy_state(wrapper: Any, copies: dict[int, Any]) -> None:
    state = vars(wrapper)
    for name, value in state.items():
        with suppress(TypeError, RuntimeError, ValueError):  # files and locks are shared
            state[name] = copy.deepcopy(value, copies)
    for switch in ("_update_running_mean", "training"):  # of Gymnasium's normalisers, and SB3's
        if switch in state:
            state[switch] = False

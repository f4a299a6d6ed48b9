"""Lends an env out for one episode without noise, and gives it back as it was.

The env's own objects and methods play, so a subclass, a wrapper or a policy that refers to them
sees that episode. Meanwhile each holds a copy of its state, and a `Walk` replaces the decoder.
"""

import copy
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from polar_gym.checks import InputError, shown
from polar_gym.codes.scenario import Scenario
from polar_gym.envs import rules
from polar_gym.envs.family_env import PolarMazeFamilyEnv
from polar_gym.envs.maze_env import PolarMazeEnv
from polar_gym.envs.vector_env import PolarMazeVectorEnv
from polar_gym.envs.vector_step import HAS_MASK, HAS_OUTCOME

_Innermost = PolarMazeEnv | PolarMazeVectorEnv | PolarMazeFamilyEnv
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
    """Stands in for an env's `Mazes` and its kernel. The moves are `taken` once it is at the goal.

    It never reports the end, so that no wrapper logs an episode or starts another.
    """

    state = None

    def __init__(self, maze: PolarMazeEnv | PolarMazeVectorEnv) -> None:
        self.scenario, self.rules = maze.config.scenario, maze._mazes.rules
        self.walkers, self.unpaid = np.zeros_like(maze._mazes.walkers), maze._mazes.unpaid.copy()
        self.taken: list[int] | None = None
        self._moves, self._cell = np.zeros(maze.n, np.uint8), (0, 0)

    def call(self, arguments: tuple[Any, ...]) -> tuple[Any, ...]:
        down, right = self._advance(arguments[1])
        return *self._cell, rules.RUNNING, down + 2 * right, 0.0

    def _advance(self, command: int) -> tuple[bool, bool]:
        """Returns the open moves."""
        row, col = (0, 0) if command == rules.BEGIN else self._cell
        if command != rules.BEGIN and self.taken is None:
            move = self._moves[row + col] = rules.legal_move(self.rules, row, col, command)
            row, col = row + 1 - move, col + move
        if row + col == len(self._moves):
            self.taken = self._moves.tolist()
        self._cell = row, col
        return rules.open_moves(self.rules, row, col)

    def moves(self, which: Any = None) -> np.ndarray:
        return self._moves

    def set_level(self, *_: Any) -> None:
        pass


class _VectorWalk(Walk):
    """All the mazes of a native vector env, on one path."""

    def call(self, arguments: tuple[Any, ...]) -> tuple[Any, ...]:
        _, commands, *_, out = arguments
        if (commands != commands[0]).any():
            raise paths_differ()
        out.masks[:] = self._advance(int(commands[0]))
        out.cells[:] = self.walkers[:, [rules.ROW, rules.COL]] = self._cell
        out.flags[[HAS_MASK, HAS_OUTCOME]] = True
        return 0, 0


def paths_differ() -> InputError:
    return InputError(
        "The wrappers lead the policy down different paths in different mazes; pass one of them."
    )


@contextmanager
def rehearsal(env: Any, seed: int, scenario: Scenario | None) -> Iterator[list[Walk]]:
    """Gives a `Walk` for each maze under `env`. `seed` is for wrappers that draw at random.

    A family plays the `scenario`, which no other env takes.
    """
    layers = {id(layer): layer for layer in _layers(env)}
    saved = [dict(vars(layer)) for layer in layers.values()]
    copies, walks = dict(layers), []  # a copied attribute still refers to the real layers
    try:
        for layer in layers.values():
            if isinstance(layer, _Innermost):
                walks.append(_replace_decoder(_maze_of(layer, scenario, copies), seed, copies))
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
    if not isinstance(env, _Innermost):
        for inner in _inner(env):
            yield from _layers(inner)
    yield env


def _maze_of(
    env: _Innermost, scenario: Scenario | None, copies: dict[int, Any]
) -> PolarMazeEnv | PolarMazeVectorEnv:
    if not isinstance(env, PolarMazeFamilyEnv):
        if scenario is not None:
            raise InputError("This env has one scenario, its own; leave scenario out.")
        return env
    if scenario is None:
        raise InputError("A family has a code for each scenario; give scenario=pg.Scenario(...).")
    maze = env.keep_to(scenario)
    copies |= {id(maze): maze, id(env.family): env.family}
    _copy_state(env, copies)
    vars(env).update(render_mode=None, render=_no_render)
    return maze


def _replace_decoder(
    maze: PolarMazeEnv | PolarMazeVectorEnv, seed: int, copies: dict[int, Any]
) -> Walk:
    walk = Walk(maze) if isinstance(maze, PolarMazeEnv) else _VectorWalk(maze)
    copies[id(walk)] = walk
    vars(maze).update(_mazes=walk, _kernel=walk, _step_limit=maze.n + 1, meter=lambda *_: None)
    _copy_state(maze, copies)
    vars(maze).update(_np_random=np.random.default_rng(seed), render_mode=None, render=_no_render)
    return walk


def _no_render() -> None:
    raise InputError("A wrapper renders the maze; pass the env without that wrapper.")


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

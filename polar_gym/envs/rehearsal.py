"""Makes a copy of an env and its wrappers, on which a policy can play one episode without noise.

The copy takes all the steps, so the env stays as it was. Meanwhile the maze itself shows the copy's
cell and open moves, for a policy that asks the env for its masks.
"""

import copy
import inspect
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from polar_gym import checks
from polar_gym.checks import InputError, shown
from polar_gym.codes.scenario import Scenario
from polar_gym.envs.family_base import PlaysFamily
from polar_gym.envs.family_env import PolarMazeFamilyEnv
from polar_gym.envs.family_vector_env import PolarMazeFamilyVectorEnv
from polar_gym.envs.maze_env import PolarMazeEnv
from polar_gym.envs.vector_env import PolarMazeVectorEnv
from polar_gym.envs.walk import Walk
from polar_gym.envs.wrapper_hook import is_users_own

_Maze = PolarMazeEnv | PolarMazeVectorEnv | PolarMazeFamilyEnv | PolarMazeFamilyVectorEnv
# These wrappers write files, draw or check, and change nothing that a policy sees. A copy has none.
_RECORDERS = (
    "DataCollector",
    "HumanRendering",
    "Monitor",
    "PassiveEnvChecker",
    "RecordVideo",
    "RenderCollection",
    "VecMonitor",
    "VecVideoRecorder",
)
_SWITCHES = {  # what a copy has in place of these attributes
    "_update_running_mean": False,  # Gymnasium's normalisers keep their statistics
    "training": False,  # and so does Stable-Baselines3's
    "closed": True,  # or a vector env would close the files that it shares when it is deleted
}


class Rehearsal(NamedTuple):
    """The copy of an env, and the walk of each maze under it."""

    env: Any
    walks: list[Walk]


@contextmanager
def rehearsal(env: Any, seed: int, scenario: Scenario | None) -> Iterator[Rehearsal]:
    """Give a copy of `env` without noise. `seed` is for wrappers that draw at random.

    A family's env plays the `scenario`, which no other env takes.
    """
    layers = list(_layers(env))
    mazes = [layer for layer in layers if isinstance(layer, _Maze)]
    copies: dict[int, Any] = {}  # by the id of the original, as `copy.deepcopy` keeps them
    with ExitStack() as stack:
        walks = [stack.enter_context(_without_noise(maze, scenario)) for maze in mazes]
        for layer in layers:
            if type(layer).__name__ in _RECORDERS:
                (inner,) = _inner_envs(layer)
                copies[id(layer)] = copies[id(inner)]
            else:
                _copy_layer(layer, copies)
        for maze in mazes:
            copies[id(maze)].np_random = np.random.default_rng(seed)
        yield Rehearsal(copies[id(env)], walks)


def _without_noise(maze: _Maze, scenario: Scenario | None) -> Any:
    if isinstance(maze, PlaysFamily):
        if scenario is None:
            raise InputError(
                "A family has a code for each scenario; give scenario=pg.Scenario(...)."
            )
        return maze.without_noise(scenario)
    if scenario is not None:
        raise InputError("This env has one scenario, its own; leave scenario out.")
    return maze.without_noise()


def _layers(env: Any) -> Iterator[Any]:
    """Yield the env's mazes and wrappers, each after all that it wraps."""
    if not isinstance(env, _Maze):
        for inner in _inner_envs(env):
            yield from _layers(inner)
    yield env


def _inner_envs(layer: Any) -> list[Any]:
    """Return what a wrapper or a vector env of Gymnasium or Stable-Baselines3 holds."""
    attributes = getattr(layer, "__dict__", {})
    for name in ("env", "venv", "envs"):
        if (inner := attributes.get(name)) is not None:
            return inner if isinstance(inner, list) else [inner]
    if "processes" in attributes:
        raise InputError(
            f"{type(layer).__name__} keeps its mazes in other processes; pass a local env with "
            "the same wrappers and their statistics."
        )
    raise InputError(f'env is {shown(layer)}; use gym.make("PolarMaze-v0", ...).')


def _copy_layer(layer: Any, copies: dict[int, Any]) -> None:
    """Add a deep copy of `layer` to the `copies`. It shares what cannot be copied, such as a file.

    `copy.deepcopy` of the whole would fail on that file, and `VecNormalize` would drop its env.
    """
    duplicate = copies[id(layer)] = object.__new__(type(layer))
    if isinstance(layer, PlaysFamily):
        copies[id(layer.family)] = layer.family  # it is large, and never changes
    for name, value in vars(layer).items():
        try:
            vars(duplicate)[name] = copy.deepcopy(_SWITCHES.get(name, value), copies)
        except (TypeError, RuntimeError, ValueError):
            vars(duplicate)[name] = value


def warn_of_unseen_state(env: Any, policy: Callable[..., Any]) -> None:
    """Warn if a function may read the state of a user's wrapper, which only its copy updates."""
    layers = list(_layers(env))
    with_state = [layer for layer in layers if is_users_own(layer) and _has_state(layer)]
    functions = [policy, *(value for layer in layers for value in vars(layer).values())]
    reachable = {id(each) for function in functions for each in _referred_to(function)}
    for layer in with_state:
        if any(id(outer) in reachable for outer in layers[layers.index(layer) :]):
            checks.warn(
                f"The policy plays on a copy of {type(layer).__name__}, but a function refers to "
                "the env itself. On the env itself, only the maze's cell and action masks follow "
                "the episode. If the function needs another attribute, put that in the observation."
            )


def _has_state(layer: Any) -> bool:
    """Return whether a user's wrapper or subclass steps in its own way, and so may keep state."""
    if not isinstance(layer, gym.Env | gym.vector.VectorEnv):
        return True
    methods = (getattr(type(layer), name, None) for name in ("step", "observation", "action"))
    return any(method and method.__module__ == type(layer).__module__ for method in methods)


def _referred_to(function: Any) -> Iterable[Any]:
    """Return the objects that a function names, which no copy of the env can replace."""
    if not inspect.isfunction(function):
        return ()
    names = inspect.getclosurevars(function)
    return [*names.nonlocals.values(), *names.globals.values()]

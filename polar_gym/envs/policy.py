"""The code that a deterministic policy defines."""

import copy
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

from polar_gym.checks import InputError
from polar_gym.codes.code import PolarCode
from polar_gym.envs.maze_env import PolarMazeEnv
from polar_gym.envs.rehearsal import paths_differ, rehearsal


def code_from_policy(env: Any, policy: Callable[[Any], Any]) -> PolarCode:
    """Play one episode with `policy`, without noise, and return the code of its path.

    `policy` maps one observation to one action. Pass the env that it was trained on, with all
    its wrappers: a single or a vector env, of Gymnasium or Stable-Baselines3. Normalisers keep
    their statistics, and the env is left as it was, even in mid-episode.

    >>> code_from_policy(gym.make("PolarMaze-v0", n=8, k=3), lambda cell: 0).info_set
    (5, 6, 7)
    """
    seen, actions = [], []

    def act(observation: Any) -> Any:
        seen.append(copy.deepcopy(observation))
        actions.append(policy(observation))
        return actions[-1]

    def repeat(observation: Any) -> Any:
        if not seen or not _same(observation, seen.pop(0)):
            raise _random_wrapper()
        return actions.pop(0)

    code = _play(env, act, seed=0)
    if not isinstance(env, PolarMazeEnv) and _play(env, repeat, seed=1) != code:
        raise _random_wrapper()
    return code


def _random_wrapper() -> InputError:
    return InputError(
        "A wrapper changes observations or actions from one episode to the next, so the policy "
        "defines no single code; pass the env without that wrapper."
    )


def _play(env: Any, policy: Callable[[Any], Any], seed: int) -> PolarCode:
    is_single = isinstance(env, gym.Env)
    is_gymnasium = is_single or isinstance(env, gym.vector.VectorEnv)
    with rehearsal(env, seed) as walks:
        observation, is_over = env.reset(seed=seed)[0] if is_gymnasium else env.reset(), False
        while not is_over:
            action = policy(observation) if is_single else _actions(env, policy, observation)
            observation, _, *ends, _ = env.step(action)
            is_over = walks[0].path is not None or any(e if is_single else e.any() for e in ends)
    first = walks[0]
    if first.path is None:
        raise InputError(
            f"A wrapper ends the episode before its {first.n} steps, so the policy plays no whole "
            f"code; pass the env without it, or with a time limit of at least {first.n}."
        )
    if not all(walk.path == first.path for walk in walks):
        raise paths_differ()
    return first.maze.config.scenario.code(np.flatnonzero(first.path).tolist())


def _actions(env: Any, policy: Callable[[Any], Any], batch: Any) -> np.ndarray:
    """The policy is asked once if all mazes show it the same, as they nearly always do."""
    asked = 1 if _is_uniform(batch) else env.num_envs
    actions = np.array([np.asarray(policy(_row(batch, i))) for i in range(asked)])
    return actions.repeat(env.num_envs // asked, axis=0)


def _row(batch: Any, index: int) -> Any:
    if isinstance(batch, dict):
        return {name: _row(part, index) for name, part in batch.items()}
    return tuple(_row(part, index) for part in batch) if isinstance(batch, tuple) else batch[index]


def _leaves(observation: Any) -> list[Any]:
    if not isinstance(observation, dict | tuple):
        return [observation]
    parts = observation.values() if isinstance(observation, dict) else observation
    return [leaf for part in parts for leaf in _leaves(part)]


def _is_uniform(batch: Any) -> bool:
    return all((leaf == leaf[0]).all() for leaf in _leaves(batch))


def _same(first: Any, second: Any) -> bool:
    return all(map(np.array_equal, _leaves(first), _leaves(second)))

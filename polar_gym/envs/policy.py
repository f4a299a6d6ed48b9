"""The code that a deterministic policy defines."""

from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

from polar_gym.checks import InputError, shown
from polar_gym.codes.code import PolarCode
from polar_gym.envs import rules
from polar_gym.envs.config import config_of
from polar_gym.envs.observations import OBSERVATIONS
from polar_gym.envs.wrappers import MaskedObservation


def code_from_policy(env: Any, policy: Callable[[Any], Any]) -> PolarCode:
    """Walk the maze once with `policy`, without noise, and return the code of its path.

    `policy` maps one observation to one action. It sees observations through the env's
    observation wrappers. The env, which may be a vector env, is not stepped.

    >>> code_from_policy(gym.make("PolarMaze-v0", n=8, k=3), lambda cell: 0).info_set
    (5, 6, 7)
    """
    config = config_of(env)
    n, k = config.scenario.n, config.scenario.k
    observer, wrappers = OBSERVATIONS[config.observation](n, k), _wrappers(env)
    moves, col = np.zeros(n, np.uint8), 0
    for bit in range(n):
        observation: Any = observer.one(bit - col, col, lambda: moves)
        for wrapper in reversed(wrappers):
            if isinstance(wrapper, MaskedObservation):
                mask = np.array(rules.open_moves(n, k, bit - col, col))
                observation = {"obs": observation, "mask": mask}
            elif isinstance(wrapper, gym.ObservationWrapper):
                observation = wrapper.observation(observation)
        action = policy(observation)
        for wrapper in wrappers:
            action = wrapper.action(action) if isinstance(wrapper, gym.ActionWrapper) else action
        moves[bit] = move = rules.legal_move(n, k, bit - col, col, _checked(action))
        col += move
    return config.scenario.code(np.flatnonzero(moves).tolist())


def _wrappers(env: Any) -> list[Any]:
    """Outermost first."""
    found = []
    while env is not env.unwrapped:
        replayable = isinstance(env, gym.ObservationWrapper)
        changes = env.observation_space != env.env.observation_space
        if not replayable and (changes or isinstance(env, gym.vector.VectorObservationWrapper)):
            raise InputError(
                f"{type(env).__name__} changes observations in a way that cannot be replayed; "
                "pass the env without it, and apply the change inside the policy."
            )
        found.append(env)
        env = env.env
    return found


def _checked(action: Any) -> int:
    value = action.item() if hasattr(action, "item") and np.prod(action.shape) == 1 else action
    if not isinstance(value, int) or value not in (0, 1):
        raise InputError(f"The policy returned {shown(action)}; return just the integer 0 or 1.")
    return int(value)

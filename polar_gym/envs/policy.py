"""The code that a deterministic policy defines."""

import logging
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

from polar_gym.checks import InputError, shown
from polar_gym.codes.code import PolarCode
from polar_gym.codes.scenario import Scenario
from polar_gym.envs.family import one_scenario
from polar_gym.envs.rehearsal import Walk, paths_differ, rehearsal

Policy = Callable[[Any], Any]
Reset = Callable[[], Any] | None
_REPLAYED_STEPS, _FEWEST_REPLAYS = 1024, 2
logger = logging.getLogger("polar_gym")


def code_from_policy(
    env: Any, policy: Policy, reset: Reset = None, scenario: Any = None
) -> PolarCode:
    """Play `policy` without noise, and return the code of its path.

    Args:
        env: The one it was trained on, with all its wrappers: single or vector, Gymnasium's or
            Stable-Baselines3's. Normalisers keep their statistics, recorders sit out, and the env
            is left as it was.
        policy: Maps one observation to one action. It plays about 1,000 steps and at least twice,
            and is refused unless it always takes one path.
        reset: Clears the policy's memory before each episode.
        scenario: The one to play on a family's env, which may be any.

    >>> pg.code_from_policy(gym.make("PolarMaze-v0", n=8, k=3), lambda cell: 0).info_set
    (5, 6, 7)
    """
    scenario = None if scenario is None else one_scenario(scenario)
    code = played_code(env, policy, reset, scenario)
    try:
        check_replays(code, env, policy, reset, scenario)
    except (StopIteration, IndexError):
        logger.warning(
            "The policy ran out of actions in a second episode, so its code is that of one play. "
            "Pass reset, a function that takes it back to its start."
        )
    return code


def played_code(
    env: Any, policy: Policy, reset: Reset = None, scenario: Scenario | None = None, seed: int = 0
) -> PolarCode:
    """The code of one episode. `seed` is for wrappers that draw at random."""
    first, *others = _play(env, policy, reset, scenario, seed)
    if first.taken is None:
        raise InputError(
            f"A wrapper ends the episode before its {first.scenario.n} steps, so the policy plays "
            f"no whole code; pass the env without it, or with a time limit of at least "
            f"{first.scenario.n}."
        )
    if any(walk.taken != first.taken for walk in others):
        raise paths_differ()
    return first.scenario.code(np.flatnonzero(first.taken).tolist())


def check_replays(
    code: PolarCode, env: Any, policy: Policy, reset: Reset, scenario: Scenario | None = None
) -> None:
    """Refuse a policy that does not always play `code`."""
    _play(env, policy, reset, scenario, 0, steps=1)  # like a lost frame, it upsets a stale memory
    for seed in range(1, 1 + max(_FEWEST_REPLAYS, _REPLAYED_STEPS // code.n)):
        if played_code(env, policy, reset, scenario, seed) != code:
            raise InputError(
                "The policy takes different paths in different episodes, so it defines no single "
                "code. If it samples, make it deterministic; if it has a memory, give it a "
                "reset(); and leave out any wrapper that draws at random."
            )


def _play(
    env: Any, policy: Policy, reset: Reset, scenario: Scenario | None, seed: int, steps: int = -1
) -> list[Walk]:
    """One episode, or only so many `steps` of it."""
    is_single = isinstance(env, gym.Env)
    is_gymnasium = is_single or isinstance(env, gym.vector.VectorEnv)
    with rehearsal(env, seed, scenario) as walks:
        space = getattr(env, "single_action_space", env.action_space)
        act = (lambda seen: _move(policy(seen))) if space == gym.spaces.Discrete(2) else policy
        if reset:
            reset()
        observation, is_over = env.reset(seed=seed)[0] if is_gymnasium else env.reset(), False
        while steps and not is_over:
            action = act(observation) if is_single else _actions(env, act, observation)
            observation, _, *ends, _ = env.step(action)
            is_over = walks[0].taken is not None or any(e if is_single else e.any() for e in ends)
            steps -= 1
    return walks


def _move(action: Any) -> int:
    value = action.item() if hasattr(action, "item") and np.prod(action.shape) == 1 else action
    if not isinstance(value, int) or value not in (0, 1):
        raise InputError(f"The policy returned {shown(action)}; return just the integer 0 or 1.")
    return int(value)


def _actions(env: Any, policy: Policy, batch: Any) -> np.ndarray:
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

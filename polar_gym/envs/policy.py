"""The code that a deterministic policy defines."""

import itertools
import logging
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

from polar_gym.checks import InputError, shown
from polar_gym.codes.code import PolarCode
from polar_gym.codes.scenario import Scenario
from polar_gym.envs.family import one_scenario
from polar_gym.envs.rehearsal import rehearsal, warn_of_unseen_state
from polar_gym.envs.walk import Walk, paths_differ

Policy = Callable[[Any], Any]
Reset = Callable[[], Any] | None
_REPLAYED_STEPS = 1024  # enough to catch a policy that samples one step in a hundred
_FEWEST_REPLAYS = 2
logger = logging.getLogger("polar_gym")


def code_from_policy(
    env: Any, policy: Policy, reset: Reset = None, scenario: Any = None
) -> PolarCode:
    """Return the polar code that a trained policy builds.

    The policy walks the maze without noise, so no lost frame ends the episode early. The bits at
    which it moves right are the code's information set. Pass the code to `simulate` to measure its
    frame error rate.

    Args:
        env: The env that the policy was trained on, with all its wrappers. It may be a single or a
            vector env, of Gymnasium or of Stable-Baselines3. The policy plays on a copy, without
            recording wrappers and with the statistics of normalising wrappers fixed, so the env is
            left as it was.
        policy: A deterministic function from one observation to one action. To check that, it is
            replayed at least twice and for about 1,000 steps, and is refused unless it always takes
            the same path.
        reset: A function that clears the policy's memory, if it has any. It is called before each
            episode.
        scenario: The scenario to build a code for, if `env` is a family's. It need not be a member
            of the family.

    >>> pg.code_from_policy(gym.make("PolarMaze-v0", n=8, k=3), lambda cell: 0).info_set
    (5, 6, 7)
    """
    scenario = None if scenario is None else one_scenario(scenario)
    warn_of_unseen_state(env, policy)
    code = played_code(env, policy, reset, scenario)
    try:
        check_replays(code, env, policy, reset, scenario)
    except (StopIteration, IndexError):
        logger.warning(
            "The policy ran out of actions in a second episode, so its code comes from the first "
            "episode alone, and was not checked by replaying. Pass reset, a function that takes "
            "the policy back to its start."
        )
    return code


def played_code(
    env: Any, policy: Policy, reset: Reset = None, scenario: Scenario | None = None, seed: int = 0
) -> PolarCode:
    """Return the code that one episode plays. `seed` is for wrappers that draw at random."""
    first, *others = _play(env, policy, reset, scenario, seed)
    if first.whole_path is None:
        raise InputError(
            f"A wrapper ends the episode before its {first.scenario.n} steps, so the policy plays "
            f"no whole code; pass the env without it, or with a time limit of at least "
            f"{first.scenario.n}."
        )
    if any(walk.whole_path != first.whole_path for walk in others):
        raise paths_differ()
    return first.scenario.code(np.flatnonzero(first.whole_path).tolist())


def check_replays(
    code: PolarCode, env: Any, policy: Policy, reset: Reset, scenario: Scenario | None = None
) -> None:
    """Refuse a policy that does not always play `code`."""
    # An episode that ends early, as on a lost frame, upsets a memory that is never cleared.
    _play(env, policy, reset, scenario, 0, most_steps=1)
    for seed in range(1, 1 + max(_FEWEST_REPLAYS, _REPLAYED_STEPS // code.n)):
        if played_code(env, policy, reset, scenario, seed) != code:
            raise InputError(
                "The policy takes different paths in different episodes, so it defines no single "
                "code. If it samples, make it deterministic; if it has a memory, give it a "
                "reset(); and leave out any wrapper that draws at random."
            )


def _play(
    env: Any,
    policy: Policy,
    reset: Reset,
    scenario: Scenario | None,
    seed: int,
    most_steps: int | None = None,
) -> list[Walk]:
    """Play one episode without noise, or only its first steps, and return each maze's walk."""
    with rehearsal(env, seed, scenario) as (stand_in, walks):
        act = _checked(policy) if _takes_moves(stand_in) else policy
        if reset:
            reset()
        is_gymnasium = isinstance(stand_in, gym.Env | gym.vector.VectorEnv)
        observation = stand_in.reset(seed=seed)[0] if is_gymnasium else stand_in.reset()
        for _ in itertools.islice(itertools.count(), most_steps):
            if isinstance(stand_in, gym.Env):
                action = act(observation)
            else:
                action = _batch_of_actions(stand_in.num_envs, act, observation)
            # Gymnasium returns two flags for the end, and Stable-Baselines3 one.
            observation, _, *end_flags, _ = stand_in.step(action)
            if walks[0].whole_path is not None or np.any(end_flags):
                break
    return walks


def _takes_moves(env: Any) -> bool:
    """Return whether the env's actions are the maze's own, which no wrapper has changed."""
    return getattr(env, "single_action_space", env.action_space) == gym.spaces.Discrete(2)


def _checked(policy: Policy) -> Policy:
    """Return a policy that gives the same moves as plain integers, and refuses anything else."""

    def move(observation: Any) -> int:
        action = policy(observation)
        is_array_of_one = hasattr(action, "item") and np.prod(action.shape) == 1
        value = action.item() if is_array_of_one else action
        if not isinstance(value, int) or value not in (0, 1):
            raise InputError(
                f"The policy returned {shown(action)}; return just the integer 0 or 1."
            )
        return int(value)

    return move


def _batch_of_actions(count: int, policy: Policy, observations: Any) -> np.ndarray:
    """Return an action for each of `count` mazes. The policy is asked once if all are alike."""
    asked = 1 if _are_all_alike(observations) else count
    actions = np.array([np.asarray(policy(_row(observations, i))) for i in range(asked)])
    return actions.repeat(count // asked, axis=0)


def _row(batch: Any, index: int) -> Any:
    """Return one maze's observation from a batch, which may be nested in dicts and tuples."""
    if isinstance(batch, dict):
        return {name: _row(part, index) for name, part in batch.items()}
    if isinstance(batch, tuple):
        return tuple(_row(part, index) for part in batch)
    return batch[index]


def _are_all_alike(batch: Any) -> bool:
    """Return whether all the mazes in a batch have the same observation."""
    if isinstance(batch, dict):
        return all(map(_are_all_alike, batch.values()))
    if isinstance(batch, tuple):
        return all(map(_are_all_alike, batch))
    return bool((batch == batch[0]).all())

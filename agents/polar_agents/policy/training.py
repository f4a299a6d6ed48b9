"""`train_policy`: train a policy for a family of scenarios, from nothing or from another one."""

import contextlib
from pathlib import Path
from typing import Any

from polar_agents.learners.agent_file import POLICY
from polar_agents.learners.plugins import check_can_run
from polar_agents.output.execution import Execution, Progress
from polar_agents.output.runs import Out, Run
from polar_agents.policy.learned import (
    LEARNED,
    POLICY_FILE,
    LearnedPolicy,
    find_policy,
    shipped_policy,
)
from polar_agents.policy.request import OWN_FAMILY, PolicyRequest
from polar_agents.policy.rounds import TrainingRounds
from polar_agents.policy.schedule import default_frames
from polar_gym import InputError, PolarMazeFamilyEnv, checks
from polar_gym.envs.family import FAMILIES

_LEAST_FRAMES = 10_000


def train_policy(
    family: Any = "train",
    *,
    start: Any = None,
    frames: int | None = None,
    seed: int | None = 0,
    workers: int | None = None,
    out: Out = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> LearnedPolicy:
    """Train one policy on a family of scenarios, for use with `learned_code`.

    The package's own policy for AWGN and Rayleigh fading was made with the default arguments.

    Args:
        family: The scenarios to train on, as for `PolarMazeFamilyEnv`.
        start: A policy from whose weights the training continues: a `LearnedPolicy`, its file, or
            "learned" for the package's own. If the family has only gain profiles, the codes for
            other channels stay as they were, and the other way round.
        frames: The number of frames to train on. The default takes about half an hour on two cores.
    """
    env = PolarMazeFamilyEnv(family)
    for member in env.family:
        check_can_run(member.scenario)
    is_published = isinstance(family, str) and family in FAMILIES
    request = PolicyRequest(
        env,
        seed=checks.seed(seed),
        frames=default_frames(env.family) if frames is None else check_frames(frames),
        family_name=family if is_published else OWN_FAMILY,
        start=_find_start(start),
    )
    return _train(request, Execution(workers, out=out, overwrite=overwrite), progress)


def _find_start(start: Any) -> LearnedPolicy | None:
    """Return the policy from which a caller wants the training to go on, if any."""
    if isinstance(start, str) and start == LEARNED:
        return shipped_policy()
    return None if start is None else find_policy(start, "start")


def check_frames(frames: Any) -> int:
    """Return a caller's budget of frames as an integer, or refuse one that is out of range."""
    return checks.count("frames", frames, _LEAST_FRAMES, checks.MAX_FRAMES)


def _train(
    request: PolicyRequest, execution: Execution, progress: Progress | None
) -> LearnedPolicy:
    """Return the policy that the request asks for, and save it if there is a folder."""
    with execution.open(f"train-{POLICY}", request.identity(), [POLICY_FILE]) as (pool, run):
        rounds = TrainingRounds(request, run)
        rounds.finish(pool, progress)
        policy = rounds.policy()
        return _saved(policy, run.folder / POLICY_FILE) if run.folder else policy


def _saved(policy: LearnedPolicy, path: Path) -> LearnedPolicy:
    """Save the policy and return it, unless the file has these weights already.

    The file of a finished run then stays as it is, and still names the versions that trained it.
    """
    with contextlib.suppress(InputError, OSError):  # a missing or damaged file is written anew
        stored = LearnedPolicy.load(path)
        if stored.digest == policy.digest:
            return stored
    policy.save(path)
    return policy


class Trainer(TrainingRounds):
    """The same training without a folder, on the caller's own env, such as a benchmark's."""

    def __init__(self, env: PolarMazeFamilyEnv, frames: int, seed: int) -> None:
        super().__init__(PolicyRequest(env, frames, seed), Run(None))

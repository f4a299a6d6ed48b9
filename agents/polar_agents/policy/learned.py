"""A trained policy and its file, and the one that comes with the package."""

import functools
import hashlib
import math
import os
from dataclasses import dataclass, field, replace
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from polar_agents.learners.agent_file import POLICY, read_agent, write_agent
from polar_agents.policy.coverage import Coverage, beyond, coverage_of
from polar_agents.policy.network import SHAPES, Weights
from polar_agents.policy.planning import Planner
from polar_agents.policy.self_check import checked
from polar_agents.policy.window import within_reach
from polar_gym import InputError, PolarCode, Scenario, checks, load_family
from polar_gym.envs.family import one_scenario
from polar_gym.files import PathLike

LEARNED, POLICY_FILE = "learned", "policy.npz"
_LOWEST_FER = 1e-6  # by the model's own guess


@dataclass(frozen=True, eq=False)
class LearnedPolicy:
    """Gives a code for any scenario. `provenance` says how it was trained."""

    weights: Weights = field(repr=False)
    provenance: dict[str, Any]
    coverage: Coverage = field(repr=False)

    def code(self, scenario: Any) -> PolarCode:
        """For a `Scenario` or its dict. Beyond what the policy has met, it warns.

        A short code gives way to a standard set that has clearly fewer low-weight codewords.
        """
        scenario = one_scenario(scenario)
        planner = Planner(self.weights, reached := within_reach(scenario))
        path = checked(planner, planner.improved(planner.best_start()))
        phrases = beyond(self.coverage, scenario)
        if reached != scenario:
            phrases.append(f"beyond {reached.level_name}, it gives the code for that level")
        elif planner.log_rates(path[None])[0] < math.log(_LOWEST_FER):
            phrases.append(f"at {scenario.level_name} the FER may be below {_LOWEST_FER:g}")
        if phrases:
            checks.warn(
                f"The learned policy is untested on {scenario.parts_name}: {'; '.join(phrases)}. "
                "Compare its code with others by `evaluate`, or use `design`."
            )
        return planner.window.code(path)

    def plan(self, scenario: Scenario) -> PolarCode:
        """The model's own choice, without that check and without a warning."""
        planner = Planner(self.weights, within_reach(scenario))
        return planner.window.code(planner.improved(planner.best_start()))

    @property
    def digest(self) -> str:
        """Names these weights."""
        content = b"".join(self.weights[name].astype("<f4").tobytes() for name in SHAPES)
        return hashlib.sha256(content).hexdigest()[:12]

    def save(self, path: PathLike) -> None:
        """Write the policy as an .npz file of plain arrays."""
        header = {"agent": POLICY, "provenance": self.provenance, "coverage": self.coverage}
        write_agent(path, header, self.weights)

    @classmethod
    def load(cls, path: PathLike) -> "LearnedPolicy":
        """From its file, or from the folder of its training."""
        path = Path(path, POLICY_FILE) if Path(path).is_dir() else path
        with read_agent(path) as (header, arrays):
            if header["agent"] != POLICY:
                raise InputError(
                    f"{path} holds an agent for one code; use the {POLICY_FILE} of train-policy."
                )
            weights = {
                name: arrays[name].astype(np.float32, casting="same_kind") for name in SHAPES
            }
            for name, array in weights.items():
                if array.shape != SHAPES[name] or not (np.abs(array) < 1e4).all():
                    raise ValueError(f"{name} is not {SHAPES[name]} moderate numbers")
            coverage = dict(header["coverage"])
            try:
                beyond(coverage, Scenario(2, 1, ebn0_db=0))
            except IndexError:
                raise ValueError("its coverage is incomplete") from None
            return cls(weights, dict(header["provenance"]), coverage)


@functools.cache
def shipped_policy() -> LearnedPolicy:
    with resources.as_file(resources.files(__package__) / POLICY_FILE) as path:
        policy = LearnedPolicy.load(path)
    tested = (member.scenario for member in load_family("test"))
    return replace(policy, coverage=coverage_of(tested, policy.coverage))


def find_policy(policy: Any) -> LearnedPolicy:
    if isinstance(policy, str | os.PathLike):
        return LearnedPolicy.load(policy)
    if not isinstance(policy, LearnedPolicy | None):
        raise InputError(f"policy is {checks.shown(policy)}; use a LearnedPolicy, or its file.")
    return policy or shipped_policy()


def learned_code(scenario: Any, policy: Any = None) -> PolarCode:
    """A code for a `Scenario` or its dict, at once and without any frame.

    Args:
        policy: A `LearnedPolicy` or its file, in place of the package's own.

    >>> pa.learned_code(pg.Scenario(16, 8, list_size=1, ebn0_db=2.0)).info_set
    (7, 9, 10, 11, 12, 13, 14, 15)
    """
    return find_policy(policy).code(scenario)

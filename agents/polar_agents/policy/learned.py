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
from polar_agents.policy.coverage import Coverage, coverage_of, uncovered_traits
from polar_agents.policy.network import SHAPES, Weights
from polar_agents.policy.noise_range import within_noise_range
from polar_agents.policy.planning import Planner
from polar_agents.policy.self_check import checked_plan
from polar_gym import InputError, PolarCode, Scenario, checks, load_family
from polar_gym.envs.family import one_scenario
from polar_gym.files import PathLike

LEARNED = "learned"  # the policy's name among the constructions
POLICY_FILE = "policy.npz"
_LOWEST_TESTED_FER = 1e-6  # by the model's own estimate
_LARGEST_WEIGHT = 1e4  # a file with a larger one is damaged
_DIGEST_LENGTH = 12


@dataclass(frozen=True, eq=False)
class LearnedPolicy:
    """A trained policy, which gives a code for any scenario. `provenance` says how it was made."""

    weights: Weights = field(repr=False)
    provenance: dict[str, Any]
    coverage: Coverage = field(repr=False)

    def code(self, scenario: Any) -> PolarCode:
        """Return the code for a `Scenario` or its dict, and warn if the policy is untested there.

        A short code gives way to a standard set that has clearly fewer low-weight codewords.
        """
        scenario = one_scenario(scenario)
        modelled = scenario.modelled()
        planned_for = within_noise_range(modelled)
        planner = Planner(self.weights, planned_for)
        path = checked_plan(planner)
        caveats = uncovered_traits(self.coverage, scenario)
        if planned_for != modelled:
            caveats.append(f"beyond {planned_for.level_name}, it gives the code for that level")
        elif planner.log_rates(path[None])[0] < math.log(_LOWEST_TESTED_FER):
            caveats.append(f"at {scenario.level_name} the FER may be below {_LOWEST_TESTED_FER:g}")
        if caveats:
            checks.warn(
                f"The learned policy is untested on {scenario.parts_name}: {'; '.join(caveats)}. "
                "Compare its code with others by `evaluate`, or use `design`."
            )
        return planner.window.code(path)

    def plan(self, scenario: Scenario) -> PolarCode:
        """Return the model's own choice, with no check of its codewords and no warning."""
        planner = Planner(self.weights, within_noise_range(scenario.modelled()))
        return planner.window.code(planner.plan())

    @property
    def digest(self) -> str:
        """A short hash that identifies these weights."""
        content = b"".join(self.weights[name].astype("<f4").tobytes() for name in SHAPES)
        return hashlib.sha256(content).hexdigest()[:_DIGEST_LENGTH]

    def save(self, path: PathLike) -> None:
        """Write the policy as an .npz file of plain arrays."""
        header = {"agent": POLICY, "provenance": self.provenance, "coverage": self.coverage}
        write_agent(path, header, self.weights)

    @classmethod
    def load(cls, path: PathLike) -> "LearnedPolicy":
        """Read a policy from its file, or from the folder of its training."""
        path = Path(path, POLICY_FILE) if Path(path).is_dir() else path
        with read_agent(path) as (header, arrays):
            if header["agent"] != POLICY:
                raise InputError(
                    f"{path} holds an agent for one code; use the {POLICY_FILE} of train-policy."
                )
            weights = _checked_weights(arrays)
            coverage = _checked_coverage(header["coverage"])
            return cls(weights, dict(header["provenance"]), coverage)


def _checked_weights(arrays: dict[str, np.ndarray]) -> Weights:
    """Return the weights among a file's arrays, or raise what `read_agent` reports as damage."""
    weights = {name: arrays[name].astype(np.float32, casting="same_kind") for name in SHAPES}
    for name, array in weights.items():
        if array.shape != SHAPES[name] or not (np.abs(array) < _LARGEST_WEIGHT).all():
            raise ValueError(f"{name} is not {SHAPES[name]} moderate numbers")
    return weights


def _checked_coverage(stored: Any) -> Coverage:
    """Return a file's coverage after a trial use, or raise what `read_agent` reports as damage."""
    coverage = dict(stored)
    try:
        uncovered_traits(coverage, Scenario(2, 1, ebn0_db=0))
    except IndexError:
        raise ValueError("its coverage is incomplete") from None
    return coverage


@functools.cache
def shipped_policy() -> LearnedPolicy:
    """Return the package's own policy. Its coverage includes the family that it was tested on."""
    with resources.as_file(resources.files(__package__) / POLICY_FILE) as path:
        policy = LearnedPolicy.load(path)
    tested = (member.scenario for member in load_family("test"))
    return replace(policy, coverage=coverage_of(tested, policy.coverage))


def find_policy(policy: Any) -> LearnedPolicy:
    """Return the policy that a caller means: the given one, that in a file, or the package's."""
    if isinstance(policy, str | os.PathLike):
        return LearnedPolicy.load(policy)
    if not isinstance(policy, LearnedPolicy | None):
        raise InputError(f"policy is {checks.shown(policy)}; use a LearnedPolicy, or its file.")
    return policy or shipped_policy()


def learned_code(scenario: Any, policy: Any = None) -> PolarCode:
    """Return a code for a `Scenario` or its dict, at once and without decoding any frame.

    For a function or a recording, it plans on the `Profile` that fits some of their frames.

    Args:
        policy: A `LearnedPolicy` or its file, in place of the package's own.

    >>> pa.learned_code(pg.Scenario(16, 8, list_size=1, ebn0_db=2.0)).info_set
    (7, 9, 10, 11, 12, 13, 14, 15)
    """
    return find_policy(policy).code(scenario)

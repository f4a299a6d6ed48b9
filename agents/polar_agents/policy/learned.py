"""A trained policy and its file, and the one that comes with the package."""

import functools
import math
import os
from dataclasses import dataclass, field, replace
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from polar_agents.learners.agent_file import POLICY, POLICY_FORMAT_VERSION, read_agent, write_agent
from polar_agents.output.runs import short_digest
from polar_agents.policy.binary_model import binary_model
from polar_agents.policy.coverage import (
    Coverage,
    coverage_of,
    has_met,
    is_on_profile,
    uncovered_traits,
)
from polar_agents.policy.network import SHAPES, SHAPES_WITH_GAINS, Weights, follows_gains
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
_KEPT_PREFIX = "kept_"  # of the names of a kept policy's arrays


@dataclass(frozen=True, eq=False)
class LearnedPolicy:
    """A trained policy, which constructs a code for any scenario without simulation.

    Gain profiles and all other channels are two separate kinds of channel. If training continued
    from an earlier policy and met only one kind, the earlier policy still serves the other kind.

    Attributes:
        weights: The arrays of its neural networks, by name.
        provenance: How it was trained: the family, the seed, the number of frames and so on.
        coverage: The range of sizes, decoders and channels that it is known to handle.
        kept: The earlier policy that serves the other kind of channel, or None.
    """

    weights: Weights = field(repr=False)
    provenance: dict[str, Any]
    coverage: Coverage = field(repr=False)
    kept: "LearnedPolicy | None" = field(default=None, repr=False)

    def code(self, scenario: Any) -> PolarCode:
        """Return the code for a `Scenario` or its dict, and warn if the policy is untested there.

        For a short code with a CRC or a precoder, it returns a standard construction instead if
        that has clearly fewer low-weight codewords.
        """
        scenario = one_scenario(scenario)
        modelled = binary_model(scenario)
        part = self.part(is_on_profile(modelled))
        planned_for = within_noise_range(modelled)
        planner = Planner(part.weights, planned_for)
        path = checked_plan(planner)
        caveats = uncovered_traits(part.coverage, modelled if scenario.modulation else scenario)
        if scenario.modulation:
            caveats.append("it treats each bit of a symbol as BPSK with the same capacity")
        if planned_for != modelled:
            on_bpsk = " on BPSK" if scenario.modulation else ""
            caveats.append(
                f"beyond {planned_for.level_name}{on_bpsk}, it gives the code for that noise level"
            )
        elif planner.log_rates(path[None])[0] < math.log(_LOWEST_TESTED_FER):
            caveats.append(f"at {scenario.level_name} the FER may be below {_LOWEST_TESTED_FER:g}")
        if caveats:
            checks.warn(
                f"The learned policy is untested on {scenario.parts_name}: {'; '.join(caveats)}. "
                "Compare its code with others by `evaluate`, or use `design`."
            )
        return _code_on(scenario, planner, path)

    def plan(self, scenario: Scenario) -> PolarCode:
        """Return the model's own choice, with no check of its codewords and no warning."""
        modelled = binary_model(scenario)
        part = self.part(is_on_profile(modelled))
        planner = Planner(part.weights, within_noise_range(modelled))
        return _code_on(scenario, planner, planner.plan())

    def part(self, on_profile: bool) -> "LearnedPolicy":
        """Return the policy of the one training that serves profiles, or else other channels."""
        if self.kept and not has_met(self.coverage, on_profile):
            return self.kept
        return replace(self, kept=None)

    @property
    def digest(self) -> str:
        """A short hash that identifies these weights."""
        content = b"".join(array.astype("<f4").tobytes() for array in self._arrays().values())
        return short_digest(content)

    def save(self, path: PathLike) -> None:
        """Write the policy as an .npz file of plain arrays, in the oldest format that holds it."""
        header = {"agent": POLICY, "provenance": self.provenance, "coverage": self.coverage}
        if self.kept:
            header["kept"] = {"provenance": self.kept.provenance, "coverage": self.kept.coverage}
        fits_version_1 = not (self.kept or follows_gains(self.weights))
        version = 1 if fits_version_1 else POLICY_FORMAT_VERSION
        write_agent(path, header, self._arrays(), version)

    def _arrays(self) -> dict[str, np.ndarray]:
        """Return all the weights, by their names in a file."""
        arrays = {name: self.weights[name] for name in SHAPES}
        if self.kept:
            arrays |= {_KEPT_PREFIX + name: self.kept.weights[name] for name in SHAPES}
        return arrays

    @classmethod
    def load(cls, path: PathLike) -> "LearnedPolicy":
        """Read a policy from its file, or from the folder of its training."""
        path = Path(path, POLICY_FILE) if Path(path).is_dir() else path
        with read_agent(path) as (header, arrays):
            if header["agent"] != POLICY:
                raise InputError(
                    f"{path} holds an agent for one code; use the {POLICY_FILE} of train-policy."
                )
            kept = None
            if "kept" in header:
                kept = cls(*_checked(header["kept"], arrays, _KEPT_PREFIX))
            return cls(*_checked(header, arrays), kept)


def _code_on(scenario: Scenario, planner: Planner, path: np.ndarray) -> PolarCode:
    """Return the code of a planned path, with the scenario's modulation and interleaver."""
    return scenario.code(planner.window.code(path).info_set)


def _checked(
    record: dict[str, Any], arrays: dict[str, np.ndarray], prefix: str = ""
) -> tuple[Weights, dict[str, Any], Coverage]:
    """Return the weights, provenance and coverage of one training in a file."""
    weights = _checked_weights({name: arrays[prefix + name] for name in SHAPES})
    return weights, dict(record["provenance"]), _checked_coverage(record["coverage"])


def _checked_weights(arrays: dict[str, np.ndarray]) -> Weights:
    """Return a file's arrays as weights, or raise what `read_agent` reports as damage."""
    weights = {name: each.astype(np.float32, casting="same_kind") for name, each in arrays.items()}
    shapes = SHAPES_WITH_GAINS if weights["first"].shape == SHAPES_WITH_GAINS["first"] else SHAPES
    for name, array in weights.items():
        if array.shape != shapes[name] or not (np.abs(array) < _LARGEST_WEIGHT).all():
            raise ValueError(f"{name} is not {shapes[name]} moderate numbers")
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
    """Return the package's own policy. Its coverage includes the families that it was tested on."""
    with resources.as_file(resources.files(__package__) / POLICY_FILE) as path:
        policy = LearnedPolicy.load(path)
    on_profiles = _tested_on("test-profiles", policy.part(on_profile=True))
    return replace(on_profiles, kept=_tested_on("test", policy.part(on_profile=False)))


def _tested_on(family: str, policy: LearnedPolicy) -> LearnedPolicy:
    """Return the policy with a coverage that includes this published family."""
    tested = (member.scenario for member in load_family(family))
    return replace(policy, coverage=coverage_of(tested, policy.coverage))


def find_policy(policy: Any, argument: str = "policy") -> LearnedPolicy:
    """Return the policy that a caller means: the given one, that in a file, or the package's."""
    if isinstance(policy, str | os.PathLike):
        return LearnedPolicy.load(policy)
    if not isinstance(policy, LearnedPolicy | None):
        raise InputError(f"{argument} is {checks.shown(policy)}; use a LearnedPolicy, or its file.")
    return policy or shipped_policy()


def learned_code(scenario: Any, policy: Any = None) -> PolarCode:
    """Return the code that a trained policy chooses for a scenario, without any simulation.

    The scenario may also be a dict. If the channel is a function or a recording, the code is made
    for a `Profile` that is fitted to some of its frames. With a modulation, each bit is treated as
    BPSK of the same capacity, and a multilevel code is refused.

    Args:
        policy: A `LearnedPolicy` or its file. By default, the package's own policy is used.

    >>> pa.learned_code(pg.Scenario(16, 8, list_size=1, ebn0_db=2.0)).info_set
    (7, 9, 10, 11, 12, 13, 14, 15)
    """
    return find_policy(policy).code(scenario)

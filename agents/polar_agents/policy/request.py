"""What `train_policy` is asked for, once its arguments are checked."""

import functools
from dataclasses import dataclass
from typing import Any

from polar_agents.output.runs import DIGEST_LENGTH, fingerprint
from polar_agents.policy.coverage import is_on_profile
from polar_agents.policy.learned import LearnedPolicy
from polar_gym import PolarMazeFamilyEnv

OWN_FAMILY = "own"  # the name of any family that does not come with the package


@dataclass(frozen=True)
class PolicyRequest:
    """All that decides a trained policy."""

    env: PolarMazeFamilyEnv  # it holds the family, and counts the frames that paths lose
    frames: int
    seed: int
    family_name: str = OWN_FAMILY
    start: LearnedPolicy | None = None  # from whose weights the training goes on

    @property
    def has_profiles(self) -> bool:
        """Whether any member of the family has a profile."""
        return any(is_on_profile(member.scenario) for member in self.env.family)

    @functools.cached_property
    def family_digest(self) -> str:
        """A short hash that identifies the family's scenarios and their levels."""
        return fingerprint([member.to_dict() for member in self.env.family])[:DIGEST_LENGTH]

    def identity(self) -> dict[str, Any]:
        """Return what a folder knows this run by."""
        settings = {"family": self.family_digest, "frames": self.frames, "seed": self.seed}
        return settings | ({"start": self.start.digest} if self.start else {})

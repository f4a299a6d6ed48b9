"""What a code must do: fail seldom at a level, or reach a target FER, within any limit.

A *limit* is always one on the rate of undetected errors.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

from polar_gym import Estimate, FerResult, Scenario

# The verdicts on a limit.
MET = "met"
MISSED = "missed"
UNCONFIRMED = "unconfirmed"

_FEWEST_ERRORS = 10  # a count of fewer is only a loose bound


def is_measured(rate: FerResult | Estimate) -> bool:
    """Return whether the rate is more than a loose bound."""
    return rate.is_trusted if isinstance(rate, Estimate) else rate.errors >= _FEWEST_ERRORS


@dataclass(frozen=True)
class Requirement:
    """The goal of a design."""

    # One level, or both ends of a range with the noisy one first, or a first guess for a target.
    levels: tuple[Scenario, ...] = ()
    target_fer: float | None = None
    max_undetected: float | None = None
    chooses_threshold: bool = False  # whether the design sets the receiver's `min_confidence`

    def to_dict(self) -> dict[str, Any]:
        """Return what is asked for beyond a level."""
        return {name: value for name, value in vars(self).items() if value and name != "levels"}

    def for_the_search(self) -> "Requirement":
        """Return the requirement on the frames that a search may see: a recording's first half."""
        return replace(self, levels=tuple(level.split()[0] for level in self.levels))

    def most_undetected(self, fer: float) -> float:
        """Return the rate of undetected errors that a code may have where it has that FER.

        With a target, both rates fall together as the SNR rises, so only their ratio is limited.
        """
        limit = self.max_undetected or math.inf
        if self.target_fer:
            return limit * (fer / self.target_fer)
        return limit

    def judge(self, undetected: FerResult | Estimate) -> str:
        """Return whether the rate's 95% interval shows the limit as met, missed or neither."""
        low, high = undetected.interval
        limit = self.max_undetected or math.inf
        if high <= limit:
            return MET
        return MISSED if low > limit else UNCONFIRMED

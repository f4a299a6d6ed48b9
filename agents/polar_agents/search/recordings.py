"""Keeps a search from fitting the luck of a recording's few frames.

A search that compares thousands of codes on the same few errors finds a code that avoids just
those. So on a small recording it runs on the gain profile that fits the recording, which has any
number of frames, and the recorded frames only check its choices.
"""

import math
from dataclasses import dataclass, replace

from polar_agents.search.budget import Allowance
from polar_agents.search.objective import Objective
from polar_agents.search.shapes import Shapes
from polar_agents.search.survey import level_with_fer
from polar_gym import PolarCode

# So many errors of a usual code must be among the recorded frames...
_ERRORS_FOR_A_SEARCH = 2000  # ...for a whole search, whose last gains are of a few percent
_ERRORS_FOR_INTERLEAVERS = 200  # ...to rank interleavers, which are few and differ widely
_LEAD_TO_OVERRULE = 1.0  # standard deviations


def _recorded_errors(objective: Objective) -> float:
    """Return about how many of the channel's frames a usual code fails on, if those are limited."""
    level = objective.high_snr
    return level.fer * level.scenario.noise.most_frames if level.is_recorded else math.inf


def is_small_recording(objective: Objective) -> bool:
    """Return whether the objective is measured on too few recorded errors to search on."""
    return _recorded_errors(objective) < _ERRORS_FOR_A_SEARCH


@dataclass(frozen=True)
class SmallRecording:
    """The objectives on a recording's own frames and on the profile that stands in for them."""

    recorded: Objective
    fitted: Objective

    @classmethod
    def of(
        cls, recorded: Objective, shapes: Shapes, code: PolarCode, allowance: Allowance
    ) -> "SmallRecording":
        """Find the level at which the code fails as often on the profile as on the recording."""
        level = recorded.high_snr
        profile = replace(level.scenario, channel=shapes.shape_of(code).channel)
        fitted = level_with_fer(level.fer, profile, code, allowance)
        return cls(recorded, replace(recorded, levels=(fitted,)))

    @property
    def for_interleavers(self) -> Objective:
        """The recording if it can rank interleavers, since the profile lacks bursts and fading."""
        is_enough = _recorded_errors(self.recorded) >= _ERRORS_FOR_INTERLEAVERS
        return self.recorded if is_enough else self.fitted

    def checked(self, found: PolarCode, fallback: PolarCode, allowance: Allowance) -> PolarCode:
        """Return the code that was found, unless the recorded frames clearly favour the other."""
        standings = self.recorded.race([found, fallback], allowance)
        return fallback if standings.lead > _LEAD_TO_OVERRULE else found

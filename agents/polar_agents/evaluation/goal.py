"""An error rate that a code should reach, and what measurements say of the level that it takes.

Every search for a level keeps its measurements here: that of `design`, which spends a budget, and
that of `sweep`, which stops at a tolerance.
"""

import math
from dataclasses import dataclass, field, replace

from polar_agents.evaluation.curve_fit import HIGHEST_RATE, Reading, crossing
from polar_agents.evaluation.curves import Decibels
from polar_gym import Scenario

_NEAR = math.log(3)  # a rate within this distance, in logs, is near the goal


@dataclass(frozen=True)
class Goal:
    """The `rate` that is wanted of one code, and the `readings` of that rate so far."""

    scenario: Scenario  # at any level
    rate: float
    readings: list[Reading] = field(default_factory=list)
    may_flatten: bool = False  # as for `crossing`

    @property
    def errors(self) -> float:
        """The errors of all the readings."""
        return sum(reading.errors for reading in self.readings)

    @property
    def errors_nearby(self) -> float:
        """The errors of those readings whose rate is near the goal's."""
        return sum(each.errors for each in self.readings if each.distance_to(self.rate) < _NEAR)

    def level(self) -> Decibels:
        """Return the level at which the fitted curve reaches the goal."""
        return crossing(self.scenario, self.readings, self.rate, self.may_flatten)

    def level_of(self, rate: float) -> float:
        """Return the level at which the fitted curve has another rate, to measure there next."""
        return replace(self, rate=min(HIGHEST_RATE, rate)).level().value

"""The level at which a code meets a target FER and any limit on its undetected errors."""

import math
from dataclasses import dataclass, field

from polar_agents.evaluation.curves import Decibels
from polar_agents.search.budget import Allowance
from polar_agents.search.crossing import Reading, crossing
from polar_agents.search.requirement import Requirement, is_measured
from polar_agents.search.trial import Trial, least_decodes, try_out
from polar_gym import Estimate, FerResult, Scenario

_SHARES = (0.4, 0.5, 0.6, 1.0)  # of what is left, for each further trial
_FEWEST_DECODES = 8
_FEWEST_ERRORS = 10  # with fewer so far, the next trial is at a noisier level, where more are seen
_NOISIER = 6  # times the target
_PRECISE_DB = 0.08  # an interval this narrow needs no further trial
_NEAR, _FEWEST_NEAR = math.log(3), 2  # without so many errors so near the goal, it is only a guess


@dataclass
class LevelSearch:
    """Tests one named code of the final test at further levels."""

    name: str
    first: Trial
    scenario: Scenario  # of the first trial
    requirement: Requirement
    fers: list[Reading] = field(default_factory=list)
    undetected: list[Reading] = field(default_factory=list)

    def needed_level(self, allowance: Allowance) -> Decibels | None:
        """Return the level that meets the requirement, or None if the budget cannot find it."""
        target = self.requirement.target_fer or 1.0
        self._note(self.scenario.level_db, self.first)
        least = self._fewest_decodes()
        allowance = allowance.at_least(least + 1)
        for share in _SHARES:
            if not self.fers:
                return None
            level, left = self._level(), allowance.decodes()
            is_precise = self._is_grounded() and level.high - level.low < _PRECISE_DB
            if is_precise or left < least:
                break
            if sum(each.errors for each in self.fers) < _FEWEST_ERRORS:
                level = crossing(self.scenario, self.fers, min(0.5, _NOISIER * target))
            trial = self.trial_at(level.value, allowance.take(max(least, share * left)))
            self._note(level.value, trial)
        return self._level() if self._is_grounded() else None

    def level_after(self, level: Decibels, trial: Trial) -> Decibels:
        """Take in a `trial` at the level, which then moves only if that came out over the limit."""
        self._note(level.value, trial)
        fitted, missed = self._level(), trial.undetected(self.name)
        is_over = missed and missed.fer > (self.requirement.max_undetected or 1)
        value = max(level.value, fitted.value) if is_over else level.value
        return Decibels(value, min(fitted.low, value), max(fitted.high, value))

    def trial_at(self, level_db: float, allowance: Allowance) -> Trial:
        code = self.first.test.codes[self.name]
        scenarios = {code: self.scenario.at(level_db)}
        return try_out({self.name: code}, scenarios, allowance, bool(self.first.estimates))

    def _note(self, level_db: float, trial: Trial) -> None:
        """Keep a trial's rates, except for estimates that are not trusted."""
        rates = (trial.result(self.name), self.fers), (trial.undetected(self.name), self.undetected)
        for rate, readings in rates:
            is_count = isinstance(rate, FerResult) and rate.frames > 0
            if rate and (is_count or (isinstance(rate, Estimate) and is_measured(rate))):
                readings.append(Reading.of(level_db, rate))

    def _binding(self) -> tuple[list[Reading], float]:
        """Return the readings of the rate that needs the quieter level, and its highest value."""
        goals = [(self.fers, self.requirement.target_fer or 1.0)]
        limit = self.requirement.max_undetected
        if limit and sum(each.errors for each in self.undetected) >= _FEWEST_ERRORS:
            goals.append((self.undetected, limit))
        return max(goals, key=lambda goal: crossing(self.scenario, *goal).value)

    def _level(self) -> Decibels:
        return crossing(self.scenario, *self._binding())

    def _is_grounded(self) -> bool:
        """Return whether errors were seen near enough to the goal to report a level."""
        if not self.fers:
            return False
        readings, rate = self._binding()
        return sum(r.errors for r in readings if r.distance_to(rate) < _NEAR) >= _FEWEST_NEAR

    def _fewest_decodes(self) -> float:
        if not self.first.estimates:
            return _FEWEST_DECODES
        return least_decodes(self.scenario, self.first.test.codes[self.name], is_alone=True)

"""Finds the level at which a code meets a target FER and any limit on its undetected errors."""

from polar_agents.evaluation.curve_fit import Reading
from polar_agents.evaluation.curves import Decibels
from polar_agents.evaluation.goal import Goal
from polar_agents.search import shares
from polar_agents.search.budget import Allowance
from polar_agents.search.requirement import Requirement, is_measured
from polar_agents.search.trial import Trial, decodes_for_one_estimate, run_trial
from polar_gym import Estimate, FerResult, Scenario

_FEWEST_COUNTED_DECODES = 8  # in a trial
_FEWEST_ERRORS = 10  # with fewer so far, the next trial is at a noisier level, where more are seen
_NOISIER = 6  # that level has this many times the target FER
_PRECISE_DB = 0.08  # an interval this narrow needs no further trial
_FEWEST_NEAR = 2  # without so many errors near the goal, a level is only a guess


class LevelSearch:
    """Tests one named code of the final test at further levels.

    `first` is the trial of all the codes, and `scenario` is this code's in that trial.
    """

    def __init__(
        self, name: str, first: Trial, scenario: Scenario, requirement: Requirement
    ) -> None:
        self.name = name
        self.scenario = scenario
        self._code = first.test.codes[name]
        self._by_estimates = bool(first.estimates)
        self._has_limit = bool(requirement.max_undetected)
        self._fer = Goal(scenario, requirement.target_fer or 1.0)
        self._undetected = Goal(scenario, requirement.max_undetected or 1.0)
        self._take_in(scenario.level_db, first)

    def needed_level(
        self, allowance: Allowance, precise_db: float = _PRECISE_DB
    ) -> Decibels | None:
        """Return the level that meets the requirement, or None if the budget cannot find it."""
        least = self._fewest_decodes()
        allowance = allowance.at_least(least + 1)
        if not self._fer.readings:
            return None
        for share in shares.LEVEL_TRIALS:
            level = self._fitted_level()
            left = allowance.decodes()
            is_precise = self._has_errors_near_goal() and level.high - level.low < precise_db
            if is_precise or left < least:
                break
            level_db = level.value
            if self._fer.errors < _FEWEST_ERRORS:
                level_db = self._fer.level_of(_NOISIER * self._fer.rate)
            trial = self.trial_at(level_db, allowance.take(max(least, share * left)))
            self._take_in(level_db, trial)
        return self._fitted_level() if self._has_errors_near_goal() else None

    def level_after(self, level: Decibels, trial: Trial) -> Decibels:
        """Return the level, updated by a trial there. It moves only if that was over the limit."""
        self._take_in(level.value, trial)
        fitted = self._fitted_level()
        undetected = trial.undetected(self.name)
        value = level.value
        if undetected and undetected.fer > self._undetected.rate:
            value = max(value, fitted.value)
        return Decibels(value, min(fitted.low, value), max(fitted.high, value))

    def trial_at(self, level_db: float, allowance: Allowance) -> Trial:
        """Test the code alone at that level."""
        scenarios = {self._code: self.scenario.at(level_db)}
        return run_trial({self.name: self._code}, scenarios, allowance, self._by_estimates)

    def _take_in(self, level_db: float, trial: Trial) -> None:
        """Keep those of a trial's two rates that tell anything."""
        fer = trial.result(self.name)
        if _is_informative(fer):
            self._fer.readings.append(Reading.of(level_db, fer))
        undetected = trial.undetected(self.name)
        if undetected and _is_informative(undetected):
            self._undetected.readings.append(Reading.of(level_db, undetected))

    def _binding_goal(self) -> Goal:
        """Return the goal that needs the higher SNR."""
        goals = [self._fer]
        if self._has_limit and self._undetected.errors >= _FEWEST_ERRORS:
            goals.append(self._undetected)
        return max(goals, key=lambda goal: goal.level().value)

    def _fitted_level(self) -> Decibels:
        """Return the level that meets both goals, by the readings so far."""
        return self._binding_goal().level()

    def _has_errors_near_goal(self) -> bool:
        """Return whether errors were seen near enough to the goal to report a level."""
        return self._binding_goal().errors_nearby >= _FEWEST_NEAR

    def _fewest_decodes(self) -> float:
        """Return the decodes without which a further trial would be of no use."""
        if self._by_estimates:
            return decodes_for_one_estimate(self.scenario, self._code)
        return _FEWEST_COUNTED_DECODES


def _is_informative(rate: FerResult | Estimate) -> bool:
    """Return whether the rate is a count of at least one frame, or an estimate that is trusted."""
    if isinstance(rate, FerResult):
        return rate.frames > 0
    return is_measured(rate)

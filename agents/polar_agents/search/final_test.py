"""The final test: the searched code beside the baselines, each under the same requirement."""

from dataclasses import dataclass, replace
from typing import Self

from polar_agents.evaluation.curves import Decibels
from polar_agents.search import shares
from polar_agents.search.baselines import refusals, with_baselines
from polar_agents.search.budget import Allowance, Budget
from polar_agents.search.measuring.level import Level
from polar_agents.search.needed_level import LevelSearch
from polar_agents.search.objective import Objective
from polar_agents.search.outcome import RecordingUse
from polar_agents.search.requirement import Requirement, is_measured
from polar_agents.search.result import DesignResult
from polar_agents.search.shapes import Shapes
from polar_agents.search.survey import calibrate
from polar_agents.search.thresholds import with_stricter_threshold
from polar_agents.search.trial import SEARCHED, Trial, decodes_for_estimates, run_trial
from polar_gym import PolarCode, Scenario

_ENOUGH_ERRORS = 2500  # of all the codes; with more, counts are as good as estimates
_ERRORS_AT_A_TARGET = 300  # in the whole test; with fewer, it takes a larger share
_USUAL_CODES = 7  # a test should pay for so many to decode all of a recording's second half
_TOLERATED_EXCESS = 2  # of undetected errors beside a target, which a higher SNR mends cheaply

Scenarios = dict[PolarCode, Scenario]


@dataclass(frozen=True)
class FinalTest:
    """The test of a design. It is planned before the search, which must leave its `share`."""

    requirement: Requirement
    budget: Budget
    share: float  # of the whole budget
    # If errors are too rare to count: the budget that estimates need, as a multiple of this one.
    budget_for_estimates: float | None
    follows_a_profile: bool = False  # whether the search ran on one, in place of a small recording

    @classmethod
    def planned(
        cls, requirement: Requirement, objective: Objective, code: PolarCode, budget: Budget
    ) -> Self:
        """Return a test that is large enough for codes like this one, if the budget allows."""
        level = objective.high_snr
        trials = _cost_in_trials(requirement)
        share = shares.TEST * trials
        if level.is_recorded:
            for_all_frames = _USUAL_CODES * level.scenario.noise.most_frames / budget.decodes
            share = max(share, min(for_all_frames, shares.TEST_MOST))
        expected_errors = level.fer * budget.decodes * shares.TEST
        if not level.is_rare or expected_errors > _ENOUGH_ERRORS:
            if requirement.target_fer:
                wanted = _ERRORS_AT_A_TARGET / (requirement.target_fer * budget.decodes)
                share = max(share, min(wanted, shares.TEST_MOST))
            return cls(requirement, budget, share, budget_for_estimates=None)
        least = trials * decodes_for_estimates(objective.scenario_for(code), code) / budget.decodes
        if least <= shares.TEST_MOST:
            share = max(share, least)
        return cls(requirement, budget, share, budget_for_estimates=least / shares.TEST_MOST)

    @property
    def _by_estimates(self) -> bool:
        """Whether estimates are both called for and affordable."""
        return self.budget_for_estimates is not None and self.budget_for_estimates <= 1

    def result(
        self, shapes: Shapes, found: dict[str, PolarCode], standard_name: str, objective: Objective
    ) -> DesignResult:
        """Test the named codes that the search found beside the baselines, and choose one."""
        budget = self.budget
        noisiest, *other_levels = objective.levels
        with budget.paused():
            codes = with_baselines(found, shapes, objective.high_snr.scenario)
            left_out = refusals(codes, shapes.scenario.receiver)
        codes = {name: code for name, code in codes.items() if name not in left_out}
        allowance = budget.allow_the_rest(at_least=self.share)

        scenarios = self._with_thresholds(codes, noisiest, allowance)
        _, unseen = self.requirement.levels[0].split()
        scenarios = {
            code: replace(each, channel=unseen.channel) for code, each in scenarios.items()
        }
        trial, scenarios = self._first_trial(codes, scenarios, noisiest, allowance)
        noisy_end = None
        for level in other_levels:  # a range has one
            noisy_end = noisiest.scenario, trial
            scenarios = {
                code: replace(each, **level.scenario.level) for code, each in scenarios.items()
            }
            trial = self._trial(
                codes, scenarios, level, allowance.part(self._share_of_last_trial())
            )

        result = DesignResult(
            scenarios[codes[SEARCHED]],
            trial.test,
            standard_name,
            budget.seed,
            frames_used=0,
            seconds_used=0,
            estimates=trial.estimates,
            excluded=shapes.excluded(codes),
            requirement=self.requirement,
            receivers={name: scenarios[code].receiver for name, code in codes.items()},
            noisy_end=noisy_end,
            least_growth=None if self._by_estimates else self.budget_for_estimates,
            left_out=left_out,
        )
        if noisiest.is_recorded:
            frames = noisiest.scenario.noise.most_frames, unseen.noise.most_frames
            result = replace(result, recording=RecordingUse(*frames, self.follows_a_profile))
        result = replace(result, scenario=scenarios[result.code])
        result = self._with_levels(result, scenarios, allowance)
        seconds = budget.remember("seconds", lambda: budget.seconds_used)
        return replace(result, frames_used=budget.frames_used, seconds_used=seconds)

    def _with_thresholds(
        self, codes: dict[str, PolarCode], level: Level, allowance: Allowance
    ) -> Scenarios:
        """Return each code's scenario, with the lowest threshold that keeps any limit.

        The thresholds are found on the search's noise, so that the trials can check them.
        """
        scenarios = {code: level.scenario.shaped_like(code) for code in codes.values()}
        # Stored journals hold this step even where there is no threshold to find.
        for_all = allowance.part(shares.THRESHOLDS)
        if not self.requirement.chooses_threshold:
            return scenarios
        for code, scenario in scenarios.items():
            part = for_all.part(shares.THRESHOLD_PER_CODE)
            calibration = calibrate(self.requirement, scenario, code, part, usual_fer=level.fer)
            scenarios[code] = calibration.level.scenario
        return scenarios

    def _first_trial(
        self, codes: dict[str, PolarCode], scenarios: Scenarios, level: Level, allowance: Allowance
    ) -> tuple[Trial, Scenarios]:
        """Return the trial at the noisiest level, and the scenarios that it was run in.

        If the searched code is over the limit, the trial is repeated with stricter thresholds.
        Those were set on little noise, and a good code should not be lost to that. A recording has
        no new frames for a second trial.
        """
        may_repeat = self.requirement.chooses_threshold and not level.is_recorded
        share = self._share_of_first_trial(may_repeat)
        trial = self._trial(codes, scenarios, level, allowance.part(share))
        stricter = self._stricter_scenarios(trial, scenarios)
        if not (may_repeat and codes[SEARCHED] in stricter):
            return trial, scenarios
        scenarios = scenarios | stricter
        share = self._share_of_first_trial(may_repeat=False)
        return self._trial(codes, scenarios, level, allowance.part(share)), scenarios

    def _trial(
        self, codes: dict[str, PolarCode], scenarios: Scenarios, level: Level, allowance: Allowance
    ) -> Trial:
        return run_trial(codes, scenarios, allowance, self._by_estimates and level.is_rare)

    def _share_of_first_trial(self, may_repeat: bool) -> float:
        """Return the share of what is left that the trial at the noisiest level may take."""
        if len(self.requirement.levels) > 1:
            return shares.NOISY_END_TRIAL
        if self.requirement.target_fer:
            return shares.TARGET_TRIAL
        return shares.REPEATABLE_TRIAL if may_repeat else shares.REST

    def _share_of_last_trial(self) -> float:
        """Return the share of what is left that the trial at a range's high SNR may take."""
        return shares.REST

    def _stricter_scenarios(self, trial: Trial, scenarios: Scenarios) -> Scenarios:
        """Return a stricter threshold for each code that the trial shows to be over the limit."""
        requirement = self.requirement
        if not requirement.chooses_threshold:
            return {}
        tolerated = _TOLERATED_EXCESS if requirement.target_fer else 1
        stricter = {}
        for name, code in trial.test.codes.items():
            fer = trial.result(name).fer
            undetected = trial.undetected(name)
            if not undetected or (trial.estimates and not is_measured(undetected)):
                continue
            if undetected.fer > tolerated * requirement.most_undetected(fer):
                stricter[code] = with_stricter_threshold(
                    requirement, scenarios[code], fer, undetected.fer
                )
        return stricter

    def _with_levels(
        self, result: DesignResult, scenarios: Scenarios, allowance: Allowance
    ) -> DesignResult:
        """Find the levels that the result and 5G's code need, and test any limit at the first."""
        if not self.requirement.target_fer:
            return result

        def search_for(name: str) -> LevelSearch:
            scenario = scenarios[result.test.codes[name]]
            return LevelSearch(name, result.trial, scenario, self.requirement)

        has_limit = bool(self.requirement.max_undetected)
        standard = result.standard_rival
        steps = len({result.chosen, standard})
        if has_limit:
            steps += 1
        ours = search_for(result.chosen)
        level = ours.needed_level(allowance.equal_part(steps))
        needed: dict[str, Decibels | None] = {ours.name: level}
        if standard != ours.name:
            share = shares.STANDARD_LEVEL_BEFORE_LIMIT if has_limit else shares.REST
            needed[standard] = search_for(standard).needed_level(allowance.part(share))
        if not (has_limit and level):
            return replace(result, needed=needed)
        trial = ours.trial_at(level.value, allowance)
        needed[ours.name] = ours.level_after(level, trial)
        return replace(result, needed=needed, confirmation=(ours.scenario.at(level.value), trial))


def _cost_in_trials(requirement: Requirement) -> float:
    """Return what the whole test costs, in units of one trial at one level."""
    if requirement.levels[0].modulation:
        return shares.TRIALS_FOR_A_MODULATION
    if requirement.target_fer and requirement.max_undetected:
        return shares.TRIALS_FOR_A_TARGET_AND_LIMIT
    if requirement.target_fer:
        return shares.TRIALS_FOR_A_TARGET
    if requirement.chooses_threshold:
        return shares.TRIALS_FOR_A_THRESHOLD
    if len(requirement.levels) > 1:
        return shares.TRIALS_FOR_A_RANGE
    return 1.0

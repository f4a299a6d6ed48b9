"""The final test: the searched code beside its rivals, each under the same requirement."""

from dataclasses import dataclass, replace

from polar_agents.evaluation.curves import Decibels
from polar_agents.search.budget import Allowance, Budget
from polar_agents.search.needed import LevelSearch
from polar_agents.search.objective import Level, Objective
from polar_agents.search.requirement import Requirement, is_measured
from polar_agents.search.result import DesignResult
from polar_agents.search.shapes import Shapes
from polar_agents.search.trial import (
    BEST_STANDARD,
    SEARCHED,
    UPLINK,
    USUAL,
    Trial,
    least_decodes,
    try_out,
)
from polar_gym import PolarCode, Scenario
from polar_gym.codes.constructions.standards import baselines

_SHARE, _MOST_SHARE = 0.16, 0.5  # of the budget: for one level, and for estimates that need more
_ENOUGH_ERRORS = 2500  # of all the codes; with more, counts are as good as estimates
_ERRORS_AT_A_TARGET = 300  # in the whole test; with fewer, it takes a larger share
_TOLERATED_EXCESS = 2  # of undetected errors beside a target, which a quieter level mends cheaply


@dataclass(frozen=True)
class FinalTest:
    requirement: Requirement
    budget: Budget
    share: float
    growth: float | None  # by which the budget falls short of estimates, if those are called for

    @classmethod
    def planned(
        cls, requirement: Requirement, objective: Objective, code: PolarCode, budget: Budget
    ) -> "FinalTest":
        quiet = objective.levels[-1]
        target, trials = requirement.target_fer, _cost_in_trials(requirement)
        if not quiet.is_rare or quiet.fer * budget.decodes * _SHARE > _ENOUGH_ERRORS:
            wanted = _ERRORS_AT_A_TARGET / (target * budget.decodes) if target else 0
            return cls(requirement, budget, max(_SHARE * trials, min(wanted, _MOST_SHARE)), None)
        least = trials * least_decodes(objective.scenario_for(code), code) / budget.decodes
        share = max(_SHARE * trials, least if least <= _MOST_SHARE else 0)
        return cls(requirement, budget, share, least / _MOST_SHARE)

    def result(
        self, shapes: Shapes, codes: dict[str, PolarCode], standard_name: str, objective: Objective
    ) -> DesignResult:
        budget, requirement, levels = self.budget, self.requirement, objective.levels
        with budget.paused():
            codes = _with_usual_rivals(codes, shapes, levels[-1].scenario)
        allowance = budget.allow(max(self.share, 1 - budget.position()))
        scenarios = self._scenarios(codes, levels[0], allowance)
        by_estimates = self.growth is not None and self.growth <= 1

        def trial_at(level: Level, part: float) -> Trial:
            for code, scenario in scenarios.items():
                scenarios[code] = replace(scenario, **level.scenario.level)
            return try_out(codes, scenarios, allowance.part(part), by_estimates and level.is_rare)

        trials = [trial_at(levels[0], self._part_of_a_trial(len(levels), may_repeat=True))]
        if stricter := self._stricter(trials[0], scenarios):
            scenarios |= stricter
            trials = [trial_at(levels[0], self._part_of_a_trial(len(levels), may_repeat=False))]
        trials += [trial_at(level, 1) for level in levels[1:]]
        excluded = tuple(name for name, code in codes.items() if not shapes.allows(code))
        result = DesignResult(
            scenarios[codes[SEARCHED]],
            trials[-1].test,
            standard_name,
            budget.seed,
            frames_used=0,
            seconds_used=0,
            estimates=trials[-1].estimates,
            excluded=excluded if shapes.is_for_payload else None,
            requirement=requirement,
            receivers={name: scenarios[code].receiver for name, code in codes.items()},
            noisy_end=(levels[0].scenario, trials[0]) if len(trials) > 1 else None,
            least_growth=None if by_estimates else self.growth,
        )
        result = replace(result, scenario=scenarios[result.code])
        if requirement.target_fer:
            result = self._with_needed_levels(result, scenarios, allowance)
        seconds = budget.remember("seconds", lambda: budget.seconds_used)
        return replace(result, frames_used=budget.frames_used, seconds_used=seconds)

    def _part_of_a_trial(self, levels: int, may_repeat: bool) -> float:
        """Return the part of what is left that the trial at the first level may take."""
        if levels > 1:
            return 0.3
        if self.requirement.target_fer:
            return 0.4
        return 0.6 if may_repeat and self.requirement.chooses_threshold else 1

    def _stricter(
        self, trial: Trial, scenarios: dict[PolarCode, Scenario]
    ) -> dict[PolarCode, Scenario]:
        """If the searched code is over the limit, return a stricter threshold for each such code.

        The thresholds were set on little noise, and a good code should not be lost to that.
        """
        requirement, stricter = self.requirement, {}
        tolerated = _TOLERATED_EXCESS if requirement.target_fer else 1
        for name, code in trial.test.codes.items() if requirement.chooses_threshold else ():
            fer, missed = trial.result(name).fer, trial.undetected(name)
            is_known = missed and (is_measured(missed) or not trial.estimates)
            if missed and is_known and missed.fer > tolerated * requirement.most_undetected(fer):
                stricter[code] = requirement.with_stricter_threshold(
                    scenarios[code], fer, missed.fer
                )
        return stricter if trial.test.codes[SEARCHED] in stricter else {}

    def _with_needed_levels(
        self, result: DesignResult, scenarios: dict[PolarCode, Scenario], allowance: Allowance
    ) -> DesignResult:
        """Find the levels that the result and 5G's code need, and test any limit at the first."""
        ours, theirs = (
            LevelSearch(name, result.trial, scenarios[result.test.codes[name]], self.requirement)
            for name in (result.chosen, result.standard_rival)
        )
        has_limit, is_one_code = self.requirement.max_undetected, ours.name == theirs.name
        searches = 1 if is_one_code else 2
        level = ours.needed_level(allowance.part(1 / (searches + 1 if has_limit else searches)))
        needed: dict[str, Decibels | None] = {ours.name: level}
        if not is_one_code:
            needed[theirs.name] = theirs.needed_level(allowance.part(0.4 if has_limit else 1))
        if not (has_limit and level):
            return replace(result, needed=needed)
        trial = ours.trial_at(level.value, allowance)
        needed[ours.name] = ours.level_after(level, trial)
        return replace(result, needed=needed, confirmation=(ours.scenario.at(level.value), trial))

    def _scenarios(
        self, codes: dict[str, PolarCode], level: Level, allowance: Allowance
    ) -> dict[PolarCode, Scenario]:
        """Under a limit, each code gets the lowest threshold that keeps it, from search noise."""
        scenarios = {code: level.scenario.shaped_like(code) for code in codes.values()}
        settling = allowance.part(0.25)
        for code in scenarios if self.requirement.chooses_threshold else ():
            part = settling.part(0.3)
            settled, _ = self.requirement.settle(scenarios[code], code, part, False, level.fer)
            scenarios[code] = settled.scenario
        return scenarios


def _cost_in_trials(requirement: Requirement) -> float:
    """Return what the whole test costs, in units of one trial at one level."""
    if requirement.target_fer:  # further levels are tried, and any limit at the last of them
        return 2.2 if requirement.max_undetected else 1.8
    if requirement.chooses_threshold:  # the trial may be repeated
        return 1.5
    return 1.4 if len(requirement.levels) > 1 else 1.0


def _with_usual_rivals(
    codes: dict[str, PolarCode], shapes: Shapes, level: Scenario
) -> dict[str, PolarCode]:
    """The most important come first. The 5G set has the pattern that it is made for."""
    own, standard = replace(shapes.scenario, **level.level), codes[BEST_STANDARD]
    if shapes.is_for_payload:
        usual = {UPLINK: shapes.uplink(), USUAL: shapes.usual_pac()}
        first = dict(list(codes.items())[:2])
        codes = first | {name: code for name, code in usual.items() if code} | codes
        own = replace(own, k=standard.k, crc=standard.crc, precoder=None)
    return codes | baselines(own)

"""The final test: the searched code beside its rivals, each under the same requirement."""

from dataclasses import dataclass, replace

from polar_agents.evaluation.curves import Decibels
from polar_agents.search.budget import Allowance, Budget
from polar_agents.search.objective import Level, Objective
from polar_agents.search.requirement import Requirement
from polar_agents.search.result import DesignResult
from polar_agents.search.shapes import Shapes
from polar_agents.search.trial import (
    BEST_STANDARD,
    SEARCHED,
    UPLINK,
    USUAL,
    least_decodes,
    needed_level,
    try_out,
)
from polar_gym import PolarCode, Scenario
from polar_gym.codes.constructions.standards import baselines

_SHARE, _MOST_SHARE = 0.16, 0.5  # of the budget: for one level, and for estimates that need more
_ENOUGH_ERRORS = 2500  # of all the codes; with more, counts are as good as estimates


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
        trials = 1.8 if requirement.target_fer else 1.4 if len(objective.levels) > 1 else 1
        if not quiet.is_rare or quiet.fer * budget.decodes * _SHARE > _ENOUGH_ERRORS:
            return cls(requirement, budget, _SHARE * trials, None)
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
        scenarios, trials = self._scenarios(codes, levels[0], allowance), []
        by_estimates = self.growth is not None and self.growth <= 1
        for level in levels:
            part = 0.3 if level is not levels[-1] else 0.5 if requirement.target_fer else 1
            scenarios = {
                code: replace(at, **level.scenario.level) for code, at in scenarios.items()
            }
            trials.append(
                try_out(codes, scenarios, allowance.part(part), by_estimates and level.is_rare)
            )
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
        needed: dict[str, Decibels | None] = {}
        for name in dict.fromkeys(
            [result.chosen, result.standard_rival] * bool(requirement.target_fer)
        ):
            share, scenario = allowance.part(1 if needed else 0.5), scenarios[codes[name]]
            needed[name] = needed_level(name, trials[-1], scenario, requirement, share)
        seconds = budget.remember("seconds", lambda: budget.seconds_used)
        result = replace(result, frames_used=budget.frames_used, seconds_used=seconds)
        return replace(result, scenario=scenarios[result.code], needed=needed)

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

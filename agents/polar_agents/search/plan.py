"""The plan of a design: how its budget goes on shapes, climbs and the final test.

Each `part` is a fraction of what is left at that point.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

from polar_agents.search import moves
from polar_agents.search.budget import Allowance, Budget
from polar_agents.search.climbing import Steps, climb, explore, leaders
from polar_agents.search.final_test import FinalTest
from polar_agents.search.objective import Objective
from polar_agents.search.requirement import Requirement
from polar_agents.search.result import DesignResult
from polar_agents.search.shapes import Shapes, interleaved
from polar_agents.search.trial import BEST_PLAIN, BEST_STANDARD, SEARCHED
from polar_gym import PolarCode

_STARTS, _STANDARD_SHAPES = 3, 5
_PLAIN_STEPS: Steps = {moves.mothers: 0.5, moves.crcs: 1}
_STEPS: Steps = {
    moves.mothers: 0.5,
    moves.crcs: 0.33,
    moves.standard_sets: 0.5,
    moves.other_tables: 1,
}
_FAILURES_PER_MOTHER, _FAILURES_FOR_A_JOINT_CLIMB = 1000, 10_000  # of a usual code
_REQUIREMENT_RULES = "levels by a fitted line"  # changes whenever those rules do
_LEADING_FLOOR = 0.45  # of the FER


@dataclass(frozen=True)
class Plan:
    requirement: Requirement
    budget: Budget
    begin: Callable[[str], None]  # hears of each phase
    keep: Callable[[PolarCode], None]  # and of the best code so far

    def result(self, shapes: Shapes, starts: list[PolarCode]) -> DesignResult:
        budget, requirement = self.budget, self.requirement
        if requirement.to_dict():  # older journals ask the same questions at other levels
            budget.remember(_REQUIREMENT_RULES, lambda: None)
        with budget.paused():
            guesses = shapes.guesses(each_crc=bool(requirement.max_undetected))
        self.keep([*starts, *guesses][0])
        survey = budget.allow(0.5).part(0.03 * len(guesses))
        objective, fit_crcs = requirement.objective(guesses, survey)
        shapes = replace(shapes, choices=fit_crcs) if requirement.max_undetected else shapes
        test = FinalTest.planned(requirement, objective, guesses[0], budget)
        search = budget.allow(1 - test.share - budget.position())

        plain, is_precoded = shapes.plain(), shapes.plain() != shapes
        ranked = explore(plain, _PLAIN_STEPS, objective, search.part(0.04))
        listing = objective.listing(ranked[0], search.part(0.1 if is_precoded else 1))
        with budget.paused():
            like = leaders(ranked, _STANDARD_SHAPES)
            names = plain.standards(like, likest_first=objective.levels[-1].is_rare)
        standards = listing.race(list(names), search.part(0.05)).codes
        field = [*filter(plain.allows, starts), *ranked[:2], *standards[:_STARTS]]
        ranked, rivals = listing.race(field, search.part(0.02)).codes, {BEST_STANDARD: standards[0]}

        if is_precoded:
            self.begin("plain codes")
            peaks = climb(plain, ranked[:_STARTS], listing, search.part(0.09))
            rivals = {BEST_PLAIN: peaks[0]} | rivals
            self.begin("precoded codes")
            failures = _FAILURES_PER_MOTHER * len(shapes.mothers(guesses[0]))
            wanted = failures * objective.decodes_per_failure / max(1, search.decodes())
            ranked = explore(shapes, _STEPS, objective, search.part(min(max(0.12, wanted), 0.45)))
            others = [moves.crc_as_parities(shapes, code)[0] for code in _by_mother(ranked)[1:]]
            field = [*starts, *ranked[: 2 * _STARTS], *others]
            ranked = objective.race(field, search.part(0.03)).codes

        self.keep(ranked[0])
        objective, _ = requirement.objective(ranked[:1], search.part(0.02), objective)
        self.begin("search")
        varied = dict.fromkeys(interleaved([_by_mother(ranked), ranked[:_STARTS]]))
        self.keep(best := self._climbed(shapes, list(varied), objective, search))

        self.begin("test")
        return test.result(shapes, {SEARCHED: best} | rivals, names[standards[0]], objective)

    def _climbed(
        self, shapes: Shapes, starts: list[PolarCode], objective: Objective, search: Allowance
    ) -> PolarCode:
        """Where tables can be tuned, a climb under random ones comes first, since it is quicker."""
        tuning = objective.listing(starts[0], search.part(0.5), tunes=shapes.has_tables)
        judge = tuning if objective.floors else objective
        if not (tuning.floors and tuning.tunes):
            return climb(shapes, starts, judge, search, self.keep)[0]
        floor = tuning.floors.expected_at_quiet_end(starts[0])
        is_ample = search.decodes() > _FAILURES_FOR_A_JOINT_CLIMB * objective.decodes_per_failure
        words_lead = is_ample and floor > _LEADING_FLOOR * objective.levels[-1].fer
        first = search.part(0.3 if words_lead else 0.75)
        peak, *others = climb(shapes, starts, objective, first, self.keep)

        self.begin("parities")
        found = [*moves.other_tables(shapes, peak), *moves.other_tables(shapes, starts[0])]
        found = moves.parities(found + others[:2], tuning, search.part(0.12))
        found = tuning.race(found, search.part(0.05)).codes
        if words_lead:  # then sets and tables must climb together
            found = climb(shapes, found[:_STARTS], tuning, search.part(0.65))
        found = moves.parities(found[: _STARTS + 1], tuning, search.part(0.5))
        return judge.race([*found, peak], search).codes[0]


def _by_mother(ranked: list[PolarCode]) -> list[PolarCode]:
    return leaders(ranked, _STARTS + 1, by_crc=False)

"""The stages of a design that also chooses the CRC and the precoder."""

from dataclasses import replace

import numpy as np

from polar_agents.search.appraising import Appraiser
from polar_agents.search.climbing import Climber
from polar_agents.search.joint_climbing import JointClimber
from polar_agents.search.racing import SEARCH_END, code_of
from polar_agents.search.rare_climbing import RareClimber
from polar_agents.search.result import BEST_PLAIN, BEST_STANDARD, SEARCHED, USUAL, DesignResult
from polar_agents.search.shapes import Shapes, standards_of
from polar_agents.search.stages import Search
from polar_gym import PolarCode, low_weights
from polar_gym.channel.limits import ebn0_at_limit
from polar_gym.codes.constructions.standards import baselines

# Shares of the budget at which the stages end
_PLAIN_STANDARDS, _PLAIN_CLIMB, _LONE_CLIMB = 0.05, 0.18, 0.82
_PRECODED_RACE = 0.03  # its length
_CLIMB_AND_TABLES, _CLIMB_AND_JOINT_CLIMB = (0.66, 0.77), (0.28, 0.7)
_LONGEST_TUNED = 256  # beyond, light words cost too little beside the failures of the list
_MOST_BITS_PER_PATH = 4  # with a list this long, they cost the most, and the table leads the set
_COUNTING_END = 0.45  # where errors are rare, all those stages end by here, at a lower level
_LIMIT_FER = 1e-4  # the normal approximation's at that level
_STARTS, _TUNED_SETS = 3, 4


class PayloadSearch(Search):
    """`scenario` follows the shape that is being climbed."""

    def _standards(self) -> dict[PolarCode, str]:
        self.shapes = Shapes(self.scenario, self.settings["free"])
        self._plain, self._precoded = map(
            standards_of, (self.shapes.plain(), self.shapes.precoded())
        )
        if usual := self.shapes.usual_pac():
            self._compile_for(usual)
            low_weights(PolarCode(2, [0, 1], "1:0x1"))  # compiles the search for light words
        codes = self._plain | self._precoded
        return {code: name for code, name in codes.items() if self.shapes.allows(code)}

    def _field(self, codes: list[PolarCode]) -> np.ndarray:
        return np.array(codes, object)

    def _finish(self, starts: list[PolarCode]) -> DesignResult:
        target, self._scale = self.scenario, 1.0
        plain, standings = self._race(list(self._plain), _PLAIN_STANDARDS)
        if is_rare := self._needs_estimates(standings):
            self.budget.forget_rate()
            self._scale = _COUNTING_END / SEARCH_END
            self.scenario = target.at(min(target.ebn0_db, ebn0_at_limit(target, _LIMIT_FER)))
            self.referee.scenario = self.scenario
            plain, standings = self._race(plain, self.budget.position() + 0.02)
        rivals = self._search(plain, standings.best_fer, starts)
        self.scenario, estimates = target.shaped_like(self.best), None
        appraiser = Appraiser(self.scenario, self.seed, self.pool, self.budget)
        if is_rare:
            self.referee.scenario = self.scenario
            climber = RareClimber(
                self.referee, appraiser, np.random.default_rng(self.seed), self._keep
            )
            climber.choose(
                [self.best.info_mask, *(code.info_mask for code in standards_of([self.scenario]))]
            )
            climber.search()
        self.phase = "test"
        codes = {SEARCHED: self.best} | rivals | baselines(target.shaped_like(plain[0]))
        if is_rare:
            estimates = self._estimates(codes, appraiser)
        test = self._test(codes)
        seconds = self.budget.remember("seconds", lambda: self.budget.seconds_used)
        excluded = tuple(name for name, code in codes.items() if not self.shapes.allows(code))
        spent = self.budget.frames_used, seconds
        result = DesignResult(
            target, test, self._plain[plain[0]], self.seed, *spent, estimates, excluded
        )
        return replace(result, scenario=target.shaped_like(result.code))

    def _search(
        self, plain: list[PolarCode], fer: float, starts: list[PolarCode]
    ) -> dict[str, PolarCode]:
        """Leaves the winner in `best`, and returns its rivals for the test."""
        rivals, finalists = {BEST_STANDARD: plain[0]}, list(starts)
        if usual := self.shapes.usual_pac():
            rivals[USUAL] = usual
        precoded = [*self._precoded, *(code for code in starts if code.precoder)]
        if precoded:
            # A timed stage may overrun, so this short one is measured from where it starts.
            until = self.budget.position() + _PRECODED_RACE * self._scale
            precoded, standings = self._race(list(dict.fromkeys(precoded)), until)
        self.phase = "plain codes"
        plain = [*plain[:1], *(code for code in starts if not code.precoder), *plain[1:]]
        finalists += self._climb(plain, fer, _PLAIN_CLIMB if precoded else _LONE_CLIMB)[:1]
        if precoded:
            rivals = {BEST_PLAIN: finalists[-1]} | rivals
            self.phase = "precoded codes"
            finalists += self._with_a_precoder(precoded, standings.best_fer)
        field = [code for code in dict.fromkeys(reversed(finalists)) if self.shapes.allows(code)]
        self._keep_code(self._race(field, self._until(SEARCH_END))[0][0])
        return rivals

    def _with_a_precoder(self, ranked: list[PolarCode], fer: float) -> list[PolarCode]:
        """The peak of a climb, and codes with tables of their own where those may help."""
        n, list_size = self.scenario.n, self.scenario.list_size
        is_free = "precoder" in self.shapes.free and n <= _LONGEST_TUNED
        if not is_free or self.scenario.decoder == "genie" or list_size == 1:
            return self._climb(ranked, fer, _LONE_CLIMB)[:1]
        is_joint = n <= _MOST_BITS_PER_PATH * list_size
        climb_end, end = _CLIMB_AND_JOINT_CLIMB if is_joint else _CLIMB_AND_TABLES
        peaks = self._climb(ranked, fer, climb_end)
        self.phase = "parities"
        climber = JointClimber(self.referee, peaks[0], self._fer, self.seed, self._until(end))
        if is_joint:
            return [peaks[0], *climber.search(peaks[0], ranked[0])]
        return [peaks[0], *climber.tables_for([peaks[0], *peaks][:_TUNED_SETS])]

    def _until(self, share: float) -> float:
        return _PLAIN_STANDARDS + 0.02 + share * self._scale if self._scale < 1 else share

    def _climb(self, ranked: list[PolarCode], fer: float, until: float) -> list[PolarCode]:
        """From the first codes that have the leader's shape. Returns the best that it met."""
        self.scenario = self.referee.scenario = shape = self.scenario.shaped_like(ranked[0])
        starts = [code.info_mask for code in ranked if shape.shaped_like(code) == shape][:_STARTS]

        def keep(mask: np.ndarray) -> None:
            if self.shapes.allows(code := code_of(shape, mask)):
                self._keep_code(code)

        keep(starts[0])
        span = self.budget.position(), self._until(until)
        climber = Climber(self.referee, fer, np.random.default_rng(self.seed), keep, span)
        climber.search(starts)
        self._fer = climber.fer
        return [code_of(shape, mask) for mask in climber.finalists]

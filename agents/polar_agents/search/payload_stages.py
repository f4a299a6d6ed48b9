"""The stages of a design that also chooses the CRC, the precoder and the rate matching."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from polar_agents.search.appraising import Appraiser
from polar_agents.search.climbing import Climber
from polar_agents.search.joint_climbing import JointClimber
from polar_agents.search.racing import SEARCH_END, Standings, code_of
from polar_agents.search.rare_climbing import RareClimber
from polar_agents.search.result import (
    BEST_PLAIN,
    BEST_STANDARD,
    SEARCHED,
    UPLINK,
    USUAL,
    DesignResult,
)
from polar_agents.search.shapes import Shapes, probes_of, standards_of
from polar_agents.search.stages import Search
from polar_gym import PolarCode, Scenario, low_weights
from polar_gym.channel.limits import ebn0_at_limit
from polar_gym.codes.constructions.standards import baselines

# Shares of the budget. A timed stage may overrun, so these short ones count from where they start.
_MOTHERS_RACE, _PLAIN_RACE, _PRECODED_RACE, _PLAIN_CLIMB = 0.025, 0.035, 0.03, 0.1
# Shares of the budget at which the long stages end
_LONE_CLIMB = 0.82
_CLIMB_AND_TABLES, _CLIMB_AND_JOINT_CLIMB = (0.66, 0.77), (0.28, 0.7)
_LONGEST_TUNED = 256  # beyond, light words cost too little beside the failures of the list
_MOST_BITS_PER_PATH = 4  # with a list this long, they cost the most, and the table leads the set
_COUNTING_END = 0.45  # where errors are rare, all those stages end by here, at a lower level
_LIMIT_FER = 1e-4  # the normal approximation's at that level
_STARTS, _TUNED_SETS, _MOTHERS = 3, 4, 2


class PayloadSearch(Search):
    """`scenario` follows the shape that is being climbed."""

    def _standards(self) -> dict[PolarCode, str]:
        """The code to begin with, and others to time. `_race_standards` makes the real field."""
        self.shapes = shapes = Shapes(self.scenario, self.settings["free"])
        self._names: dict[PolarCode, str] = {}
        self.counts_undetected = self.scenario.decoder != "genie"
        plain = [probes_of(shape)[0] for shape in shapes.plain()]
        precoded = [probes_of(shape)[0] for shape in shapes.precoded()[:1]]
        for code in filter(None, [plain[0], *precoded, shapes.usual_pac(), shapes.uplink()]):
            self._compile_for(code)
        low_weights(PolarCode(2, [0, 1], "1:0x1"))  # compiles the search for light words
        return dict.fromkeys(filter(shapes.allows, plain + precoded), "gaussian")

    def _race_standards(
        self, kind: Callable[[Shapes], list[Scenario]], share: float, starts: list[PolarCode]
    ) -> tuple[list[PolarCode], Standings]:
        """Where there are several mother codes, a first race leaves the best of them."""
        mothers = [shapes for each in self.shapes.mothers() if (shapes := tuple(kind(each)))]
        if len(mothers) > _MOTHERS:
            middling = ((shapes, shapes[len(shapes) // 2]) for shapes in mothers)
            with self.budget.paused():
                of = {code: shapes for shapes, shape in middling for code in probes_of(shape)}
            ranked, _ = self._race(list(of), self._after(_MOTHERS_RACE))
            mothers = list(dict.fromkeys(of[code] for code in ranked))[:_MOTHERS]
        with self.budget.paused():
            named = standards_of([shape for shapes in mothers for shape in shapes])
        self._names |= named
        return self._race(list(dict.fromkeys([*named, *starts])), self._after(share))

    def _field(self, codes: list[PolarCode]) -> np.ndarray:
        return np.array(codes, object)

    def _finish(self, starts: list[PolarCode]) -> DesignResult:
        target, self._start, self._scale = self.scenario, 0.0, 1.0
        plain, standings = self._race_standards(Shapes.plain, _PLAIN_RACE, [])
        if is_rare := self._needs_estimates(standings):
            self.budget.forget_rate()
            self._scale = _COUNTING_END / SEARCH_END
            self.scenario = target.at(min(target.level_db, ebn0_at_limit(target, _LIMIT_FER)))
            self.referee.scenario = self.scenario
            plain, standings = self._race(plain, self._after(_PLAIN_RACE))
            self._start = self.budget.position()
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
        # The 5G set is made for 5G's own pattern, which is the target's unless another is fixed.
        usual_shape = replace(target, k=plain[0].k, crc=plain[0].crc, precoder=None)
        codes = {SEARCHED: self.best} | rivals | baselines(usual_shape)
        if is_rare:
            estimates = self._estimates(codes, appraiser)
        test = self._test(codes)
        seconds = self.budget.remember("seconds", lambda: self.budget.seconds_used)
        excluded = tuple(name for name, code in codes.items() if not self.shapes.allows(code))
        spent = self.budget.frames_used, seconds
        result = DesignResult(
            target, test, self._names[plain[0]], self.seed, *spent, estimates, excluded
        )
        return replace(result, scenario=target.shaped_like(result.code))

    def _search(
        self, plain: list[PolarCode], fer: float, starts: list[PolarCode]
    ) -> dict[str, PolarCode]:
        """Leaves the winner in `best`, and returns its rivals for the test."""
        rivals, finalists = {BEST_STANDARD: plain[0]}, list(starts)
        if usual := self.shapes.usual_pac():
            rivals[USUAL] = usual
        if uplink := self.shapes.uplink():
            rivals[UPLINK] = uplink
        precoded = [code for code in starts if code.precoder]
        if self.shapes.precoded():
            precoded, standings = self._race_standards(Shapes.precoded, _PRECODED_RACE, precoded)
        self.phase = "plain codes"
        plain = [*plain[:1], *(code for code in starts if not code.precoder), *plain[1:]]
        until = self._after(_PLAIN_CLIMB) if precoded else self._until(_LONE_CLIMB)
        peaks, _ = self._climb(plain, fer, until)
        finalists += peaks[:1]
        if precoded:
            rivals = {BEST_PLAIN: finalists[-1]} | rivals
            self.phase = "precoded codes"
            finalists += self._with_a_precoder(precoded, standings.best_fer)
        field = [code for code in dict.fromkeys(reversed(finalists)) if self.shapes.allows(code)]
        self._keep_code(self._race(field, self._until(SEARCH_END))[0][0])
        return rivals

    def _with_a_precoder(self, ranked: list[PolarCode], fer: float) -> list[PolarCode]:
        """The peak of a climb, and codes with tables of their own where those may help."""
        n, list_size = ranked[0].n, self.scenario.list_size
        is_free = "precoder" in self.shapes.free and n <= _LONGEST_TUNED
        if not is_free or self.scenario.decoder == "genie" or list_size == 1:
            peaks, _ = self._climb(ranked, fer, self._until(_LONE_CLIMB))
            return peaks[:1]
        is_joint = n <= _MOST_BITS_PER_PATH * list_size and not ranked[0].rate_matching
        climb_end, end = _CLIMB_AND_JOINT_CLIMB if is_joint else _CLIMB_AND_TABLES
        peaks, fer = self._climb(ranked, fer, self._until(climb_end))
        self.phase = "parities"
        climber = JointClimber(self.referee, peaks[0], fer, self.seed, self._until(end))
        if is_joint:
            return [peaks[0], *climber.search(peaks[0], ranked[0])]
        return [peaks[0], *climber.tables_for([peaks[0], *peaks][:_TUNED_SETS])]

    def _until(self, share: float) -> float:
        return self._start + share * self._scale

    def _after(self, share: float) -> float:
        return self.budget.position() + share * self._scale

    def _climb(
        self, ranked: list[PolarCode], fer: float, until: float
    ) -> tuple[list[PolarCode], float]:
        """From the first codes of the leader's shape. Returns the best it met, and their FER."""
        self.scenario = self.referee.scenario = shape = self.scenario.shaped_like(ranked[0])
        starts = [code.info_mask for code in ranked if shape.shaped_like(code) == shape][:_STARTS]

        def keep(mask: np.ndarray) -> None:
            if self.shapes.allows(code := code_of(shape, mask)):
                self._keep_code(code)

        keep(starts[0])
        span = self.budget.position(), until
        climber = Climber(self.referee, fer, np.random.default_rng(self.seed), keep, span)
        climber.search(starts)
        return [code_of(shape, mask) for mask in climber.finalists], climber.fer

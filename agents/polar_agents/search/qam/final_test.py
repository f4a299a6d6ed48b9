"""The final test of a design for symbols, which also measures each gain in dB and two curves."""

from dataclasses import astuple, dataclass, field, replace

import numpy as np

from polar_agents.evaluation.curve_fit import Reading, crossing, has_limit
from polar_agents.evaluation.curves import Decibels
from polar_agents.search import shares
from polar_agents.search.budget import Allowance
from polar_agents.search.final_test import FinalTest, Scenarios
from polar_agents.search.needed_level import LevelSearch
from polar_agents.search.qam.breakdown import MULTILEVEL, SHAPED, Breakdown, CurvePoint
from polar_agents.search.requirement import Requirement
from polar_agents.search.result import DesignResult
from polar_agents.search.trial import SEARCHED, Trial, run_trial
from polar_gym import PolarCode, Scenario

_ERRORS_TO_DECIDE = 1500  # that all the codes of the first trial would have, if as good as ours
_ERRORS_TO_DIVIDE_A_GAIN = 200  # in the whole test; with fewer, that is done at a higher FER
_ERRORS_TO_SEEK_A_TARGET = 15  # in the whole test; with fewer, its level is not sought
_HIGHEST_FER = 0.1  # at which gains are stated, unless it is the target
_PRECISE_DB = 0.02  # the parts of a gain are small, so their intervals must be narrow
_SLOPE_STEP_DB = 0.7  # in fading a curve's slope is unknown, so the first trial is this much lower
_FEWEST_DECODES = 50  # with fewer, a level is not sought and a point is not measured
_CURVE_POINTS = 5
_CURVE_TOP, _CURVE_BELOW = 0.3, 4  # a curve runs from this FER to this factor below the gains'


@dataclass(frozen=True)
class ModulatedTest(FinalTest):
    """After the trial of all the codes at one level, it finds the level that each step needs."""

    fer: float = _HIGHEST_FER  # at which the gain is divided
    first_levels: dict[str, float] = field(default_factory=dict)  # near which codes have that FER

    def comparing_at(self, fer: float) -> "ModulatedTest":
        """Return the test that divides the gain at the target, or else near a code's FER.

        If that is too low to count, it takes the lowest FER that it can.
        """
        lowest = _ERRORS_TO_DIVIDE_A_GAIN / (self.share * self.budget.decodes)
        target = self.requirement.target_fer
        if target and target >= min(lowest, _HIGHEST_FER):
            return replace(self, fer=target)
        wanted = lowest if target else max(fer, lowest)
        return replace(self, fer=float(f"{min(wanted, _HIGHEST_FER):.1g}"))

    @property
    def deciding_fer(self) -> float:
        """The lowest FER, from `fer` up, at which the trial of all codes can tell them apart."""
        decodes = shares.MODULATED_TRIAL * self.share * self.budget.decodes
        return max(self.fer, min(_ERRORS_TO_DECIDE / decodes, _HIGHEST_FER))

    def _share_of_first_trial(self, may_repeat: bool) -> float:
        if len(self.requirement.levels) > 1:
            return shares.MODULATED_NOISY_END
        return shares.MODULATED_TRIAL

    def _share_of_last_trial(self) -> float:
        return shares.MODULATED_TRIAL

    def _with_levels(
        self, result: DesignResult, scenarios: Scenarios, allowance: Allowance
    ) -> DesignResult:
        """Return the result with its breakdown, and with the levels for any target."""
        codes = result.test.codes
        has_part = {MULTILEVEL: result.code.levels > 1, SHAPED: bool(result.code.shaping)}
        between = [name for name, has_it in has_part.items() if has_it and name in codes]
        steps = (result.standard_rival, *between, result.chosen)
        ends = list(dict.fromkeys([result.chosen, result.standard_rival]))
        starts = {
            name: scenarios[codes[name]].at(self.first_levels[name])
            for name in dict.fromkeys([*ends, *between])
        }

        target = self.requirement.target_fer
        decodes = self.share * self.budget.decodes
        seeks_target = target and _ERRORS_TO_SEEK_A_TARGET / decodes <= target != self.fer
        share = shares.LEVELS_BEFORE_A_TARGET if seeks_target else shares.LEVELS
        levels = _levels(codes, starts, self.fer, allowance.part(share))
        starts = {name: starts[name].at(each.value) for name in ends if (each := levels[name])}
        needed = levels if target == self.fer else dict.fromkeys(ends if target else ())
        if target and seeks_target:
            needed |= _levels(codes, starts, target, allowance.part(shares.LEVELS))

        curves = {
            name: _curve(codes[name], start, self.fer, allowance.equal_part(len(starts) - number))
            for number, (name, start) in enumerate(starts.items())
        }
        esn0_db = {name: _as_esn0(level, result.scenario) for name, level in levels.items()}
        return replace(result, needed=needed, breakdown=Breakdown(self.fer, steps, esn0_db, curves))


def _levels(
    codes: dict[str, PolarCode], starts: dict[str, Scenario], fer: float, allowance: Allowance
) -> dict[str, Decibels | None]:
    """Return the Eb/N0 that each code with a start needs. Equal codes share one measurement."""
    distinct = {codes[name]: start for name, start in starts.items()}
    levels = {
        code: _level(code, start, fer, allowance.equal_part(len(distinct) - number))
        for number, (code, start) in enumerate(distinct.items())
    }
    return {name: levels[codes[name]] for name in starts}


def _level(code: PolarCode, start: Scenario, fer: float, allowance: Allowance) -> Decibels | None:
    if allowance.decodes() < _FEWEST_DECODES:
        return None
    if not has_limit(start):
        start = start.at(start.level_db - _SLOPE_STEP_DB)
    first = _trial(code, start, allowance.part(shares.FIRST_LEVEL_TRIAL))
    search = LevelSearch(SEARCHED, first, start, Requirement(target_fer=fer))
    return search.needed_level(allowance, _PRECISE_DB)


def _curve(code: PolarCode, start: Scenario, fer: float, allowance: Allowance) -> list[CurvePoint]:
    """Return a few points of a code that has this FER in `start`, the noisiest first."""
    wanted = np.geomspace(max(_CURVE_TOP, fer), fer / _CURVE_BELOW, _CURVE_POINTS)
    readings = [Reading.at_rate(start.level_db, _ERRORS_TO_DIVIDE_A_GAIN, fer)]
    points = []
    for number, rate in enumerate(wanted):
        part = allowance.part(1 / rate / np.sum(1 / wanted[number:]))  # for equal errors
        if part.decodes() < _FEWEST_DECODES:
            part = allowance.take(2 * _FEWEST_DECODES)
        if part.decodes() < _FEWEST_DECODES:
            break
        with allowance.budget.paused():  # on a short budget, the fit takes as long as the count
            scenario = start.at(round(crossing(start, readings, rate).value, 2))
        result = _trial(code, scenario, part).test.result(SEARCHED)
        readings.append(Reading.of(scenario.level_db, result))
        points.append(CurvePoint(scenario.esn0_db, result))
    return sorted(points, key=lambda point: point.esn0_db)


def _trial(code: PolarCode, scenario: Scenario, allowance: Allowance) -> Trial:
    return run_trial({SEARCHED: code}, {code: scenario}, allowance, by_estimates=False)


def _as_esn0(level: Decibels | None, like: Scenario) -> Decibels | None:
    return level and Decibels(*(like.at(ebn0_db).esn0_db for ebn0_db in astuple(level)))

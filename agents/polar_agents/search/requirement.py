"""What a code must do, and the level and the confidence threshold at which it does that."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from polar_agents.search.budget import Allowance
from polar_agents.search.crossing import Reading, crossing
from polar_agents.search.objective import Level, Objective
from polar_gym import Estimate, FerResult, PolarCode, Scenario
from polar_gym.abilities import Ability
from polar_gym.codes.crc import crc_bits

MET, MISSED, UNCONFIRMED = "met", "missed", "unconfirmed"  # the verdicts on a limit
_RARE_FER, _FEWEST_RARE_DECODES = 3e-4, 5e5
_STEPS = (0.15, 0.15, 0.3, 0.4)  # the share of each probe that settles a level or a threshold
# Where the target is too rare to count, the later probes go where they would see so many errors.
_VISIBLE_ERRORS = (300, 60, 15)
_FEWEST_SEARCH_ERRORS, _HIGHEST_FER = 1000, 0.3  # in the whole budget, at the level of a search
_ERRORS_OF_A_LADDER = 10  # its estimate is about as good as a count of so many
# A threshold aims at this share of the limit, since the test has other noise. With a target, a
# quieter level mends a near miss.
_AIM_AT_A_LEVEL, _AIM_AT_A_TARGET = 0.65, 0.85
_MOST_ODDS, _PRIOR_ERRORS = 1e6, 10
_FEWEST_ERRORS = 10  # a count of fewer is only a loose bound
# The undetected errors fall with this power of the threshold's odds, and the FER rises with that.
_CATCHING, _FLAGGING = 0.7, 0.3


def is_measured(rate: FerResult | Estimate) -> bool:
    """Return whether the rate is more than a loose bound."""
    return rate.is_trusted if isinstance(rate, Estimate) else rate.errors >= _FEWEST_ERRORS


@dataclass(frozen=True)
class Requirement:
    levels: tuple[
        Scenario, ...
    ] = ()  # one, a range's noisy and quiet end, or a target's first guess
    target_fer: float | None = None
    max_undetected: float | None = None
    chooses_threshold: bool = False

    def to_dict(self) -> dict[str, Any]:
        """What is asked beyond a level."""
        return {name: value for name, value in vars(self).items() if value and name != "levels"}

    def most_undetected(self, fer: float) -> float:
        """Beside that FER. With a target both rates fall together, so their ratio is limited."""
        return (self.max_undetected or math.inf) * (fer / self.target_fer if self.target_fer else 1)

    def judge(self, undetected: FerResult | Estimate) -> str:
        """Return whether the rate's 95% interval shows the limit as met, missed or neither."""
        (low, high), limit = undetected.interval, self.max_undetected or math.inf
        if high <= limit:
            return MET
        return MISSED if low > limit else UNCONFIRMED

    def with_stricter_threshold(
        self, scenario: Scenario, fer: float, undetected: float
    ) -> Scenario:
        """Return the scenario with a threshold that should bring these rates within the limit."""
        least = scenario.receiver.min_confidence
        odds = least / (1 - least) if least else fer / undetected
        return self._with_odds(scenario, self._odds_for(odds, undetected, fer))

    def _aim(self, fer: float) -> float:
        share = _AIM_AT_A_TARGET if self.target_fer else _AIM_AT_A_LEVEL
        return share * self.most_undetected(fer)

    def _odds_for(self, odds: float, undetected: float, fer: float) -> float:
        """Return the threshold's odds that aim below the limit, given the rates under `odds`."""
        excess = undetected / self._aim(fer)
        power = _CATCHING + _FLAGGING if self.target_fer else _CATCHING
        wanted = odds * excess ** (1 / power)
        return min(wanted, _MOST_ODDS) if wanted > 1 else 0.0

    def objective(
        self, codes: list[PolarCode], allowance: Allowance, known: Objective | None = None
    ) -> tuple[Objective, tuple[str | None, ...]]:
        """For codes like these, with a threshold for each one's CRC; and the CRCs that are fit."""
        noisy, *others = [level.scenario for level in known.levels] if known else self.levels
        receivers, settled = dict(known.receivers if known else {}), list[tuple[Level, bool]]()
        each = allowance.decodes() / (len(codes) + len(others))
        for code in codes:
            at = (settled[0][0].scenario if settled else noisy).shaped_like(code)
            settled.append(self.settle(at, code, allowance.grant(each), not settled))
            receivers[code.crc] = settled[-1][0].scenario.receiver
        levels = [settled[0][0]]
        for quiet in others:
            at = replace(levels[0].scenario, **quiet.level)
            levels.append(Requirement().settle(at, codes[0], allowance.grant(each), False)[0])
        fit = tuple(code.crc for code, (_, keeps) in zip(codes, settled, strict=True) if keeps)
        objective = Objective(tuple(levels), None, receivers)
        return objective.with_floors() if levels[-1].is_rare else objective, fit or (codes[-1].crc,)

    def settle(
        self,
        scenario: Scenario,
        code: PolarCode,
        allowance: Allowance,
        moves_level: bool,
        usual_fer: float | None = None,
    ) -> tuple[Level, bool]:
        """Find any threshold, and any target's level. It also tells whether the limit is kept.

        If the allowance pays for no frame, the threshold is the usual one for a `usual_fer`.
        """
        is_ample = allowance.budget.decodes >= _FEWEST_RARE_DECODES
        may_estimate = is_ample and scenario.can(Ability.ESTIMATES)
        target, odds, pooled = self.target_fer if moves_level else None, 0.0, np.zeros(2)
        decodes, fer, is_kept = allowance.decodes(), self.target_fer or 1.0, True
        readings: list[Reading] = []
        if target and not may_estimate:  # a search can only compare codes by errors that it sees
            visible = _FEWEST_SEARCH_ERRORS / allowance.budget.decodes
            target = max(target, min(_HIGHEST_FER, visible))
        for step, part in enumerate(_STEPS if target or self.chooses_threshold else [1]):
            scenario = self._with_odds(scenario, odds)
            tally = Objective((Level(scenario, 1, may_estimate),)).probe(
                code, allowance.grant(part * decodes)
            )
            if tally.trials.item():
                fer = tally.rates.item()
            elif step == 0 and usual_fer:
                fer = usual_fer
            else:
                break
            failures, usual = (tally.failed / tally.unit).item(), usual_share(scenario, code)
            counts = np.array([(tally.undetected / tally.unit).item(), usual * failures])
            pooled = pooled + counts if odds else pooled  # few are seen under any one threshold
            seen, expected = (pooled if odds else counts) + _PRIOR_ERRORS
            share = usual * seen / expected
            is_kept = share * fer <= self.most_undetected(fer)
            rise = 1.0  # of the FER, under the next threshold
            if self.chooses_threshold and (odds or share * fer > self._aim(fer)):
                before = odds or 1 / share
                odds, is_kept = self._odds_for(before, share * fer, fer), True
                rise = (max(1, odds) / before) ** _FLAGGING
            if target:
                errors = min(failures, _ERRORS_OF_A_LADDER) if may_estimate else failures
                readings.append(Reading(scenario.level_db, errors, max(errors, 0.5) / fer))
                readings = [each._replace(frames=each.frames / rise) for each in readings]
                fer = target if may_estimate else max(target, _visible_rate(step, decodes))
                scenario = scenario.at(round(crossing(scenario, readings, fer).value, 2))
            else:
                fer *= rise
        if target and fer != target:  # the probes ended early
            fer = target
            scenario = scenario.at(round(crossing(scenario, readings, fer).value, 2))
        is_rare = may_estimate and float(fer) < _RARE_FER
        return Level(self._with_odds(scenario, odds), fer, is_rare), is_kept

    def _with_odds(self, scenario: Scenario, odds: float) -> Scenario:
        if not self.chooses_threshold:
            return scenario
        least = round(1 - float(f"{1 / (1 + odds):.2g}"), 9)
        return replace(scenario, receiver=replace(scenario.receiver, min_confidence=least))


def _visible_rate(step: int, decodes: float) -> float:
    """Return the lowest FER that the probe after this `step` can count, or 0 after the last."""
    if step + 1 == len(_STEPS):
        return 0.0
    return min(_HIGHEST_FER, _VISIBLE_ERRORS[step] / (_STEPS[step + 1] * decodes))


def usual_share(scenario: Scenario, code: PolarCode) -> float:
    """Of the failures that are accepted, if each wrong word that is checked passes by chance."""
    by_crc = min(1.0, sum(scenario.receiver.list_sizes) / 2 ** crc_bits(code.crc))
    return min(by_crc, 1 - (scenario.receiver.min_confidence or 0))

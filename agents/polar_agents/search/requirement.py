"""What a code must do, and the level and the confidence threshold at which it does that."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from polar_agents.search.budget import Allowance
from polar_agents.search.objective import Level, Objective
from polar_gym import PolarCode, Scenario, normal_approximation
from polar_gym.channel.levels import MAX_DB
from polar_gym.channel.limits import ebn0_at_limit
from polar_gym.codes.crc import crc_bits
from polar_gym.simulation.rare import obstacle

_RARE_FER, _FEWEST_RARE_DECODES = 3e-4, 5e5
_STEPS = (0.15, 0.15, 0.3, 0.4)  # of Newton's method: each one's share
_LONGEST_STEP_DB, _SLOPE = 1.5, 0.65  # a code's curve is this steep, of the limit's
_AIM_AT_A_LEVEL, _AIM_AT_A_TARGET = 0.65, 0.85  # of the limit, since the test has other noise
_MOST_ODDS, _PRIOR_ERRORS = 1e6, 10
# The undetected errors fall with this power of the threshold's odds, and the FER rises with that.
_CATCHING, _FLAGGING = 0.7, 0.3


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

    def step_db(self, scenario: Scenario, excess: float) -> float:
        """The change of level that about divides a FER near the target by `excess`."""
        limit = scenario.at(ebn0_at_limit(scenario, self.target_fer or 1))
        fall = normal_approximation(limit.at(limit.level_db - 0.1)) / normal_approximation(limit)
        step = math.log(excess) / max(0.3, 10 * _SLOPE * math.log(fall))
        return min(max(step, -_LONGEST_STEP_DB), _LONGEST_STEP_DB, MAX_DB - 1 - scenario.level_db)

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
        may_estimate = is_ample and not obstacle(scenario.receiver, scenario.channel)
        target, odds, pooled = self.target_fer if moves_level else None, 0.0, np.zeros(2)
        aim = _AIM_AT_A_TARGET if self.target_fer else _AIM_AT_A_LEVEL
        decodes, fer, excess = allowance.decodes(), self.target_fer or 1.0, 0.0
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
            excess = share * fer / (aim * self.most_undetected(fer))
            if self.chooses_threshold and (odds or excess > 1):
                before = odds or 1 / share
                odds = before * excess ** (1 / (_CATCHING + _FLAGGING * bool(self.target_fer)))
                odds, excess = min(odds, _MOST_ODDS) * (odds > 1), 1
                fer *= (max(1, odds) / before) ** _FLAGGING
            if target and (failures >= 1 or fer < target):  # else the budget cannot see the target
                level_db = round(scenario.level_db + self.step_db(scenario, fer / target), 2)
                scenario, fer = scenario.at(level_db), target
        is_rare = may_estimate and float(fer) < _RARE_FER
        return Level(self._with_odds(scenario, odds), fer, is_rare), excess * aim <= 1

    def _with_odds(self, scenario: Scenario, odds: float) -> Scenario:
        if not self.chooses_threshold:
            return scenario
        least = round(1 - float(f"{1 / (1 + odds):.2g}"), 9)
        return replace(scenario, receiver=replace(scenario.receiver, min_confidence=least))


def usual_share(scenario: Scenario, code: PolarCode) -> float:
    """Of the failures that are accepted, if each wrong word that is checked passes by chance."""
    by_crc = min(1.0, sum(scenario.receiver.list_sizes) / 2 ** crc_bits(code.crc))
    return min(by_crc, 1 - (scenario.receiver.min_confidence or 0))

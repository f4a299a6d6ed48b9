"""The survey finds the levels and the thresholds at which the search should compare codes.

It measures a code in a few *probes*. After each, it moves the level towards any target FER, and the
confidence threshold towards any limit on undetected errors.
"""

from dataclasses import replace
from typing import NamedTuple

from polar_agents.evaluation.curve_fit import Reading, crossing
from polar_agents.search import shares
from polar_agents.search.budget import Allowance
from polar_agents.search.measuring.level import Level
from polar_agents.search.objective import Objective
from polar_agents.search.requirement import Requirement
from polar_agents.search.thresholds import ThresholdSearch
from polar_gym import PolarCode, Scenario
from polar_gym.abilities import Ability

_RARE_FER = 3e-4  # below it, errors are estimated
_FEWEST_DECODES_TO_ESTIMATE = 5e5  # in the whole budget
# Where the target is too rare to count, the later probes go where they would see so many errors.
_VISIBLE_ERRORS = (300, 60, 15)
_FEWEST_SEARCH_ERRORS = 1000  # that the whole budget would count at the level of the search
_HIGHEST_FER = 0.3  # no level is chosen for a higher one
_ERRORS_OF_A_LADDER = 10  # its estimate is about as good as a count of so many
_LEVEL_DECIMALS = 2  # in dB


class Survey(NamedTuple):
    """What a survey of some codes found."""

    objective: Objective  # for codes like them, with a threshold for each one's CRC
    adequate_crcs: tuple[str | None, ...]  # those that can keep to the limit, or else the last


class Calibration(NamedTuple):
    """What the probes of one code found."""

    level: Level  # with the threshold in its scenario
    keeps_limit: bool


def survey(
    requirement: Requirement,
    codes: list[PolarCode],
    allowance: Allowance,
    earlier: Objective | None = None,
) -> Survey:
    """Find the level with the first code, and a threshold for each code.

    It begins at the levels of an `earlier` objective, or else at those of the requirement.
    """
    scenarios = [level.scenario for level in earlier.levels] if earlier else requirement.levels
    noisiest, *others = scenarios
    decodes = allowance.decodes() / (len(codes) + len(others))

    def probe(goal: Requirement, at: Scenario, code: PolarCode, moves_level: bool) -> Calibration:
        return calibrate(goal, at, code, allowance.grant(decodes), moves_level=moves_level)

    first = probe(requirement, noisiest.shaped_like(codes[0]), codes[0], moves_level=True)
    found = first.level.scenario
    calibrations = [first]
    for code in codes[1:]:
        calibrations.append(probe(requirement, found.shaped_like(code), code, moves_level=False))
    levels = [first.level]
    for other in others:  # the threshold of the low SNR serves along the whole range
        scenario = replace(found, **other.level)
        levels.append(probe(Requirement(), scenario, codes[0], moves_level=False).level)

    receivers = dict(earlier.receivers) if earlier else {}
    adequate_crcs = []
    for code, calibration in zip(codes, calibrations, strict=True):
        receivers[code.crc] = calibration.level.scenario.receiver
        if calibration.keeps_limit:
            adequate_crcs.append(code.crc)
    objective = Objective(tuple(levels), receivers=receivers)
    if objective.high_snr.is_rare:
        objective = objective.with_floors()
    return Survey(objective, tuple(adequate_crcs or [codes[-1].crc]))


def level_with_fer(fer: float, scenario: Scenario, code: PolarCode, allowance: Allowance) -> Level:
    """Return the level at which the code has about that FER, beginning at the scenario's."""
    scenario = scenario.shaped_like(code)
    goal = Requirement((scenario,), target_fer=min(fer, _HIGHEST_FER))
    return calibrate(goal, scenario, code, allowance, moves_level=True).level


def calibrate(
    requirement: Requirement,
    scenario: Scenario,
    code: PolarCode,
    allowance: Allowance,
    *,
    moves_level: bool = False,
    usual_fer: float | None = None,
) -> Calibration:
    """Probe one code for its FER and any threshold. With `moves_level`, also seek a target's level.

    If the allowance pays for no frame, the threshold is the usual one for a code with `usual_fer`.
    """
    budget = allowance.budget
    is_ample = budget.decodes >= _FEWEST_DECODES_TO_ESTIMATE
    may_estimate = is_ample and scenario.can(Ability.ESTIMATES) and not code.segmentation
    decodes = allowance.decodes()
    target = requirement.target_fer if moves_level else None
    if target and not may_estimate:  # a search can only compare codes by errors that it sees
        target = max(target, min(_HIGHEST_FER, _FEWEST_SEARCH_ERRORS / budget.decodes))

    threshold = ThresholdSearch(requirement, code)
    readings: list[Reading] = []
    fer = requirement.target_fer or 1.0  # as expected in `scenario`, under the next threshold
    has_to_adjust = target or requirement.chooses_threshold
    for step, share in enumerate(shares.SURVEY_PROBES if has_to_adjust else [shares.REST]):
        scenario = threshold.applied_to(scenario)
        probe = _probe(scenario, code, may_estimate, allowance.grant(share * decodes))
        if probe.fer is not None:
            fer = probe.fer
        elif step == 0 and usual_fer:
            fer = usual_fer
        else:
            break
        rise = threshold.update(scenario, fer, probe.failures, probe.undetected)
        if target:
            errors = min(probe.failures, _ERRORS_OF_A_LADDER) if may_estimate else probe.failures
            readings.append(Reading.at_rate(scenario.level_db, errors, fer))
            readings = [reading.scaled(rise) for reading in readings]
            fer = target if may_estimate else max(target, _visible_fer(step, decodes))
            scenario = _moved_to(fer, scenario, readings)
        else:
            fer *= rise
    if target and fer != target:  # the probes ended early
        fer = target
        if readings:
            scenario = _moved_to(fer, scenario, readings)
    is_rare = may_estimate and fer < _RARE_FER
    return Calibration(Level(threshold.applied_to(scenario), fer, is_rare), threshold.keeps_limit)


class _Probe(NamedTuple):
    fer: float | None  # None if no frame was decoded
    failures: float
    undetected: float


def _probe(scenario: Scenario, code: PolarCode, by_estimate: bool, allowance: Allowance) -> _Probe:
    """Measure the code's FER, and count its failures and the undetected ones among them."""
    tally = Objective((Level(scenario, fer=1, is_rare=by_estimate),)).probe(code, allowance)
    fer = tally.rates.item() if tally.frames.item() else None
    return _Probe(fer, (tally.failed / tally.unit).item(), (tally.undetected / tally.unit).item())


def _moved_to(fer: float, scenario: Scenario, readings: list[Reading]) -> Scenario:
    """Return the scenario at the level where the readings predict that FER."""
    return scenario.at(round(crossing(scenario, readings, fer).value, _LEVEL_DECIMALS))


def _visible_fer(step: int, decodes: float) -> float:
    """Return the lowest FER that the probe after this `step` can count, or 0 after the last."""
    if step + 1 == len(shares.SURVEY_PROBES):
        return 0.0
    next_decodes = shares.SURVEY_PROBES[step + 1] * decodes
    return min(_HIGHEST_FER, _VISIBLE_ERRORS[step] / next_decodes)

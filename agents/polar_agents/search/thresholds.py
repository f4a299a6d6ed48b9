"""Chooses the confidence threshold that keeps a code's undetected errors within a limit.

A threshold c is handled as its *odds*, c / (1 - c), since the error rates follow powers of those.
Odds of 0 stand for no threshold.
"""

from dataclasses import replace

from polar_agents.search.requirement import Requirement
from polar_gym import PolarCode, Scenario
from polar_gym.codes.crc import crc_bits

_UNDETECTED_EXPONENT = 0.7  # the undetected errors fall with this power of the odds
_FER_EXPONENT = 0.3  # and the FER rises with this one
_MOST_ODDS = 1e6
# A threshold aims at this fraction of the limit, since the test has other noise.
_AIM_AT_A_LEVEL = 0.65
_AIM_AT_A_TARGET = 0.85  # there, a slightly higher SNR mends a near miss
_PRIOR_ERRORS = 10  # the usual fraction of undetected errors is trusted like a count of so many


def usual_undetected_fraction(scenario: Scenario, code: PolarCode) -> float:
    """Return the fraction of failures that are accepted, if wrong words pass checks by chance."""
    by_crc = min(1.0, sum(scenario.receiver.list_sizes) / 2 ** crc_bits(code.crc))
    return min(by_crc, 1 - (scenario.receiver.min_confidence or 0))


def with_stricter_threshold(
    requirement: Requirement, scenario: Scenario, fer: float, undetected: float
) -> Scenario:
    """Return the scenario with a threshold that should bring these rates within the limit."""
    threshold = scenario.receiver.min_confidence
    odds = threshold / (1 - threshold) if threshold else fer / undetected
    return _with_odds(scenario, _better_odds(requirement, odds, fer, undetected))


class ThresholdSearch:
    """Improves one code's threshold with each measurement, if the requirement leaves that open."""

    def __init__(self, requirement: Requirement, code: PolarCode) -> None:
        self.keeps_limit = True  # as far as is known
        self._requirement = requirement
        self._code = code
        self._odds = 0.0
        # Few undetected errors are seen under any one threshold, so these add up all of them.
        self._seen = 0.0
        self._expected = 0.0

    def applied_to(self, scenario: Scenario) -> Scenario:
        """Return the scenario with the present threshold."""
        if not self._requirement.chooses_threshold:
            return scenario
        return _with_odds(scenario, self._odds)

    def update(self, scenario: Scenario, fer: float, failures: float, undetected: float) -> float:
        """Take in the errors that were counted under the present threshold, and choose the next.

        Return the factor by which that should raise the FER.
        """
        requirement = self._requirement
        fraction = self._undetected_fraction(scenario, failures, undetected)
        rate = fraction * fer
        needs_threshold = self._odds or rate > _aim(requirement, fer)
        if not (requirement.chooses_threshold and needs_threshold):
            self.keeps_limit = rate <= requirement.most_undetected(fer)
            return 1.0
        odds_before = self._odds or 1 / fraction
        self._odds = _better_odds(requirement, odds_before, fer, rate)
        self.keeps_limit = True
        return (max(1, self._odds) / odds_before) ** _FER_EXPONENT

    def _undetected_fraction(self, scenario: Scenario, failures: float, undetected: float) -> float:
        """Return the usual fraction of undetected failures, corrected by what has been seen."""
        usual = usual_undetected_fraction(scenario, self._code)
        seen = undetected
        expected = usual * failures
        if self._odds:
            self._seen += seen
            self._expected += expected
            seen = self._seen
            expected = self._expected
        return usual * (seen + _PRIOR_ERRORS) / (expected + _PRIOR_ERRORS)


def _aim(requirement: Requirement, fer: float) -> float:
    """Return the rate of undetected errors to aim at, where a code has that FER."""
    margin = _AIM_AT_A_TARGET if requirement.target_fer else _AIM_AT_A_LEVEL
    return margin * requirement.most_undetected(fer)


def _better_odds(requirement: Requirement, odds: float, fer: float, undetected: float) -> float:
    """Return the odds that should meet the aim, given the two rates under `odds`."""
    exponent = _UNDETECTED_EXPONENT
    if requirement.target_fer:  # it is the ratio of the two rates that has to fall
        exponent += _FER_EXPONENT
    excess = undetected / _aim(requirement, fer)
    wanted = odds * excess ** (1 / exponent)
    return min(wanted, _MOST_ODDS) if wanted > 1 else 0.0


def _with_odds(scenario: Scenario, odds: float) -> Scenario:
    """Return the scenario with that threshold, rounded to be short, as in 0.9973."""
    complement = float(f"{1 / (1 + odds):.2g}")
    receiver = replace(scenario.receiver, min_confidence=round(1 - complement, 9))
    return replace(scenario, receiver=receiver)

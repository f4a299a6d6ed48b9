"""Finds the level at which an error rate has a given value, from measurements near it.

On every channel, the logarithm of a code's error rate is nearly a straight line in that of the
channel's Bhattacharyya parameter. The line is fitted to the error counts by Bayes' rule, so that a
measurement without errors counts too, and a single one is enough to begin with.

Where the order of the bits matters, that parameter says little or is not known. The line is then
one in the logarithm of the SNR, and its slope may be as low as under slow fading. So it is with a
modulation, whose bits have no one such parameter.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from polar_agents.evaluation.curves import Z_95, Decibels
from polar_gym import Estimate, FerResult, Receiver, Scenario, normal_approximation
from polar_gym.channel.levels import MAX_DB
from polar_gym.channel.limits import ebn0_at_limit

HIGHEST_RATE = 0.5  # no level is sought for a higher one

_USUAL_STEEPNESS = 0.65  # of a code's curve, as a fraction of the normal approximation's
_SLOPE_STEP_DB = 0.1  # over which the normal approximation's slope is taken
_SLOPE_SPREAD = math.log(1.6)  # the standard deviation of the slope's logarithm, before any data
# These two take their places on a channel without a normal approximation.
_POSITIONAL_STEEPNESS = 0.4  # as a fraction of the normal approximation's on AWGN
_POSITIONAL_SLOPE_SPREAD = math.log(2.2)
# Real curves flatten at a low SNR, where that line does not. So it is used only near its readings.
_MOST_DB_BELOW_READINGS = 2.0
_MOST_DB_ABOVE_READINGS = 5.0
_STEP_FROM_SATURATION_DB = 3.0  # taken where most frames fail in every reading
_DEVIATIONS = np.linspace(-6, 6, 121)  # of the slopes that are tried
_WIDE_DEVIATIONS = np.linspace(-18, 12, 301)  # the same for a curve that may flatten
_UNUSUAL_DENSITY = 0.01  # the prior of each such slope, over that of the usual one
_QUANTILES = (np.arange(200) + 0.5) / 200  # of the heights that are tried for each slope
_BENDING = 0.03  # a curve leaves the line by about this, times the squared distance in log rate
_FLATTENING_BENDING = 0.15  # the same for a curve that may flatten
_PRIOR_ERRORS = 0.5  # Jeffreys' prior; it also stands in for a count of none

_MEDIAN_AND_INTERVAL = (0.5, 0.025, 0.975)
_NARROWEST_INTERVAL = 0.01  # of an estimate, in log rate

LOWEST_DB = -20.0  # no level is sought below this
_HIGHEST_DB = MAX_DB - 1
_PRECISION_DB = 1e-4


class Reading(NamedTuple):
    """A rate that is known as well as if so many errors had been counted in so many frames."""

    level_db: float
    errors: float
    frames: float

    @classmethod
    def of(cls, level_db: float, rate: FerResult | Estimate) -> "Reading":
        """Return the reading of a count, or of an estimate that is trusted."""
        if isinstance(rate, FerResult):
            return cls(level_db, rate.errors, rate.frames)
        low, high = rate.interval
        errors = (2 * Z_95 / max(_NARROWEST_INTERVAL, math.log(high / low))) ** 2
        return cls(level_db, errors, errors / rate.fer)

    @classmethod
    def at_rate(cls, level_db: float, errors: float, rate: float) -> "Reading":
        """Return the reading of a rate that rests on so many errors, which may be none."""
        return cls(level_db, errors, max(errors, _PRIOR_ERRORS) / rate)

    @property
    def fer(self) -> float:
        """The rate that was seen, which may be 0."""
        return self.errors / self.frames

    def scaled(self, factor: float) -> "Reading":
        """Return an equally precise reading of a rate that is higher by this factor."""
        return self._replace(frames=self.frames / factor)

    def distance_to(self, rate: float) -> float:
        """Return the log of the factor by which the reading differs from that rate."""
        return abs(math.log(max(self.errors, _PRIOR_ERRORS) / self.frames / rate))


def has_limit(scenario: Scenario) -> bool:
    """Return whether the scenario's channel has a normal approximation."""
    noise = scenario.noise
    return not (noise.is_positional or (scenario.modulation and noise.has_fading))


def _is_in_log_snr(scenario: Scenario) -> bool:
    return scenario.noise.is_positional or bool(scenario.modulation)


def crossing(
    scenario: Scenario, readings: Sequence[Reading], rate: float, may_flatten: bool = False
) -> Decibels:
    """Return the level at which the fitted line has that `rate`, with its 95% interval.

    With `may_flatten`, the slope may also be far from the usual one, as near an error floor.
    That takes readings at several levels to rule out.
    """
    if not _is_in_log_snr(scenario):
        return _crossing_of_line(scenario, readings, rate, may_flatten)
    unsaturated = [each for each in readings if each.errors < HIGHEST_RATE * each.frames]
    if not unsaturated:
        too_low_db = max(each.level_db for each in readings)
        value = min(too_low_db + _STEP_FROM_SATURATION_DB, _HIGHEST_DB)
        return Decibels(value, min(too_low_db, value), _HIGHEST_DB)
    level = _crossing_of_line(scenario, unsaturated, rate, may_flatten)
    levels_db = [each.level_db for each in unsaturated]
    value = max(level.value, min(levels_db) - _MOST_DB_BELOW_READINGS)
    value = min(value, max(levels_db) + _MOST_DB_ABOVE_READINGS)
    return Decibels(value, min(level.low, value), max(level.high, value))


def _crossing_of_line(
    scenario: Scenario, readings: Sequence[Reading], rate: float, may_flatten: bool
) -> Decibels:
    """Return the posterior's median and 95% interval for the level with that `rate`."""
    from scipy.special import gammaincinv, logsumexp  # SciPy is slow to import

    exponents = np.array([_exponent(scenario, each.level_db) for each in readings])
    bending = _FLATTENING_BENDING if may_flatten else _BENDING
    errors, frames = np.array([_discounted(each, rate, bending) for each in readings]).T
    spread = _SLOPE_SPREAD if has_limit(scenario) else _POSITIONAL_SLOPE_SPREAD
    deviations, log_priors = _slope_prior(may_flatten)
    slopes = _usual_slope(scenario, rate) * np.exp(spread * deviations)
    # The rate is exp(height - slope * exponent). Given a slope, exp(height) has a gamma posterior.
    log_exposures = logsumexp(-np.outer(slopes, exponents), b=frames, axis=1)
    log_likelihoods = -slopes * (errors @ exponents) - errors.sum() * log_exposures
    log_weights = log_likelihoods + log_priors
    heights = np.log(gammaincinv(errors.sum() + _PRIOR_ERRORS, _QUANTILES)) - log_exposures[:, None]

    crossings = ((heights - math.log(rate)) / slopes[:, None]).ravel()
    weights = np.repeat(np.exp(log_weights - log_weights.max()), len(_QUANTILES))
    order = np.argsort(crossings)
    cumulative = np.cumsum(weights[order]) / weights.sum()
    found = np.interp(_MEDIAN_AND_INTERVAL, cumulative, crossings[order])
    return Decibels(*(_level_of(scenario, exponent) for exponent in found))


def _slope_prior(may_flatten: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return the slopes to try, in standard deviations from the usual one, and their log priors."""
    if not may_flatten:
        return _DEVIATIONS, -(_DEVIATIONS**2) / 2
    usual = np.exp(-(_WIDE_DEVIATIONS**2) / 2)
    return _WIDE_DEVIATIONS, np.log(usual + _UNUSUAL_DENSITY)


def _discounted(reading: Reading, rate: float, bending: float) -> tuple[float, float]:
    """Return the reading's errors and frames, scaled down if it is far from the wanted rate."""
    departure = bending * reading.distance_to(rate) ** 2
    discount = 1 / (1 + reading.errors * departure**2)
    return discount * reading.errors, discount * reading.frames


def _exponent(scenario: Scenario, level_db: float) -> float:
    """Return minus the log of the Bhattacharyya parameter, or else the log of the SNR."""
    if _is_in_log_snr(scenario):
        return level_db * math.log(10) / 10
    return -scenario.noise.at(level_db, scenario.rate).log_bhattacharyya


def _level_of(scenario: Scenario, exponent: float) -> float:
    """Return the level in dB that has this `_exponent`, by bisection."""
    low = LOWEST_DB
    high = _HIGHEST_DB
    while high - low > _PRECISION_DB:
        middle = (low + high) / 2
        if _exponent(scenario, middle) < exponent:
            low = middle
        else:
            high = middle
    return high


def _usual_slope(scenario: Scenario, rate: float) -> float:
    """Return a guess at the line's slope. It lies between 1 and the code's length."""
    channel = scenario.channel if has_limit(scenario) else "awgn"
    with_limit = replace(scenario, channel=channel, receiver=Receiver())
    high_db, log_fall = _fall_of_the_limit(with_limit, min(rate, HIGHEST_RATE))
    low_db = high_db - _SLOPE_STEP_DB
    # The lower bound only keeps the division defined.
    run = max(1e-9, _exponent(scenario, high_db) - _exponent(scenario, low_db))
    steepness = _USUAL_STEEPNESS if has_limit(scenario) else _POSITIONAL_STEEPNESS
    # For a few bits in a long code, the normal approximation hardly falls, or even rises. A real
    # curve falls at least as the reciprocal of the SNR.
    least = 1.0 if _is_in_log_snr(scenario) else 1 / max(1e-9, _exponent(scenario, high_db))
    return min(max(1.0, least, steepness * log_fall / run), scenario.length)


@functools.lru_cache(maxsize=16)
def _fall_of_the_limit(scenario: Scenario, rate: float) -> tuple[float, float]:
    """Return where the normal approximation has that rate, and its log's fall in the last step."""
    high_db = ebn0_at_limit(scenario, rate)
    levels_db = high_db - _SLOPE_STEP_DB, high_db
    before, after = (max(1e-300, normal_approximation(scenario.at(db))) for db in levels_db)
    return high_db, math.log(before / after)

"""Finds the level at which an error rate has a given value, from measurements near it.

On every channel, the logarithm of a code's error rate is nearly a straight line in that of the
channel's Bhattacharyya parameter. The line is fitted to the error counts by Bayes' rule, so that a
measurement without errors counts too, and a single one is enough to begin with.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from polar_agents.evaluation.curves import Decibels
from polar_gym import Estimate, FerResult, Scenario, normal_approximation
from polar_gym.channel.levels import MAX_DB
from polar_gym.channel.limits import ebn0_at_limit

_USUAL_STEEPNESS = 0.65  # of a code's curve, as a share of the normal approximation's
_SLOPE_SPREAD = math.log(1.6)  # the standard deviation of the slope's logarithm, before any data
_DEVIATIONS = np.linspace(-6, 6, 121)  # of the slopes that are tried
_QUANTILES = (np.arange(200) + 0.5) / 200  # of the heights that are tried for each slope
_BENDING = 0.03  # a curve leaves the line by about this, times the squared distance in log rate
_LOWEST_DB, _HIGHEST_DB = -20.0, MAX_DB - 1
_Z = 1.96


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
        errors = (2 * _Z / max(0.01, math.log(rate.interval[1] / rate.interval[0]))) ** 2
        return cls(level_db, errors, errors / rate.fer)

    def distance_to(self, rate: float) -> float:
        """Return the log of the factor by which it differs from that rate."""
        return abs(math.log(max(self.errors, 0.5) / self.frames / rate))


def crossing(scenario: Scenario, readings: Sequence[Reading], rate: float) -> Decibels:
    """Return the level at which the fitted line has that `rate`, with its 95% interval."""
    from scipy.special import gammaincinv, logsumexp

    places = np.array([_exponent(scenario, each.level_db) for each in readings])
    errors, frames = np.array([_discounted(each, rate) for each in readings]).T
    slopes = _usual_slope(scenario, rate) * np.exp(_SLOPE_SPREAD * _DEVIATIONS)
    # The rate is exp(height - slope * place). For each slope, exp(height) has a gamma posterior.
    log_exposures = logsumexp(-np.outer(slopes, places), b=frames, axis=1)
    log_weights = -slopes * (errors @ places) - errors.sum() * log_exposures - _DEVIATIONS**2 / 2
    heights = np.log(gammaincinv(errors.sum() + 0.5, _QUANTILES)) - log_exposures[:, None]
    crossings = ((heights - math.log(rate)) / slopes[:, None]).ravel()
    weights = np.repeat(np.exp(log_weights - log_weights.max()), len(_QUANTILES))
    order = np.argsort(crossings)
    shares = np.cumsum(weights[order]) / weights.sum()
    found = np.interp([0.5, 0.025, 0.975], shares, crossings[order])
    return Decibels(*(_level_of(scenario, exponent) for exponent in found))


def _discounted(reading: Reading, rate: float) -> tuple[float, float]:
    """Return the reading's errors and frames, scaled down if it is far from the wanted rate."""
    bending = _BENDING * reading.distance_to(rate) ** 2
    share = 1 / (1 + reading.errors * bending**2)
    return share * reading.errors, share * reading.frames


def _exponent(scenario: Scenario, level_db: float) -> float:
    """Return minus the log of the Bhattacharyya parameter, which grows as the noise falls."""
    return -scenario.noise.at(level_db, scenario.rate).log_bhattacharyya


def _level_of(scenario: Scenario, exponent: float) -> float:
    low, high = _LOWEST_DB, _HIGHEST_DB
    while high - low > 1e-4:
        middle = (low + high) / 2
        low, high = (middle, high) if _exponent(scenario, middle) < exponent else (low, middle)
    return high


def _usual_slope(scenario: Scenario, rate: float) -> float:
    """Return a guess at the line's slope. It lies between 1 and the code's length."""
    at_limit = ebn0_at_limit(scenario, min(rate, 0.5))
    levels = at_limit - 0.1, at_limit
    noisier, quieter = (max(1e-300, normal_approximation(scenario.at(db))) for db in levels)
    run = max(1e-9, _exponent(scenario, levels[1]) - _exponent(scenario, levels[0]))
    return min(max(1.0, _USUAL_STEEPNESS * math.log(noisier / quieter) / run), scenario.length)

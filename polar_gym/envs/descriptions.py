"""What observations, and the agents that follow rules, say of a scenario and of its bits."""

import math

import numpy as np

from polar_gym import checks
from polar_gym.codes.constructions.fixed import row_weights
from polar_gym.codes.crc import crc_bits
from polar_gym.codes.rate_matching import RateMatching
from polar_gym.codes.scenario import Scenario
from polar_gym.codes.shape import HasShape

_LEAST_DISTANCE = 1e-3  # keeps the logarithm of a useless bit's reliability finite
_LOG_WEIGHT_PER_LEVEL = 2  # a level's points lie twice as far apart as those of the level below


def log_reliabilities(scenario: Scenario) -> np.ndarray:
    """Return the logarithm of each bit's `bit_distances`. The best k are the Gaussian set."""
    return np.log(scenario.bit_distances().clip(_LEAST_DISTANCE))


def log_row_weights(shape: HasShape, matching: RateMatching | None) -> np.ndarray:
    """Return log2 of each bit's row weight, if each level has this `matching`.

    In a multilevel code, a weight counts by the squared distance between its level's points.
    """
    within_level = np.log2(row_weights(shape.level_size, matching).clip(1))
    return (within_level + _LOG_WEIGHT_PER_LEVEL * np.arange(shape.levels)[:, None]).ravel()


def scenario_fields(scenario: Scenario) -> dict[str, float]:
    """Return numbers from -1 to 1 that describe a scenario at any level, by their names."""
    return {
        "n": math.log2(scenario.n) / math.log2(checks.MAX_LENGTH),
        "sent": math.tanh(2 * math.log(scenario.length / scenario.n)),
        "shortened": "shorten" in str(scenario.rate_matching),
        "rate": scenario.k / scenario.length,
        "list_size": math.log2(scenario.list_size) / math.log2(checks.MAX_LIST_SIZE),
        "crc": math.tanh(crc_bits(scenario.crc) / 8),
        "precoded": scenario.precoder is not None,
        "genie": scenario.receiver.algorithm.has_genie,
        "fading": scenario.noise.has_fading,
    }

"""The range of noise levels in which the model's inputs still tell paths apart."""

import numpy as np

from polar_agents.policy.gaussian_tail import log_tail
from polar_gym import Scenario
from polar_gym.channel.levels import MAX_DB

# The range is set by the number of wrong decisions that SC can expect in a frame.
_FEWEST_SC_ERRORS = 1e-7
_MOST_SC_ERRORS = 8.0
_MOST_SC_ERRORS_PER_BIT = 0.4  # guessing gives 0.5
_DECIMALS = 2  # of a level in dB


def within_noise_range(scenario: Scenario) -> Scenario:
    """Return the scenario at the nearest noise level in that range."""
    own = _sc_errors(scenario.at(scenario.level_db))
    most = min(_MOST_SC_ERRORS, _MOST_SC_ERRORS_PER_BIT * scenario.k)
    wanted = min(max(own, _FEWEST_SC_ERRORS), most)
    if own == wanted:
        return scenario
    low = -MAX_DB
    high = MAX_DB
    while high - low > 10**-_DECIMALS:
        middle = (low + high) / 2
        if _sc_errors(scenario.at(middle)) > wanted:
            low = middle
        else:
            high = middle
    return scenario.at(round(high, _DECIMALS))


def _sc_errors(scenario: Scenario) -> float:
    """Return the sum of the error rates of the k most reliable bits under SC decoding."""
    distances = scenario.bit_distances()
    return np.exp(log_tail(np.sort(distances)[-scenario.k :])).sum()

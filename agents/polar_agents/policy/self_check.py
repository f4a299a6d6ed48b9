"""Checks a short code's plan against its real low-weight codewords.

The model counts exactly only the codewords that are as light as the row at which they begin, and
takes an average for heavier ones. A CRC or a precoder removes most of the first kind. In a short
code so few of the others remain that luck decides, and at high SNR one of them can set the FER.
"""

import math

import numpy as np

from polar_agents.policy.planning import Planner
from polar_gym.codes.constructions.standards import standard_code
from polar_gym.codes.weights import light_words

_LONGEST = 128  # longer codes have enough low-weight codewords for the average to hold
_EFFORT, _WORDS = 0.02, 50  # of the search, which goes on to heavier words until it has so many
_CLEAR_GAIN = 0.9  # another set replaces the plan if it is expected to have this much of its FER


def checked(planner: Planner, plan: np.ndarray) -> np.ndarray:
    """Return the plan's path, or that of a standard set whose codewords promise a lower FER."""
    window, scenario = planner.window, planner.window.scenario
    is_by_luck = scenario.crc or scenario.precoder
    if scenario.n > _LONGEST or not (is_by_luck and scenario.receiver.chooses_a_word):
        return plan

    with_genie = Planner(planner.weights, scenario.with_genie())

    def expected_fer(path: np.ndarray) -> float:
        """Add the rate at which the list loses the sent word to that at which another one wins."""
        words, _ = light_words(window.code(path), _EFFORT, wanted=_WORDS)
        return math.exp(with_genie.log_rates(path[None])[0]) + words.floor(scenario)

    paths = [*window.starts()]
    nr_mask = standard_code("5g", scenario).info_mask
    if np.array_equal(window.masks(nr_mask[None, window.bits])[0], nr_mask):
        paths.insert(0, nr_mask[window.bits])
    fers = [*map(expected_fer, paths)]
    return paths[int(np.argmin(fers))] if min(fers) < _CLEAR_GAIN * expected_fer(plan) else plan

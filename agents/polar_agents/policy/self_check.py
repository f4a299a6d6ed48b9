"""Checks a short code's plan against its real low-weight codewords.

The model counts exactly only the codewords that have the weight of the row at which they begin, and
takes an average for heavier ones. A CRC or a precoder removes most of the first kind. In a short
code so few of the others remain that chance decides, and at high SNR one of them can set the FER.
"""

import math

import numpy as np

from polar_agents.learners.plugins import has_plugin_decoder
from polar_agents.policy.planning import Planner
from polar_agents.policy.window import Window
from polar_gym.codes.constructions.standards import standard_code
from polar_gym.codes.weights import light_words

_LONGEST = 128  # longer codes have enough low-weight codewords for the average to hold
_SEARCH_EFFORT = 0.02
_WORDS_WANTED = 50  # the search goes on to heavier codewords until it has so many
_CLEAR_GAIN = 0.9  # another set replaces the plan if it is expected to have this much of its FER


def checked_plan(planner: Planner) -> np.ndarray:
    """Return the planner's path, or that of a standard set whose codewords promise a lower FER."""
    plan = planner.plan()
    window = planner.window
    scenario = window.scenario
    has_outer_code = scenario.crc or scenario.precoder
    if scenario.n > _LONGEST or not (has_outer_code and scenario.receiver.chooses_a_word):
        return plan
    if scenario.noise.is_positional or has_plugin_decoder(scenario):
        return plan  # there the weights of the codewords do not predict the FER

    with_genie = Planner(planner.weights, scenario.with_genie())

    def expected_fer(path: np.ndarray) -> float:
        """Add the rate at which the list loses the sent word to that at which another one wins."""
        words, _ = light_words(window.code(path), _SEARCH_EFFORT, wanted=_WORDS_WANTED)
        return math.exp(with_genie.log_rates(path[None])[0]) + words.floor(scenario)

    standard_paths = _standard_paths(window)
    fers = [expected_fer(path) for path in standard_paths]
    if min(fers) < _CLEAR_GAIN * expected_fer(plan):
        return standard_paths[int(np.argmin(fers))]
    return plan


def _standard_paths(window: Window) -> list[np.ndarray]:
    """Return the path of the 5G set, if the window has room for it, and the window's starts."""
    nr_mask = standard_code("5g", window.scenario).info_mask
    nr_path = nr_mask[window.bits]
    if np.array_equal(window.masks(nr_path[None])[0], nr_mask):
        return [nr_path, *window.starts()]
    return list(window.starts())

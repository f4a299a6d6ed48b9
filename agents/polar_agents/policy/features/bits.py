"""What is known of each bit in a window, whatever the path."""

import numpy as np

from polar_agents.policy.features.table import LOG_UNIT, Named
from polar_agents.policy.gaussian_tail import log_tail
from polar_agents.policy.paths import InformationBits
from polar_agents.policy.window import Window
from polar_gym import Scenario
from polar_gym.codes.constructions import estimates
from polar_gym.codes.constructions.estimates import entropies
from polar_gym.codes.constructions.evolution import evolve

LOWEST_LOG_CHANCE = -40.0
_INDEX_DIGITS = 4
_MOST_EXTRA_LOG_WEIGHT = 3


class BitFacts:
    """Arrays with a value for each bit of a window, in the terms of `table.py`."""

    def __init__(self, window: Window) -> None:
        scenario = window.scenario
        self.distances = window.distances[window.bits]
        self.log_weights = window.log_weights[window.bits].astype(np.float32)
        symbol_distance = estimates.symbol_distance(scenario.model_noise)
        effective_weights = 2 ** window.log_effective_weights[window.bits].astype(np.float32)
        self.word_distances = symbol_distance * np.sqrt(effective_weights)
        self.log_sc_errors = log_chances(self.distances)
        self.log_pairwise_errors = log_chances(self.word_distances)
        self.log_words_unfrozen = _log_words_unfrozen(scenario)[window.bits].astype(np.float32)


def bit_inputs(window: Window, facts: BitFacts, counted_places: np.ndarray) -> Named:
    """Return the inputs that depend on the bit alone, with a value for each bit of the window."""
    bits = window.bits
    inputs = {
        "log_sc_error_again": facts.log_sc_errors / LOG_UNIT,
        "log_pairwise_error": facts.log_pairwise_errors / LOG_UNIT,
        "distance": facts.distances.clip(max=8) / 4,
        "word_distance": facts.word_distances.clip(max=12) / 4,
        "distance_margin": (facts.distances - window.boundary).clip(-4, 4) / 2,
        "word_distance_margin": (facts.word_distances - facts.distances).clip(max=8) / 2,
        "entropy": 2 * np.sqrt(entropies(facts.distances)),
        "row_weight": facts.log_weights / 4,
        "log_words_unfrozen": facts.log_words_unfrozen / (2 * LOG_UNIT),
        "is_counted": np.isin(np.arange(len(bits)), counted_places),
        "position": bits / window.scenario.n,
    }
    for digit in range(_INDEX_DIGITS):
        inputs[f"index_digit_{digit}"] = (bits >> digit) & 1
    return inputs


def extra_log_weights(
    log_weights: np.ndarray, paths: np.ndarray, bits: InformationBits
) -> np.ndarray:
    """Return how far each of the `bits` lies above the lowest of `log_weights` on its path."""
    lowest = np.where(paths, log_weights, np.float32(np.inf)).min(axis=1)
    extra = log_weights[bits.places] - lowest[bits.path_numbers]
    return extra.clip(0, _MOST_EXTRA_LOG_WEIGHT)


def log_chances(distances: np.ndarray) -> np.ndarray:
    """Return the log chance that Gaussian noise exceeds each of these distances."""
    return log_tail(distances).clip(LOWEST_LOG_CHANCE).astype(np.float32)


def _log_words_unfrozen(scenario: Scenario) -> np.ndarray:
    """Return for each input the log number of its words, if no later bit is frozen."""

    # What evolves in place of a channel is a pair: the lowest weight, and its log multiplicity.
    def children(top: np.ndarray, bottom: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        weight = np.minimum(top[0], bottom[0])
        log_counts = [np.where(half[0] == weight, half[1], -np.inf) for half in (top, bottom)]
        return np.array([weight, np.logaddexp(*log_counts)]), top + bottom

    one_sent_bit = np.array([[1.0], [0.0]])
    _, log_counts = evolve(scenario.n, scenario.rate_matching, one_sent_bit, children)
    return log_counts

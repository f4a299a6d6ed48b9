"""How much energy each bit's low-weight codewords receive where the sent bits differ in gain.

A codeword's *energy* is the sum of Es/N0 over its 1s, each with its own gain. On AWGN that follows
from its weight. On a profile it does not: a codeword whose 1s lie in a fade beats the sent word as
often as one of much lower weight would.
"""

import numpy as np

from polar_gym import Scenario
from polar_gym.codes.constructions.evolution import evolve

NO_WORD = 1e30  # the energy of a word that cannot be sent
_LEAST_ENERGY = 1e-6  # keeps the logs finite where a word has only dead symbols
_LOWEST_LOG_GAIN = -4  # such a word is as good as lost, however much weaker it is


def code_bit_energies(scenario: Scenario, follows_gains: bool = True) -> np.ndarray:
    """Return the energy of each of the n code bits, over all its copies; 0 if it is not sent.

    Unless it `follows_gains`, every sent bit has that of the AWGN channel with the same
    Bhattacharyya parameter.
    """
    noise = scenario.model_noise
    energies = np.full(scenario.length, -noise.log_bhattacharyya)
    if follows_gains and noise.log_bhattacharyya_by_position is not None:
        energies = -noise.log_bhattacharyya_by_position
    if scenario.rate_matching:
        return np.bincount(scenario.rate_matching.sent, energies, scenario.n)
    return energies


def word_bit_energies(scenario: Scenario, follows_gains: bool = True) -> np.ndarray:
    """Return the `code_bit_energies`, but `NO_WORD` where shortening lets no word have a 1."""
    energies = code_bit_energies(scenario, follows_gains)
    if "shorten" in str(scenario.rate_matching):
        return np.where(scenario.usable, energies, NO_WORD)
    return energies


def log_word_gains(scenario: Scenario, sharpness: float = 1.0) -> np.ndarray:
    """Return for each input log2 of the factor by which the gains change its words' energy.

    Its words are all those of the lowest weight that begin at it, if no later bit is frozen. Their
    energy is a soft minimum: that whose exp(-sharpness * energy) is the mean of theirs. So with a
    `sharpness` of 1 it gives their union bound.
    """

    # A word of the worse child lies in one half or in the other, and one of the better in both.
    def children(top: np.ndarray, bottom: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.logaddexp(top, bottom), top + bottom

    energies = [code_bit_energies(scenario), code_bit_energies(scenario, follows_gains=False)]
    log_terms = -sharpness * np.array([np.zeros(scenario.n), *energies])
    log_counts, *log_sums = evolve(scenario.n, scenario.rate_matching, log_terms, children)
    return log_ratios(*((log_counts - each) / sharpness for each in log_sums))


def log_ratios(energies: np.ndarray, without_gains: np.ndarray) -> np.ndarray:
    """Return log2 of each energy over the one that it would be if all sent bits were alike."""
    ratios = energies.clip(_LEAST_ENERGY) / without_gains.clip(_LEAST_ENERGY)
    return np.log2(ratios).clip(_LOWEST_LOG_GAIN)


def distances_of(energies: np.ndarray) -> np.ndarray:
    """Return how many standard deviations the noise needs for words of these energies to win."""
    return np.sqrt(2 * energies)

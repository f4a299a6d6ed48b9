"""Tests a list of words against any path: which of them are codewords of that path's code."""

import numpy as np

from polar_agents.policy.energies import code_bit_energies, distances_of
from polar_agents.policy.features.bits import log_chances
from polar_agents.policy.window import Window
from polar_gym import Scenario
from polar_gym.codes import precoders
from polar_gym.codes.constructions.estimates import symbol_distance
from polar_gym.codes.crc import Crc
from polar_gym.codes.gf2 import transform
from polar_gym.codes.rate_matching import unsent

_MOST_CRC_CHECKS = 12  # a word that passes so many of a CRC's bits is taken to pass all


class ListedWords:
    """Some `words` of the mother code, a row for each, and the `places` at which they begin."""

    def __init__(self, window: Window, words: np.ndarray, places: np.ndarray) -> None:
        self._window = window
        self._is_empty = not len(words)
        if self._is_empty:
            return
        scenario = window.scenario
        first = int(window.bits[places.min()])
        inputs = _inputs_from(first, words)
        messages = _before_precoding(scenario, first, inputs)
        is_always_zero = window.is_always_frozen | ~scenario.usable
        needs_frozen_bit = messages[:, is_always_zero[first:]].any(axis=1)
        needs_unsent_bit = inputs[:, ~scenario.usable[first:]].any(axis=1)
        is_possible = ~(needs_frozen_bit | needs_unsent_bit)
        words, places, messages = words[is_possible], places[is_possible], messages[is_possible]
        used = np.flatnonzero(messages.any(axis=0))

        self._bits = first + used  # those that some word needs as information bits
        self._messages = messages[:, used].astype(np.float32)  # [word][one of those]
        self._worths = (places[:, None] == np.arange(len(window.bits))).astype(np.float32)
        if window.follows_gains:
            self._worths *= _relative_errors(window, words, window.bits[places])[:, None]
        self._crc_checks = _crc_checks(scenario) if scenario.crc else None

    def counts(self, paths: np.ndarray) -> np.ndarray:
        """Return, by path and place, how many of the words that begin there are codewords.

        A path may have one information bit more or less than the scenario. If the window follows
        the gains, a word counts by how often it wins, over how often its bit's typical word does.
        """
        if self._is_empty:
            return np.zeros(paths.shape, np.float32)
        masks = self._window.masks(paths)
        is_frozen = (~masks[:, self._bits].T).astype(np.float32)
        survives = self._messages @ is_frozen == 0  # [word][path]
        if self._crc_checks is not None:
            candidates = np.flatnonzero(survives.any(axis=1))
            bits_later = masks.sum(axis=1, keepdims=True) - masks.cumsum(axis=1)[:, self._bits]
            checks = self._crc_checks.take(bits_later.T, axis=0, mode="clip").transpose(2, 0, 1)
            survives[candidates] &= ~_parities(self._messages[candidates] @ checks).any(axis=0)
        return survives.T.astype(np.float32) @ self._worths


def _relative_errors(window: Window, words: np.ndarray, first_bits: np.ndarray) -> np.ndarray:
    """Return each word's chance to beat the sent one, over that at its bit's effective weight."""
    scenario = window.scenario
    energies = words @ code_bit_energies(scenario).astype(np.float32)
    effective_weights = 2 ** window.log_effective_weights[first_bits]
    typical = symbol_distance(scenario.model_noise) * np.sqrt(effective_weights)
    return np.exp(log_chances(distances_of(energies)) - log_chances(typical))


def _inputs_from(first: int, words: np.ndarray) -> np.ndarray:
    """Return the polar transform's inputs that give these words, from the input `first` on."""
    n = words.shape[1]
    # The last 2^m inputs depend only on the last 2^m code bits.
    start = n - (1 << (n - 1 - first).bit_length())
    return transform(words[:, start:].copy())[:, first - start :]


def _before_precoding(scenario: Scenario, first: int, inputs: np.ndarray) -> np.ndarray:
    """Return the bits that the precoder, if any, turns into these `inputs` from `first` on."""
    if not scenario.precoder:
        return inputs
    syndromes = precoders.syndromes(scenario.precoder, scenario.n, unsent(scenario.rate_matching))
    inverse = precoders.as_bits(syndromes[first:], scenario.n)[:, first:].T
    return _parities(inputs.astype(np.float32) @ inverse)


def _crc_checks(scenario: Scenario) -> np.ndarray:
    """Return the CRC checks that each message bit takes part in, from the last bit backwards.

    There is a spare row, for a path with one information bit too many.
    """
    crc = Crc.parse(scenario.crc)
    rows = [crc.checks_of_each_bit(scenario.payload_bits + 1), np.eye(crc.bits)]
    return np.concatenate(rows, dtype=np.float32)[::-1, :_MOST_CRC_CHECKS]


def _parities(sums: np.ndarray) -> np.ndarray:
    """Return these sums of bits modulo 2. They come as floats, whose products are the fastest."""
    return sums.astype(np.int16) & 1

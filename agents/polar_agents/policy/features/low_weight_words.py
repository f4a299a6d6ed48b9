"""Counts, on any path, the codewords that begin at a bit and have the weight of its row.

How many of them a CRC or a precoder lets through is partly chance, which no average shows. So they
are listed, for as many of the low-weight rows as is quick, and each path is tested against them.

Such a word is 1 at the positions where each binary digit that the bit's index lacks equals some
function of the lower digits that the index has. All but the affine functions need rows of lower
weight, which only a precoder brings in.
"""

import numpy as np

from polar_agents.policy.window import Window
from polar_gym import Scenario
from polar_gym.codes import precoders
from polar_gym.codes.code import transform
from polar_gym.codes.constructions.fixed import index_digits
from polar_gym.codes.crc import Crc
from polar_gym.codes.rate_matching import unsent

NOT_COUNTED = -1
_MOST_WORDS = 6000
_EFFORT = 2**24  # a long code lists no more words than this over n^1.5
_MOST_LOG_WORDS = 99  # far more than can be listed; it keeps powers of 2 finite
_MOST_CRC_CHECKS = 12  # a word that passes so many of a CRC's bits is taken to pass all


class LowWeightWords:
    """The listed words of one window. `places` are those of the bits whose words are counted."""

    def __init__(self, window: Window) -> None:
        self._window = window
        self.places = _affordable_places(window)
        if not self.places.size:
            return
        scenario = window.scenario
        counted_bits = window.bits[self.places].tolist()
        listed = [_words_of(bit, scenario.n, not scenario.precoder) for bit in counted_bits]
        owners = np.repeat(np.arange(len(listed)), [len(words) for words in listed])

        first = min(counted_bits)
        inputs = _inputs_from(first, np.concatenate(listed))
        messages = _before_precoding(scenario, first, inputs)
        is_always_zero = window.is_always_frozen | ~scenario.usable
        needs_frozen_bit = messages[:, is_always_zero[first:]].any(axis=1)
        needs_unsent_bit = inputs[:, ~scenario.usable[first:]].any(axis=1)
        is_possible = ~(needs_frozen_bit | needs_unsent_bit)
        used = np.flatnonzero(messages[is_possible].any(axis=0))

        self._bits = first + used  # those that some word needs as information bits
        self._messages = messages[is_possible][:, used].astype(np.float32)  # [word][one of those]
        self._owners = (owners[is_possible, None] == np.arange(len(listed))).astype(np.float32)
        self._crc_checks = _crc_checks(scenario) if scenario.crc else None

    def counts(self, paths: np.ndarray) -> np.ndarray:
        """Return how many words are codewords, for each path and each of `places`.

        A path may have one information bit more or less than the scenario.
        """
        if not self.places.size:
            return np.zeros((len(paths), 0), np.float32)
        masks = self._window.masks(paths)
        is_frozen = (~masks[:, self._bits].T).astype(np.float32)
        survives = self._messages @ is_frozen == 0  # [word][path]
        if self._crc_checks is not None:
            candidates = np.flatnonzero(survives.any(axis=1))
            bits_later = masks.sum(axis=1, keepdims=True) - masks.cumsum(axis=1)[:, self._bits]
            checks = self._crc_checks.take(bits_later.T, axis=0, mode="clip").transpose(2, 0, 1)
            survives[candidates] &= ~_parities(self._messages[candidates] @ checks).any(axis=0)
        return survives.T.astype(np.float32) @ self._owners

    def counts_by_place(self, paths: np.ndarray) -> np.ndarray:
        """Return the `counts` in the shape of the paths, with `NOT_COUNTED` at the other places."""
        counts = np.full(paths.shape, NOT_COUNTED, np.float32)
        counts[:, self.places] = self.counts(paths)
        return counts


def _affordable_places(window: Window) -> np.ndarray:
    """Return the places whose words can be listed. Few words and a low weight come first."""
    scenario = window.scenario
    if scenario.rate_matching and "shorten" not in str(scenario.rate_matching):
        return np.zeros(0, int)  # the words of one row are sent with different weights
    digits = index_digits(scenario.n)[window.bits]
    lower_ones = digits.cumsum(axis=1)
    log_functions = 2**lower_ones if scenario.precoder else 1 + lower_ones
    log_words = ((1 - digits) * log_functions).sum(axis=1).clip(max=_MOST_LOG_WORDS)
    log_weights = window.log_weights[window.bits]
    order = np.argsort(log_words + 2 * log_weights, kind="stable")
    order = order[log_weights[order] <= window.reed_muller_log_weight]
    most_words = min(_MOST_WORDS, _EFFORT / scenario.n**1.5)
    return order[np.cumsum(2.0 ** log_words[order]) <= most_words]


def _words_of(bit: int, n: int, only_affine: bool) -> np.ndarray:
    """Return, a row for each, the words that begin at `bit` and have the weight of its row."""
    digits = index_digits(n).T.astype(np.uint8)
    words = np.ones((1, n), np.uint8)
    functions = np.array([[0], [1]], np.uint8).repeat(n, axis=1)  # of the bit's digits so far
    for digit, values in enumerate(digits[: (n - 1 - bit).bit_length()]):
        if (bit >> digit) & 1:
            factors = functions[:2] if only_affine else functions
            functions = (functions ^ (factors & values)[:, None]).reshape(-1, n)
        else:
            words = (words[:, None] & (functions == values)).reshape(-1, n)
    return words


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

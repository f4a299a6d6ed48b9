"""Counts, for any path, the codewords that begin at a bit and are as light as its row.

How many of them a CRC or a precoder lets through is partly luck, which no average shows. Such a
word is 1 where each digit that the bit's index lacks equals some function of the lower digits that
the index has. All but the affine functions need lighter rows, which only a precoder brings in.
The words are listed for as many of the lighter rows as is quick.
"""

import numpy as np

from polar_agents.policy.window import Window
from polar_gym.codes import precoders
from polar_gym.codes.code import transform
from polar_gym.codes.constructions.fixed import index_digits
from polar_gym.codes.crc import Crc
from polar_gym.codes.rate_matching import unsent

_MOST_WORDS, _EFFORT = 6000, 2**24  # or that over n^1.5, if it is fewer
_MOST_CHECKS = 12  # of a CRC's bits


class LightWords:
    """`places` are those in the window whose words are counted."""

    def __init__(self, window: Window) -> None:
        scenario, self._window = window.scenario, window
        self.places, n = _affordable(window), scenario.n
        if not self.places.size:
            return
        listed = [
            _words(bit, n, not scenario.precoder) for bit in window.bits[self.places].tolist()
        ]
        owners = np.repeat(np.arange(len(listed)), [len(each) for each in listed])
        first = window.bits[self.places].min()
        start = n - (1 << int(n - 1 - first).bit_length())  # the inputs from here on need no more
        inputs = transform(np.concatenate(listed)[:, start:].copy())[:, first - start :]
        words = inputs.astype(np.float32)
        if scenario.precoder:
            sums = precoders.syndromes(scenario.precoder, n, unsent(scenario.rate_matching))
            words = _parities(words @ precoders.as_bits(sums[first:], n)[:, first:].T)
        is_open = window.masks(np.ones((1, len(window.bits)), np.bool_))[0, first:]
        is_possible = ~(words[:, ~is_open].any(axis=1) | inputs[:, ~scenario.usable[first:]].any(1))
        (used,) = np.nonzero(words[is_possible].any(axis=0))
        self._words, self._bits = words[is_possible][:, used].astype(np.float32), first + used
        self._owners = (owners[is_possible, None] == np.arange(len(listed))).astype(np.float32)
        self._checks = None
        if scenario.crc:  # a row for each place in the message, and a spare for one more
            crc = Crc.parse(scenario.crc)
            rows = [crc.checks_of_each_bit(scenario.payload_bits + 1), np.eye(crc.bits)]
            self._checks = np.concatenate(rows, dtype=np.float32)[::-1, :_MOST_CHECKS]

    def counts(self, paths: np.ndarray) -> np.ndarray:
        """[path][place]. A path may have one information bit more or less than the scenario."""
        if not self.places.size:
            return np.zeros((len(paths), 0), np.float32)
        masks = self._window.masks(paths)
        survives = self._words @ (~masks[:, self._bits].T).astype(np.float32) == 0
        if self._checks is not None:
            (alive,) = np.nonzero(survives.any(axis=1))
            later = masks.sum(axis=1, keepdims=True) - masks.cumsum(axis=1)[:, self._bits]
            checks = self._checks.take(later.T, axis=0, mode="clip").transpose(2, 0, 1)
            survives[alive] &= ~_parities(self._words[alive] @ checks).any(axis=0)
        return survives.T.astype(np.float32) @ self._owners


def _parities(sums: np.ndarray) -> np.ndarray:
    return sums.astype(np.int16) & 1


def _affordable(window: Window) -> np.ndarray:
    scenario, digits = window.scenario, window.digits[window.bits]
    if scenario.rate_matching and "shorten" not in str(scenario.rate_matching):
        return np.zeros(0, int)  # the words of one row are sent with different weights
    ones = index_digits(scenario.n)[window.bits]
    below = ones.cumsum(axis=1)
    freedom = ((1 - ones) * (2**below if scenario.precoder else 1 + below)).sum(axis=1).clip(max=99)
    order = np.argsort(freedom + 2 * digits, kind="stable")
    order = order[digits[order] <= np.sort(digits)[-window.moves_right]]
    return order[np.cumsum(2.0 ** freedom[order]) <= min(_MOST_WORDS, _EFFORT / scenario.n**1.5)]


def _words(bit: int, n: int, only_affine: bool) -> np.ndarray:
    """The words of the row's weight whose first input is `bit`, a row for each."""
    digits = index_digits(n).T.astype(np.uint8)
    words = np.ones((1, n), np.uint8)
    functions = np.array([[0], [1]], np.uint8).repeat(n, axis=1)  # of the digits so far
    for digit, values in enumerate(digits[: (n - 1 - bit).bit_length()]):
        if bit >> digit & 1:
            factors = functions[:2] if only_affine else functions
            functions = (functions ^ (factors & values)[:, None]).reshape(-1, n)
        else:
            words = (words[:, None] & (functions == values)).reshape(-1, n)
    return words

"""Counts, on any path, the codewords that begin at a bit and have the weight of its row.

How many of them a CRC or a precoder lets through is partly chance, which no average shows. So they
are listed, for as many of the low-weight rows as is quick, and each path is tested against them.

Such a word is 1 at the positions where each binary digit that the bit's index lacks equals some
function of the lower digits that the index has. All but the affine functions need rows of lower
weight, which only a precoder brings in.
"""

import numpy as np

from polar_agents.policy.features.listed_words import ListedWords
from polar_agents.policy.window import Window
from polar_gym.codes.constructions.fixed import index_digits

NOT_COUNTED = -1
_MOST_WORDS = 6000
_EFFORT = 2**24  # a long code lists no more words than this over n^1.5
_MOST_LOG_WORDS = 99  # far more than can be listed; it keeps powers of 2 finite


class LowWeightWords:
    """The listed words of one window. `places` are those of the bits whose words are counted."""

    def __init__(self, window: Window) -> None:
        scenario = window.scenario
        self.places = _affordable_places(window)
        counted_bits = window.bits[self.places].tolist()
        listed = [_words_of(bit, scenario.n, not scenario.precoder) for bit in counted_bits]
        words = np.concatenate([np.zeros((0, scenario.n), np.uint8), *listed])
        self._words = ListedWords(window, words, self.places.repeat([*map(len, listed)]))

    def counts(self, paths: np.ndarray) -> np.ndarray:
        """Return how many words are codewords, for each path and each of `places`."""
        return self._words.counts(paths)[:, self.places]

    def counts_by_place(self, paths: np.ndarray) -> np.ndarray:
        """Return the `counts` in the shape of the paths, with `NOT_COUNTED` at the other places."""
        counts = np.full(paths.shape, NOT_COUNTED, np.float32)
        counts[:, self.places] = self.counts(paths)
        return counts


def _affordable_places(window: Window) -> np.ndarray:
    """Return the places whose words can be listed. Few words and a low weight come first."""
    scenario = window.scenario
    have_one_weight = not scenario.rate_matching or "shorten" in str(scenario.rate_matching)
    if not (have_one_weight or window.follows_gains):
        return np.zeros(0, int)  # the words of one row differ, and a plain count cannot tell how
    digits = index_digits(scenario.n)[window.bits]
    lower_ones = digits.cumsum(axis=1)
    log_functions = 2**lower_ones if scenario.precoder else 1 + lower_ones
    log_words = ((1 - digits) * log_functions).sum(axis=1).clip(max=_MOST_LOG_WORDS)
    is_light = np.zeros(len(window.bits), bool)
    for log_weights in (window.log_weights, window.log_effective_weights):
        is_light |= log_weights[window.bits] <= window.highest_floor(log_weights)
    order = np.argsort(log_words + 2 * window.log_effective_weights[window.bits], kind="stable")
    order = order[is_light[order]]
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

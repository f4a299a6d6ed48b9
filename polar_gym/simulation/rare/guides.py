"""Known low-weight words, near which failures hide while the noise is still strong.

A frame y is the received signal in units of the noise: Gaussian with variance 1 around an
amplitude a. A word beats the zero word if y sums to less than 0 over its 1s. For a receiver that
rejects close calls, that bound is a `margin` instead.
"""

import copy
import functools
import math
from typing import NamedTuple

import numpy as np

from polar_gym.codes.code import PolarCode
from polar_gym.codes.constructions.fixed import dominating, row_weights
from polar_gym.codes.weights import light_words, lightest_rows
from polar_gym.codes.weights.packing import unpack, weights_of

_SEARCH_EFFORT = 0.2
_WANTED_WORDS = 200  # with fewer, the next weight may well cost more


class Guide:
    """A set of words."""

    margin = 0.0

    def __init__(self, words: np.ndarray, n: int) -> None:
        from scipy.sparse import csr_array

        self.n, self.words, self.weights = n, words, weights_of(words)
        places = np.flatnonzero(unpack(words, n)) % n
        starts = np.append(0, self.weights.cumsum())
        self._ones = csr_array((np.ones(len(places), np.float32), places, starts), (len(words), n))

    def with_margin(self, margin: float) -> "Guide":
        moved = copy.copy(self)
        moved.margin = margin
        return moved

    def _depths(self, amplitude: float, weights: np.ndarray) -> np.ndarray:
        """How many standard deviations a word's sum must fall."""
        return amplitude * np.sqrt(weights) - self.margin / np.sqrt(weights)

    @property
    def ones(self) -> int:
        return self._ones.nnz

    def chances(self, amplitude: float) -> np.ndarray:
        """That each word beats the zero word."""
        from scipy.special import ndtr

        return ndtr(-self._depths(amplitude, self.weights))

    def beaten(self, frames: np.ndarray) -> np.ndarray:
        """How many of the words beat the zero word in each frame."""
        return np.count_nonzero(self._ones @ frames.T < self.margin, axis=0)

    def tilt(self, frames: np.ndarray, amplitude: float, rng: np.random.Generator) -> np.ndarray:
        """Make each frame one in which a word wins, drawn by its chance. Returns those words."""
        from scipy.special import log_ndtr, ndtri_exp

        chances = self.chances(amplitude).cumsum()
        drawn = np.searchsorted(chances, rng.random(len(frames)) * chances[-1])
        words, root = unpack(self.words[drawn], self.n), np.sqrt(self.weights[drawn])
        depths = self._depths(amplitude, self.weights[drawn])
        tail = ndtri_exp(log_ndtr(-depths) - rng.standard_exponential(len(frames)))
        shift = amplitude + tail / root - sums_over(words, frames) / root**2
        frames += words * shift[:, None].astype(np.float32)
        return words


def sums_over(words: np.ndarray, frames: np.ndarray) -> np.ndarray:
    return (words * frames).sum(axis=1)


class Guides(NamedTuple):
    sets: tuple[Guide, ...]
    complete_below: float  # a codeword that no set holds is at least this heavy

    def for_margin(self, margin: float) -> tuple[Guide, ...]:
        """Codewords that win by the margin make undetected errors, and closer ones rejections."""
        if not margin:
            return self.sets
        words, *rivals = self.sets
        return words.with_margin(-abs(margin)), words.with_margin(abs(margin)), *rivals


@functools.lru_cache(maxsize=8)
def guides_for(code: PolarCode, genie: bool, effort: float) -> Guides:
    """Low-weight codewords, which the decoder may prefer, and words that may crowd its list.

    The latter are the words of lowest weight that begin at an information bit, whether or not they
    go on to meet the later frozen bits and the CRC.
    """
    effort *= _SEARCH_EFFORT
    (weight, lightest), matching = lightest_rows(code), code.rate_matching
    rows = dominating(lightest) & (row_weights(code.n, matching) >= weight)
    outer = PolarCode(code.n, np.flatnonzero(rows).tolist(), rate_matching=matching)
    rivals = light_words(outer, effort, count_all=False)[1]
    if genie:
        return Guides((Guide(rivals, code.length),), math.inf)
    known, words = light_words(code, effort, wanted=_WANTED_WORDS, count_all=False)
    has_rivals = {*map(bytes, rivals)} - {*map(bytes, words)}
    sets = [words, rivals] if has_rivals else [words]
    is_all = known.complete_below > code.length
    return Guides(
        tuple(Guide(s, code.length) for s in sets), math.inf if is_all else known.complete_below
    )

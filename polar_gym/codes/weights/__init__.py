"""A code's low-weight codewords, which set its error floor."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.channel.limits import Link
from polar_gym.checks import InputError
from polar_gym.codes.code import PolarCode, check_code
from polar_gym.codes.constructions.fixed import dominating, index_digits, row_weights
from polar_gym.codes.weights.information_sets import find_words
from polar_gym.codes.weights.packing import as_sent, distinct, weights_of
from polar_gym.codes.weights.tree import list_words

MAX_EFFORT = 10_000
_WORK_PER_BIT, _SHORTEST, _LONGEST = 2**25, 128, 512  # the usual work grows with n in this range
_MOST_WORD_BITS = 2**25  # that are kept


@dataclass(frozen=True)
class LowWeights:
    """How many codewords have each of the lowest weights, as `low_weights` found them.

    A codeword's weight is its number of ones. At a high SNR, the codewords of lowest weight cause
    most of a good decoder's errors.

    Attributes:
        counts: The number of codewords that were found, by weight.
        complete_below: All weights below this are fully counted. Other counts may be too low.
        is_exact: Whether the search finished. If not, the true minimum distance may be anything
            from `least_distance` to `distance`.
    """

    counts: dict[int, int]
    complete_below: int
    is_exact: bool

    @property
    def distance(self) -> int:
        """The lowest weight that was found. It is the minimum distance if `is_exact`."""
        return min(self.counts)

    @property
    def least_distance(self) -> int:
        """A proven lower bound on the minimum distance."""
        return min(self.distance, self.complete_below)

    def floor(self, scenario: Link) -> float:
        """Return the union bound on the FER from these codewords, on the scenario's channel.

        The FER of a good decoder approaches it as the SNR rises.
        """
        check_has_union_bound(scenario)
        return sum(words * scenario.noise.pairwise_error(w) for w, words in self.counts.items())

    def to_dict(self) -> dict[str, Any]:
        return {
            "distance": self.distance,
            "least_distance": self.least_distance,
            "counts": {str(weight): words for weight, words in self.counts.items()},
            "complete_below": self.complete_below,
            "is_exact": self.is_exact,
        }

    def __str__(self) -> str:
        is_known = self.least_distance == self.distance
        distance = self.distance if is_known else f"from {self.least_distance} to {self.distance}"
        counts = (
            f"{'at least ' * (weight >= self.complete_below)}{words:,} of weight {weight}"
            for weight, words in self.counts.items()
        )
        certainty = "exact" if self.is_exact else "the search did not finish"
        return f"Minimum distance {distance}. Codewords: {', '.join(counts)} ({certainty})."


def check_has_union_bound(scenario: Link) -> None:
    """Refuse a link on which a word's Hamming weight does not give its chance of being decoded."""
    if scenario.modulation:
        raise InputError(
            "The union bound counts Hamming weights, which are distances on BPSK, but the code is "
            f"sent on {scenario.modulation}; leave the bound out, and count errors by simulation."
        )
    scenario.noise.check_has_bounds()


def low_weights(code: PolarCode, max_weight: int | None = None, *, effort: float = 1) -> LowWeights:
    """Find a code's minimum distance, and count its codewords of that weight.

    The CRC, the precoder and the rate matching are taken into account. Under BICM, the weights are
    the Hamming weights of the binary code. A multilevel code is refused.

    Args:
        max_weight: Also count the codewords of every weight up to this.
        effort: Scales the limit on the work. At 1, the search takes seconds at n = 128 and under a
            minute at n = 1,024. The result is the same on every machine.

    >>> print(pg.low_weights(pg.PolarCode(8, [3, 5, 6, 7]), max_weight=8))
    Minimum distance 4. Codewords: 14 of weight 4, 1 of weight 8 (exact).
    """
    n, length = check_code(code).n, code.length
    if code.levels > 1:
        raise InputError(
            f"The code is on {code.modulation_title}, whose levels are unequally protected, so "
            "Hamming weights say nothing of its distances; count its errors with simulate."
        )
    max_weight = 0 if max_weight is None else checks.integer("max_weight", max_weight, 1, length)
    effort = checks.number("effort", effort, 1e-4, MAX_EFFORT)
    if code.segmentation:
        most = min(max_weight, code.block_length) or None
        return _of_blocks([low_weights(block, most, effort=effort) for block in code.blocks])
    weight, lightest = lightest_rows(code)
    is_plain = not (code.crc or code.precoder or code.rate_matching)
    if is_plain and max_weight <= weight and code.info_mask[dominating(lightest)].all():
        words = sum(1 << power for power in log_words_led_by(n)[lightest].tolist())
        return LowWeights({weight: words}, weight + 1, is_exact=True)
    return light_words(code, effort, max_weight)[0]


def _of_blocks(blocks: list[LowWeights]) -> LowWeights:
    """Add up the blocks' words. Those that are not 0 in two blocks at once are not counted."""
    counts = sum((Counter(block.counts) for block in blocks), Counter[int]())
    in_two_blocks = sum(sorted(block.least_distance for block in blocks)[:2])
    complete_below = min(in_two_blocks, *(block.complete_below for block in blocks))
    is_exact = all(block.is_exact for block in blocks) and max(counts) < complete_below
    return LowWeights(dict(sorted(counts.items())), complete_below, is_exact)


def lightest_rows(code: PolarCode) -> tuple[int, np.ndarray]:
    """Return the least weight of an information row, and a mask of the rows that have it.

    No codeword has a lower weight.
    """
    weights = row_weights(code.n, code.rate_matching)
    weight = int(weights[code.info_mask].min())
    return weight, code.info_mask & (weights == weight)


def log_words_led_by(n: int) -> np.ndarray:
    """For each row, log2 of the words of its weight that begin there, if all later rows are free.

    Bardet, Dragoi, Otmani and Tillich's count: the 0 digits of the row's index, plus its pairs of
    a 0 digit and a lower 1 digit. Those words need only the rows that dominate it.
    """
    digits = index_digits(n)
    return ((1 - digits) * (1 + digits.cumsum(axis=1))).sum(axis=1)


def most_words(code: PolarCode) -> int:
    return min(2**17, _MOST_WORD_BITS // max(code.n, code.length))


def light_words(
    code: PolarCode, effort: float, max_weight: int = 0, wanted: int = 1, count_all: bool = True
) -> tuple[LowWeights, np.ndarray]:
    """The counts, and as many of the packed sent words as fit.

    Weights are taken in turn, until past `max_weight` and with `wanted` words. Without
    `count_all`, the search also ends when no more words fit.
    """
    work = left = effort * _WORK_PER_BIT * min(max(code.n, _SHORTEST), _LONGEST)
    bound, room = lightest_rows(code)[0], most_words(code)
    counts: dict[int, int] = {}
    earlier = np.empty((0, math.ceil(code.length / 64)), np.int64)
    while (listing := list_words(code, bound, left, room, count_all)).next_weight:
        counts, earlier, left = listing.counts, as_sent(listing.words, code), left - listing.work
        bound = listing.next_weight
        if bound > code.length or (sum(counts.values()) >= wanted and bound > max_weight):
            return LowWeights(counts, bound, is_exact=True), earlier
    words = np.concatenate([earlier, as_sent(listing.words, code)])
    if not counts and len(words) < room:
        heaviest = max(max_weight, min(listing.counts, default=code.length))
        words = np.concatenate([words, find_words(code, heaviest, max_weight, work / 2)])
    words = distinct(words)
    tally = Counter(weights_of(words).tolist()) | Counter(listing.counts) | Counter(counts)
    kept = np.argsort(weights_of(words), kind="stable")[:room]
    return LowWeights(dict(sorted(tally.items())), bound, is_exact=False), words[kept]

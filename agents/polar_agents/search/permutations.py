"""Proposes interleavers that have structure: for known gains, and for blocks that fade together.

Each is returned as `PolarCode` takes it: for each sent position, the bit of the word that goes
there. Nothing is decoded here, so a race has to judge them.
"""

import numpy as np

from polar_gym import Scenario
from polar_gym.channel.levels import KNOWN
from polar_gym.codes.constructions.fixed import index_digits
from polar_gym.codes.interleavers import places

# A climb is made for the level plus each of these, from the folded order and from random ones.
_DESIGN_OFFSETS_DB = (0, 1.5)
_RANDOM_STARTS = 3
_SWAPS_PER_STEP = 32  # that are tried, of which the best is made
_STEPS_PER_BIT = 3
_MOST_STEPS_TIMES_BITS = 2**19  # keeps a climb on a long code to about a second

_ROTATIONS = 3  # of the index's digits
_LINEAR_MAPS = 6


def has_gains(shape: Scenario) -> bool:
    """Return whether the shape's channel has positions that are known to be weaker than others."""
    by_position = shape.noise.log_bhattacharyya_by_position
    return by_position is not None and bool(np.ptp(by_position))


def for_gains(shape: Scenario, rng: np.random.Generator) -> list[np.ndarray]:
    """Return interleavers under which the shape's code polarises well on its channel's gains."""
    folded = _folded(shape)
    found = [folded]
    for offset_db in _DESIGN_OFFSETS_DB:
        bound = _ErasureBound(shape.at(shape.level_db + offset_db))
        starts = [folded, *(rng.permutation(shape.length) for _ in range(_RANDOM_STARTS))]
        found += [_improved_by_swaps(start, bound, rng) for start in starts]
    return found


def multiplexers(shape: Scenario, rng: np.random.Generator) -> list[np.ndarray]:
    """Return interleavers that send the bits in the order of a linear map of their index's digits.

    Those decide which code bits share a block of the channel. Bit reversal is the first.
    """
    digits = index_digits(shape.n)[_mother_bits(shape)]
    count = digits.shape[1]
    mapped = [digits[:, ::-1]]
    mapped += [np.roll(digits, shift, axis=1) for shift in range(1, _ROTATIONS + 1)]
    for _ in range(_LINEAR_MAPS):
        # A triangular matrix with ones on its diagonal is invertible.
        mixing = np.triu(rng.integers(0, 2, (count, count)), 1) + np.eye(count, dtype=int)
        mapped.append(digits[:, rng.permutation(count)] @ mixing % 2)
    return [np.argsort(each @ 2 ** np.arange(count), kind="stable") for each in mapped]


def _mother_bits(shape: Scenario) -> np.ndarray:
    """Return the mother code's index of each bit of the word."""
    return shape.rate_matching.sent if shape.rate_matching else np.arange(shape.n)


def _folded(shape: Scenario) -> np.ndarray:
    """Return the interleaver that pairs the weakest with the strongest in each stage's butterflies.

    The position whose gain has the rank r carries the bit whose index is the Gray code of r.
    """
    ranks = np.arange(shape.n)
    rank_of_bit = np.argsort(ranks ^ (ranks >> 1))
    bits = np.argsort(rank_of_bit[_mother_bits(shape)], kind="stable")
    weakest_first = np.argsort(-_log_bhattacharyya(shape), kind="stable")
    return bits[np.argsort(weakest_first)]


def _log_bhattacharyya(shape: Scenario) -> np.ndarray:
    """Return the log of each sent position's Bhattacharyya parameter, on a channel with gains."""
    return np.asarray(shape.noise.log_bhattacharyya_by_position)


class _ErasureBound:
    """Arıkan's bound on the FER under SC, for the best set behind each of many interleavers.

    It takes each position as an erasure channel with the same Bhattacharyya parameter.
    """

    def __init__(self, shape: Scenario) -> None:
        self._shape = shape
        self._by_position = np.exp(_log_bhattacharyya(shape))
        places_in_word = places(shape.n, shape.rate_matching, None)
        self._copies = np.where(places_in_word < 0, shape.length, places_in_word)
        matching = shape.rate_matching
        self._known = np.flatnonzero(matching.copies == KNOWN) if matching else np.zeros(0, int)
        self._usable = shape.usable

    def of(self, interleavers: np.ndarray) -> np.ndarray:
        """Return the bound for each row of `interleavers`."""
        count = len(interleavers)
        of_word = np.ones((self._shape.length + 1, count))  # the last row is a bit that is not sent
        of_word[interleavers, np.arange(count)[:, None]] = self._by_position
        erasures = of_word[self._copies].prod(axis=0)
        erasures[self._known] = 0
        for stage in range(self._shape.n.bit_length() - 1):
            top, bottom = erasures.reshape(1 << stage, 2, -1).swapaxes(0, 1)
            both = top * bottom
            top += bottom - both
            bottom[:] = both
        k = self._shape.k
        return np.partition(erasures[self._usable], k - 1, axis=0)[:k].sum(axis=0)


def _improved_by_swaps(
    start: np.ndarray, bound: _ErasureBound, rng: np.random.Generator
) -> np.ndarray:
    """Return the interleaver that a hill climb reaches by exchanging two bits at a time."""
    length = len(start)
    best = start
    (lowest,) = bound.of(start[None])
    rows = np.arange(_SWAPS_PER_STEP)
    for _ in range(min(_STEPS_PER_BIT * length, _MOST_STEPS_TIMES_BITS // length)):
        first, second = rng.integers(length, size=(2, _SWAPS_PER_STEP))
        neighbours = np.tile(best, (_SWAPS_PER_STEP, 1))
        neighbours[rows, first] = best[second]
        neighbours[rows, second] = best[first]
        bounds = bound.of(neighbours)
        if bounds.min() < lowest:
            best = neighbours[bounds.argmin()]
            lowest = bounds.min()
    return best

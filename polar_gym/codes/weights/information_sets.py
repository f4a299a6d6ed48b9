"""Finds low-weight codewords at random, by Lee and Brickell's information-set decoding.

With the generator in systematic form on some k columns, a word that has at most two 1s there is
a row or the sum of two. Each trial moves to other columns, and looks through all those sums.
"""

import numpy as np

from polar_gym.codes.code import PolarCode
from polar_gym.codes.weights.packing import as_sent, distinct, pack, weights_of
from polar_gym.simd.jit import inlined, kernel
from polar_gym.simd.lanes import count_ones, trailing_zeros

_MOST_ROWS = 1024
_MOST_WORDS = 2**16
_WORK_PER_CALL = 2**25
_PAIR_WORK, _MOVED_SHARE = 4, 0.25


def find_words(code: PolarCode, bound: int, enough: int, most_work: float) -> np.ndarray:
    """Return distinct packed codewords of a weight up to `bound`.

    None is heavier than both `enough` and the lowest weight found. The search takes turns among the
    code and its subcodes that start late, where many low-weight codewords lie and a trial costs
    less.
    """
    leaders = np.array(code.info_set[: code.payload_bits][-_MOST_ROWS:])
    payloads = np.eye(len(leaders), code.payload_bits, code.payload_bits - len(leaders), np.uint8)
    generator, rng = as_sent(pack(code.mother_words(payloads)), code), np.random.default_rng(0)
    starts = np.searchsorted(leaders, [0, code.n // 2, 3 * code.n // 4]).tolist()
    subcodes = [generator[start:].copy() for start in sorted({*starts} - {len(leaders)})]
    found, room, work = generator[:0], np.empty((_MOST_WORDS, generator.shape[1]), np.int64), 0
    while work < most_work:
        for rows in subcodes:
            moves = 1 + int(_MOVED_SHARE * len(rows))
            each = len(rows) * (_PAIR_WORK * len(rows) + moves * rows.shape[1]) + 256
            trials = max(1, int(min(_WORK_PER_CALL, most_work / 16)) // each)
            bound = min(bound, max(enough, int(weights_of(rows).min())))
            count = kernel(_try_sets)(rows, rng.random((trials, moves, 2)), bound, room)
            found, work = distinct(np.concatenate([found, room[:count]])), work + trials * each
            weights = weights_of(found)
            bound = min(bound, max(enough, int(weights.min(initial=bound))))
            found = found[weights <= bound][:_MOST_WORDS]
    return found


@inlined
def _pivot(rows: np.ndarray, row: int, draw: float) -> None:
    """Make `row` the only one with a 1 in a column that is drawn from its own 1s."""
    weight = 0
    for number in rows[row]:
        weight += count_ones(number)
    skipped, place = int(draw * weight), 0
    while skipped >= count_ones(rows[row, place]):
        skipped, place = skipped - count_ones(rows[row, place]), place + 1
    ones = rows[row, place]
    for _ in range(skipped):
        ones &= ones - 1
    for other in range(len(rows)):
        if other != row and rows[other, place] >> trailing_zeros(ones) & 1:
            for i in range(rows.shape[1]):
                rows[other, i] ^= rows[row, i]


def _try_sets(rows: np.ndarray, draws: np.ndarray, bound: int, found: np.ndarray) -> int:
    """Returns how many words it wrote to `found`."""
    count = 0
    for trial in draws:
        for move in trial:
            _pivot(rows, int(move[0] * len(rows)), move[1])
        for first in range(len(rows)):
            for second in range(first + 1):
                both, weight = -np.int64(second != first), 0
                for i in range(rows.shape[1]):
                    weight += count_ones(rows[first, i] ^ (rows[second, i] & both))
                    if weight > bound:
                        break
                if weight <= bound and count < len(found):
                    for i in range(rows.shape[1]):
                        found[count, i] = rows[first, i] ^ (rows[second, i] & both)
                    count += 1
    return count

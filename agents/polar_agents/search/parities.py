"""Chooses a code's dynamic frozen bits so that few light codewords are left.

Release one frozen bit, and list the light words of the larger code. Each choice of that bit's
parity keeps about half of them, and a Walsh-Hadamard transform prices many choices at once.
"""

import numpy as np

from polar_gym import PolarCode, Scenario, reliability_order
from polar_gym.channel.limits import pairwise_error
from polar_gym.codes.code import transform
from polar_gym.codes.weights import light_words, most_words
from polar_gym.codes.weights.packing import unpack, weights_of
from polar_gym.codes.weights.tree import list_words

_WANTED_WORDS, _EFFORT, _MOST_WORK = 1500, 0.05, 2**28
_MOST_BITS, _SOURCES_AT_ONCE, _TRANSFORMS = 32, 14, 6
_WORK_PER_INPUT = 16  # of a listed word, in the units of the listing


def improve(scenario: Scenario, code: PolarCode, seed: list[int], most_work: float) -> PolarCode:
    """A code with the same set and a table that costs no more."""
    rng, table = np.random.default_rng(seed), dict(code.dynamic_frozen())
    code = PolarCode(code.n, code.info_set, code.crc, table)
    order = reliability_order("gaussian", code.n, code.k, ebn0_db=scenario.ebn0_db, crc=code.crc)
    bits = [int(bit) for bit in order if bit > code.info_set[0] and not code.info_mask[bit]]
    known = light_words(code, _EFFORT, wanted=_WANTED_WORDS)[0]
    bound, work = max(known.counts), 0
    while bits and work < most_work:
        bit = int(rng.choice(bits[-_MOST_BITS:]))
        listing = list_words(code, bound, _MOST_WORK, most_words(code.n), False, released=bit)
        work += listing.work + _WORK_PER_INPUT * code.n * len(listing.words) + 2**22
        if len(listing.words):
            table[bit] = _best_parity(scenario, code, bit, table.get(bit, ()), listing.words, rng)
            code = PolarCode(code.n, code.info_set, code.crc, table)
    return code


def _best_parity(
    scenario: Scenario,
    code: PolarCode,
    bit: int,
    parity: tuple[int, ...],
    words: np.ndarray,
    rng: np.random.Generator,
) -> tuple[int, ...]:
    weights, inputs = weights_of(words), transform(unpack(words, code.n)).T.copy()
    costs = np.array([pairwise_error(w, scenario) for w in range(weights.max() + 1)])[weights]
    sources = [each for each in code.info_set if each < bit]
    chosen, broken = set(parity), np.bitwise_xor.reduce(inputs[[bit, *parity]])
    for _ in range(_TRANSFORMS if len(sources) > _SOURCES_AT_ONCE else 1):
        some = rng.permutation(sources)[:_SOURCES_AT_ONCE]
        patterns = (1 << np.arange(len(some))) @ inputs[some]
        surplus = _walsh(np.bincount(patterns, costs * (1 - 2.0 * broken), 1 << len(some)))
        # Any of the equally good choices will do, and a new one may help at other bits.
        best = rng.choice(np.flatnonzero(surplus <= surplus.min() + 1e-9 * costs.max()))
        for source in some[best >> np.arange(len(some)) & 1 == 1].tolist():
            chosen, broken = chosen ^ {source}, broken ^ inputs[source]
    return tuple(sorted(chosen))


def _walsh(values: np.ndarray) -> np.ndarray:
    """Entry c is the sum of the values at p, each signed by the parity of c & p."""
    for layer in range(len(values).bit_length() - 1):
        low, high = values.reshape(-1, 2, 1 << layer).swapaxes(0, 1)
        values = np.stack([low + high, low - high], axis=1).ravel()
    return values

"""Chooses a code's dynamic frozen bits so that few light codewords are left.

Release one frozen bit, and list the light words of the larger code. Each choice of that bit's
parity keeps about half of them, and a Walsh-Hadamard transform prices many choices at once.
"""

import functools
import itertools
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from polar_gym import PolarCode, Scenario
from polar_gym.codes.constructions.fixed import row_weights
from polar_gym.codes.constructions.standards import standard_order
from polar_gym.codes.precoders import ParityTable
from polar_gym.codes.weights import light_words, lightest_rows, most_words
from polar_gym.codes.weights.packing import as_sent, inputs_of, weights_of
from polar_gym.codes.weights.tree import list_words

_WANTED_WORDS, _EFFORT, _MOST_WORK = 1000, 0.05, 2**27
_MOST_BITS, _LATE_BITS, _SOURCES_AT_ONCE, _TRANSFORMS = 32, 8, 14, 6
_WORK_PER_INPUT, WORK_PER_STEP = 4, 2**22  # in the units of the listing


class Tuned(NamedTuple):
    code: PolarCode
    floor: float  # the union bound over its words up to the bound; infinite if they are too many
    work: int = 0


def heavy_rows(code: PolarCode) -> np.ndarray:
    """Those at least as heavy as the lightest information row. They span a Reed-Muller code."""
    return row_weights(code.n, code.rate_matching) >= lightest_rows(code)[0]


def within_reed_muller(code: PolarCode) -> PolarCode:
    """With parities only at heavy rows. It then has the gaps among Reed-Muller's weights."""
    is_heavy, table = heavy_rows(code), code.dynamic_frozen()
    return replace(code, precoder=ParityTable({bit: table[bit] for bit in table if is_heavy[bit]}))


@dataclass(frozen=True)
class Tuner:
    """It weighs the words up to the weight `bound`."""

    scenario: Scenario
    bound: int

    @classmethod
    def for_code(cls, scenario: Scenario, code: PolarCode) -> "Tuner":
        known = light_words(code, _EFFORT, wanted=_WANTED_WORDS)[0]
        counted = [weight for weight in known.counts if weight < known.complete_below]
        return cls(scenario, max(counted, default=known.distance))

    def costs(self, max_weight: int) -> np.ndarray:
        return np.array([self.scenario.noise.pairwise_error(w) for w in range(max_weight + 1)])

    def improve(
        self, code: PolarCode, first: list[int], seed: list[int], most_work: float
    ) -> Tuned:
        """A table that costs no more. It sets the `first` bits, the last ones, then any.

        A subcode of a Reed-Muller code stays one.
        """
        rng, table = np.random.default_rng(seed), dict(code.dynamic_frozen())
        code, costs = replace(code, precoder=ParityTable(table)), self.costs(self.bound)
        bits = self._open_bits(code, list(table))
        first = [bit for bit in first if bit > code.info_set[0]] + sorted(bits)[::-1][:_LATE_BITS]
        others = (int(rng.choice(bits)) for _ in itertools.cycle(bits))
        work = 0
        for bit in itertools.chain(first, others):
            listing = list_words(code, self.bound, _MOST_WORK, most_words(code), False, bit)
            work += listing.work + _WORK_PER_INPUT * code.n * len(listing.words) + WORK_PER_STEP
            if len(listing.words):
                table[bit] = _best_parity(code, bit, table.get(bit, ()), listing.words, costs, rng)
                code = replace(code, precoder=ParityTable(table))
            if work >= most_work:
                break
        left = list_words(code, self.bound, _MOST_WORK, 0)
        floor = sum(float(costs[weight]) * words for weight, words in left.counts.items())
        return Tuned(code, floor if left.next_weight else math.inf, work + left.work)

    def _open_bits(self, code: PolarCode, dynamic: list[int]) -> list[int]:
        """The most reliable frozen bits that may have a parity."""
        is_open = ~code.info_mask & (np.arange(code.n) > code.info_set[0])
        if (is_heavy := heavy_rows(code))[dynamic].all():
            is_open &= is_heavy
        order = standard_order("gaussian", self.scenario)
        return order[is_open[order]][-_MOST_BITS:].tolist()


def _best_parity(
    code: PolarCode,
    bit: int,
    parity: tuple[int, ...],
    words: np.ndarray,
    cost_by_weight: np.ndarray,
    rng: np.random.Generator,
) -> tuple[int, ...]:
    costs, inputs = cost_by_weight[weights_of(as_sent(words, code))], inputs_of(words, code.n)
    sources = [each for each in code.info_set if each < bit]
    chosen, broken = set(parity), np.bitwise_xor.reduce(inputs[[bit, *parity]])
    for _ in range(_TRANSFORMS if len(sources) > _SOURCES_AT_ONCE else 1):
        some = rng.permutation(sources)[:_SOURCES_AT_ONCE]
        places = np.arange(len(some), dtype=np.uint16)
        patterns = np.bitwise_or.reduce(inputs[some] << places[:, None])
        surplus = _walsh(np.bincount(patterns, costs * (1 - 2.0 * broken), 1 << len(some)))
        # Any of the equally good choices will do, and a new one may help at other bits.
        best = int(rng.choice(np.flatnonzero(surplus <= surplus.min() + 1e-9 * costs.max())))
        for source in some[best >> places & 1 == 1].tolist():
            chosen, broken = chosen ^ {source}, broken ^ inputs[source]
    return tuple(sorted(chosen))


def _walsh(values: np.ndarray) -> np.ndarray:
    """Entry c is the sum of the values at p, each signed by the parity of c & p."""
    square = values.reshape(1 << len(values).bit_length() // 2, -1)
    return (_hadamard(len(square)) @ square @ _hadamard(square.shape[1])).ravel()


@functools.cache
def _hadamard(size: int) -> np.ndarray:
    from scipy.linalg import hadamard

    return hadamard(size, float)

"""Tables of dynamic frozen bits: random ones, and ones that leave few light codewords.

To tune a table, release one frozen bit, and list the light words of the larger code. Each choice of
that bit's parity keeps about half of them, and a Walsh-Hadamard transform prices many at once.
"""

import functools
import itertools
import math
import time
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from polar_agents.search.floors import WORK_PER_STEP, Floors, bch_bits
from polar_gym import PolarCode
from polar_gym.codes.constructions.fixed import row_weights
from polar_gym.codes.precoders import ParityTable, table_of
from polar_gym.codes.weights import lightest_rows, most_words
from polar_gym.codes.weights.packing import as_sent, inputs_of, weights_of
from polar_gym.codes.weights.tree import list_words

_SOURCES_AT_ONCE, _TRANSFORMS, _NO_GAIN = 14, 6, 0.999
_FEW_SOURCES = (1, 2, 3, 4)  # a random parity of so few may be empty, and so not in the table
_WORK_PER_INPUT, _MOST_STEPS = 4, 10_000  # work is in the listing's units

Table = dict[int, tuple[int, ...]]


def random_parities(bits: Iterable[int], sources: Iterable[int], seed: int) -> Table:
    """Each bit is the sum of about half the earlier `sources`. Other sources keep their coins."""
    known = np.array(sorted(sources), int)
    table = {}
    for bit in map(int, bits):
        coins, earlier = np.random.default_rng([seed, bit]).random(bit) < 0.5, known[known < bit]
        table[bit] = tuple(earlier[coins[earlier]].tolist())
    return table


def heavy_rows(code: PolarCode) -> np.ndarray:
    """Those at least as heavy as the lightest information row. They span a Reed-Muller code."""
    return row_weights(code.n, code.rate_matching) >= lightest_rows(code)[0]


def tune(
    code: PolarCode,
    floors: Floors,
    first: list[int],
    seed: list[int],
    most_work: float,
    seconds: float = math.inf,
) -> tuple[Table, int]:
    """Parities that cost no more than the code's own, and the work that they took.

    It sets the `first` bits, and then all in turn, from the last. Where a whole turn gains nothing,
    it draws one parity anew in the best table so far, and goes on from there.
    """
    deadline = time.monotonic() + seconds
    early = np.flatnonzero(heavy_rows(code) & np.isin(code.info_mask.cumsum(), _FEW_SOURCES))
    own = {bit: () for bit in early.tolist() if bit not in code.info_set} | table_of(code.precoder)
    table, best, lowest, last, idle, work = dict(own), own, math.inf, math.inf, 0, 0
    rng, bits = np.random.default_rng(seed), sorted({*own} - {*bch_bits(code)}, reverse=True)
    turns = itertools.chain(filter(bits.__contains__, first), itertools.cycle(bits))
    for bit in itertools.islice(turns, _MOST_STEPS):
        code = replace(code, precoder=ParityTable(table))
        listing = list_words(code, floors.listed, floors.work, most_words(code), False, bit)
        work += listing.work + _WORK_PER_INPUT * code.n * len(listing.words) + WORK_PER_STEP
        if listing.next_weight:
            table[bit], cost = _best_parity(code, bit, table[bit], listing.words, floors, rng)
            idle, last = (idle + 1) * (cost > last * _NO_GAIN), cost
            if cost <= lowest:
                best, lowest = dict(table), cost
        if work >= most_work or not lowest or time.monotonic() > deadline:
            break
        if idle >= len(bits):
            drawn = random_parities(rng.choice(bits, 1), code.info_set, int(rng.integers(2**31)))
            table, last, idle = best | drawn, math.inf, 0
    return {bit: best[bit] for bit in best if best[bit] != own[bit]}, work


def _best_parity(
    code: PolarCode,
    bit: int,
    parity: tuple[int, ...],
    words: np.ndarray,
    floors: Floors,
    rng: np.random.Generator,
) -> tuple[tuple[int, ...], float]:
    """And the cost of the `words` that keep it."""
    if not len(words):
        return parity, 0.0
    costs, inputs = floors.costs[-1, weights_of(as_sent(words, code))], inputs_of(words, code.n)
    sources = [each for each in code.info_set if each < bit]
    chosen, broken = set(parity), np.bitwise_xor.reduce(inputs[[bit, *parity]])
    for _ in range(_TRANSFORMS if len(sources) > _SOURCES_AT_ONCE else min(1, len(sources))):
        some = rng.permutation(sources)[:_SOURCES_AT_ONCE]
        places = np.arange(len(some), dtype=np.uint16)
        patterns = np.bitwise_or.reduce(inputs[some] << places[:, None])
        surplus = _walsh(np.bincount(patterns, costs * (1 - 2.0 * broken), 1 << len(some)))
        # Any of the equally good choices will do, and a new one may help at other bits.
        best = int(rng.choice(np.flatnonzero(surplus <= surplus.min() + 1e-9 * costs.max())))
        for source in some[best >> places & 1 == 1].tolist():
            chosen, broken = chosen ^ {source}, broken ^ inputs[source]
    return tuple(sorted(chosen)), float(costs[broken == 0].sum())


def _walsh(values: np.ndarray) -> np.ndarray:
    """Entry c is the sum of the values at p, each signed by the parity of c & p."""
    square = values.reshape(1 << len(values).bit_length() // 2, -1)
    return (_hadamard(len(square)) @ square @ _hadamard(square.shape[1])).ravel()


@functools.cache
def _hadamard(size: int) -> np.ndarray:
    from scipy.linalg import hadamard

    return hadamard(size, float)

"""Tunes parity tables so that they leave few low-weight codewords.

One step releases a frozen bit, and lists the low-weight codewords of that larger code. Each choice
of the bit's parity keeps about half of them. A Walsh-Hadamard transform gives the union bounds of
many choices at once, and the step takes the lowest.
"""

import functools
import itertools
import math
import time
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from polar_agents.search import shares
from polar_agents.search.budget import Allowance
from polar_agents.search.floors import WORK_AROUND_A_LISTING, Floors
from polar_agents.search.objective import Objective
from polar_agents.search.parities import Table, bch_bits, heavy_rows, random_parities
from polar_agents.search.shapes import journal_entries
from polar_gym import PolarCode
from polar_gym.channel.noise import Stream
from polar_gym.codes.precoders import ParityTable, table_of
from polar_gym.codes.weights import most_words
from polar_gym.codes.weights.packing import as_sent, inputs_of, weights_of
from polar_gym.codes.weights.tree import list_words

_MOST_STEPS = 10_000
_NO_GAIN = 0.999  # a step that leaves more than this of the bound has gained nothing
_WORK_PER_INPUT = 4  # for each bit of each listed word
_FEW_SOURCES = (1, 2, 3, 4)  # a random parity of so few may be empty, and so not in the table
_SOURCES_AT_ONCE = 14  # one transform tries all the subsets of so many
_TRANSFORMS = 6  # in one step, if there are more sources than that
_TIE = 1e-9  # of one word's term; bounds that differ by less are equal


class Tuned(NamedTuple):
    """The result of tuning one code."""

    changed: Table  # the parities that differ from the code's own
    work: int


def with_tuned_tables(
    codes: list[PolarCode], objective: Objective, allowance: Allowance
) -> list[PolarCode]:
    """Return each distinct code with a tuned table, or the codes as they are if none is wanted.

    The codes share the allowance equally. Each begins with the parities that the first one lacks.
    """
    floors = objective.floors
    if not (floors and objective.tunes_tables):
        return codes
    budget = allowance.budget
    codes = list(dict.fromkeys(codes))
    work = allowance.decodes() * floors.work_per_decode / len(codes)
    seed = budget.new_key(Stream.SEARCH) % 2**64
    known = table_of(codes[0].precoder)

    def measure() -> list[Any]:
        seconds = shares.TUNING_DEADLINE * allowance.seconds_each(len(codes))
        tasks = []
        for number, code in enumerate(codes):
            new_bits = [bit for bit in table_of(code.precoder) if bit not in known]
            tasks.append((code, floors, new_bits, [seed, number], work, seconds))
        results = allowance.results(
            tune, tasks, cost=lambda tuned: min(tuned.work, work) / floors.work_per_decode
        )
        changes = [list(tuned.changed.items()) for tuned in results]
        return changes + [[]] * (len(codes) - len(changes))

    changes = budget.remember(["parities", journal_entries(codes)], measure)
    return [_with_parities(code, dict(each)) for code, each in zip(codes, changes, strict=True)]


def _with_parities(code: PolarCode, changed: Table) -> PolarCode:
    """Return the code with these parities in place of its own."""
    if not changed:
        return code
    return replace(code, precoder=ParityTable(table_of(code.precoder) | changed))


def tune(
    code: PolarCode,
    floors: Floors,
    first: list[int],
    seed: list[int],
    most_work: float,
    seconds: float = math.inf,
) -> Tuned:
    """Find parities whose union bound is no higher than that of the code's own.

    It sets the `first` bits, and then all in turn, from the last. Where a whole turn gains nothing,
    it draws one parity anew in the best table so far, and goes on from there.
    """
    deadline = time.monotonic() + seconds
    rng = np.random.default_rng(seed)
    original = _table_with_empty_parities(code)
    bits = sorted(set(original) - set(bch_bits(code)), reverse=True)
    order = itertools.chain([bit for bit in first if bit in bits], itertools.cycle(bits))

    table = dict(original)
    best = original
    lowest_bound = math.inf
    last_bound = math.inf
    steps_without_gain = 0
    work = 0
    for bit in itertools.islice(order, _MOST_STEPS):
        code = replace(code, precoder=ParityTable(table))
        words, step_work = _words_if_released(code, bit, floors)
        work += step_work
        if words is not None:
            table[bit], bound = _best_parity(code, bit, table[bit], words, floors, rng)
            if bound > last_bound * _NO_GAIN:
                steps_without_gain += 1
            else:
                steps_without_gain = 0
            last_bound = bound
            if bound <= lowest_bound:
                best = dict(table)
                lowest_bound = bound
        if work >= most_work or lowest_bound == 0 or time.monotonic() > deadline:
            break
        if steps_without_gain >= len(bits):
            drawn = rng.choice(bits, 1)
            table = best | random_parities(drawn, code.info_set, int(rng.integers(2**31)))
            last_bound = math.inf
            steps_without_gain = 0
    return Tuned({bit: best[bit] for bit in best if best[bit] != original[bit]}, work)


def _table_with_empty_parities(code: PolarCode) -> Table:
    """Return the code's table, and empty entries for early frozen bits that could have a parity."""
    has_few_sources = np.isin(code.info_mask.cumsum(), _FEW_SOURCES)
    early = np.flatnonzero(heavy_rows(code) & has_few_sources & ~code.info_mask)
    return dict.fromkeys(early.tolist(), ()) | table_of(code.precoder)


def _words_if_released(code: PolarCode, bit: int, floors: Floors) -> tuple[np.ndarray | None, int]:
    """Return the low-weight codewords if the frozen bit may take either value, and the work done.

    The words are None if they could not all be listed.
    """
    listing = list_words(
        code,
        floors.listed_weight,
        floors.most_work,
        most_words(code),
        count_all=False,
        released=bit,
    )
    work = listing.work + _WORK_PER_INPUT * code.n * len(listing.words) + WORK_AROUND_A_LISTING
    return (listing.words if listing.next_weight else None), work


def _best_parity(
    code: PolarCode,
    bit: int,
    parity: tuple[int, ...],
    words: np.ndarray,
    floors: Floors,
    rng: np.random.Generator,
) -> tuple[tuple[int, ...], float]:
    """Return the best parity that is found for `bit`, and the union bound of the words it keeps."""
    if not len(words):
        return parity, 0.0
    terms = floors.pairwise_errors[-1, weights_of(as_sent(words, code))]
    inputs = inputs_of(words, code.n)
    sources = [each for each in code.info_set if each < bit]
    chosen = set(parity)
    is_removed = np.bitwise_xor.reduce(inputs[[bit, *parity]])  # for each word
    transforms = _TRANSFORMS if len(sources) > _SOURCES_AT_ONCE else min(1, len(sources))
    for _ in range(transforms):
        tried = rng.permutation(sources)[:_SOURCES_AT_ONCE]
        is_toggled = _best_toggles(inputs[tried], is_removed, terms, rng)
        for source in tried[is_toggled].tolist():
            chosen ^= {source}
            is_removed = is_removed ^ inputs[source]
    return tuple(sorted(chosen)), float(terms[is_removed == 0].sum())


def _best_toggles(
    inputs: np.ndarray, is_removed: np.ndarray, terms: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Return a mask of the sources to add to a parity or drop from it, for the lowest bound.

    `inputs` is [source][word]. The other two arrays have an entry for each word.
    """
    places = np.arange(len(inputs), dtype=np.uint16)
    patterns = np.bitwise_or.reduce(inputs << places[:, None])
    signed_terms = terms * (1 - 2.0 * is_removed)
    kept_minus_removed = _walsh(np.bincount(patterns, signed_terms, 1 << len(inputs)))
    is_best = kept_minus_removed <= kept_minus_removed.min() + _TIE * terms.max()
    # Any of the equally good choices will do, and a new one may help at other bits.
    choice = int(rng.choice(np.flatnonzero(is_best)))
    return (choice >> places) & 1 == 1


def _walsh(values: np.ndarray) -> np.ndarray:
    """Return the transform whose entry c sums the values at each p, signed by c & p's parity."""
    rows = 1 << (len(values).bit_length() // 2)
    square = values.reshape(rows, -1)
    return (_hadamard(rows) @ square @ _hadamard(square.shape[1])).ravel()


@functools.cache
def _hadamard(size: int) -> np.ndarray:
    from scipy.linalg import hadamard  # SciPy is slow to import

    return hadamard(size, float)

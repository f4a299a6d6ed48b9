"""Interleavers: the order in which a code's bits are sent, after any rate matching.

The i-th bit that is sent is bit `order[i]` of the word. That changes no distance, but on a channel
whose positions differ it decides which code bits are weak.
"""

import functools
import math
import re
from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.channel.levels import NOT_SENT
from polar_gym.checks import InputError, shown
from polar_gym.codes.rate_matching import RateMatching, bit_reversal
from polar_gym.hashing import random_words

Interleaver = str | tuple[int, ...]  # a name, "random:SEED", or the order itself
TRIANGULAR = "5g"
BIT_REVERSED = "bit-reversed"
_RANDOM = re.compile(r"random:([0-9]{1,18})")
_REMEDY = 'use "5g", "bit-reversed", "random:SEED" with a number for SEED, "none", or a permutation'


def random_interleaver(seed: int) -> str:
    return f"random:{seed}"


def check_interleaver(interleaver: Any, length: int) -> Interleaver | None:
    """Return a caller's interleaver for `length` sent bits, or None if it moves no bit."""
    if interleaver is None or checks.is_none(interleaver):
        return None
    if isinstance(interleaver, str):
        name = interleaver.strip().lower()
        if seeded := _RANDOM.fullmatch(name):
            return random_interleaver(int(seeded[1]))
        if name not in (TRIANGULAR, BIT_REVERSED):
            raise InputError(f"interleaver is {shown(interleaver)}; {_REMEDY}.")
        if name == BIT_REVERSED and length.bit_count() > 1:
            raise InputError(
                f"The code sends {length:,} bits, but only a power of two has a bit reversal; use "
                "another interleaver."
            )
        return name
    if not isinstance(interleaver, list | tuple | range | np.ndarray):
        raise InputError(f"interleaver is {shown(interleaver)}; {_REMEDY}.")
    listed = interleaver.tolist() if isinstance(interleaver, np.ndarray) else interleaver
    indices = checks.one_or_many("interleaver", listed, checks.MAX_LENGTH)
    if len(indices) != length:
        raise InputError(
            f"interleaver has {len(indices):,} entries, but the code sends {length:,} bits; give "
            "one for each."
        )
    return _checked_permutation(indices)


def _checked_permutation(indices: list[Any]) -> tuple[int, ...] | None:
    length = len(indices)
    indices = checks.integers("An index in interleaver", indices, 0, length)
    if missing := set(range(length)).difference(indices):
        remedy = f"list each index from 0 to {length - 1} once"
        if missing == {0} and length in indices:
            remedy = "it seems to count from 1, so subtract 1 from each index"
        raise InputError(f"interleaver lacks the index {min(missing)}; {remedy}.")
    return None if indices == sorted(indices) else tuple(indices)


@functools.lru_cache(maxsize=256)
def sending_order(interleaver: Interleaver | None, length: int) -> np.ndarray:
    """Return for each sent bit its index in the word before the interleaver. Do not change it."""
    if interleaver is None:
        return np.arange(length)
    if isinstance(interleaver, tuple):
        return np.array(interleaver)
    if interleaver == TRIANGULAR:
        return _triangular(length)
    if interleaver == BIT_REVERSED:
        return bit_reversal(length)
    seed = int(interleaver.partition(":")[2])
    return np.argsort(random_words(seed, np.arange(length)), kind="stable")


def in_turn(
    first: Interleaver | None, second: Interleaver | None, length: int
) -> Interleaver | None:
    """Return the one interleaver that does what these two do, one after the other."""
    if first is None or second is None:
        return first or second
    both = sending_order(first, length)[sending_order(second, length)]
    return _checked_permutation(both.tolist())


def _triangular(length: int) -> np.ndarray:
    """3GPP TS 38.212, 5.4.1.3: the bits fill a triangle by rows, and leave it by columns."""
    side = math.ceil((math.sqrt(8 * length + 1) - 1) / 2)
    columns = np.concatenate([np.arange(side - row) for row in range(side)])
    return np.argsort(columns[:length], kind="stable")


@functools.lru_cache(maxsize=256)
def receiving_order(interleaver: Interleaver | None, length: int) -> np.ndarray:
    """Return for each bit of the word the position at which it is sent. Do not change it."""
    return np.argsort(sending_order(interleaver, length))


@functools.lru_cache(maxsize=256)
def places(n: int, matching: RateMatching | None, interleaver: Interleaver | None) -> np.ndarray:
    """Return as [copy][bit] where each bit of the mother code is sent, or `NOT_SENT`."""
    word = matching.sent if matching else np.arange(n)
    table = np.full((math.ceil(len(word) / n), n), NOT_SENT, np.int32)
    table[np.arange(len(word)) // n, word] = receiving_order(interleaver, len(word))
    return table


def interleaver_name(interleaver: Interleaver | None) -> str:
    """Return it in words, for a table or a title."""
    if interleaver is None:
        return "no interleaver"
    if isinstance(interleaver, tuple):
        return "its own interleaver"
    if interleaver == BIT_REVERSED:
        return "a bit reversal"
    return "5G's interleaver" if interleaver == TRIANGULAR else f"the interleaver {interleaver}"


def stored(interleaver: Interleaver | None) -> dict[str, Any]:
    """Return the entries for a record, if there is an interleaver."""
    if interleaver is None:
        return {}
    return {"interleaver": interleaver if isinstance(interleaver, str) else list(interleaver)}

"""Extended BCH codes in the order in which a polar decoder does well on them.

Textbooks give column i to α^i, and one more to the overall parity. The standard order gives each
element of the field the column of its own binary value, and 0 to the parity. The code then lies
within a Reed-Muller code, so the least reliable inputs are frozen.
"""

import functools
from collections.abc import Iterator

import numpy as np

from polar_gym.checks import InputError
from polar_gym.codes.gf2 import null_space, reduced, transform

_TRIED_WORDS = 32


def in_standard_order(words: np.ndarray) -> np.ndarray:
    """The right field is one in which adding 1 to every position turns codewords into codewords."""
    n, parities = words.shape[1], null_space(words).T.astype(np.float32)
    mixes = np.random.default_rng(0).integers(0, 2, (_TRIED_WORDS, len(words)))
    sample = mixes.astype(np.float32) @ words % 2
    for powers in _powers_of_primitives(n) if n & (n - 1) == 0 else ():
        for elements in (np.array([*powers, 0]), np.array([0, *powers])):
            columns = np.argsort(elements)
            if not (sample[:, columns[elements ^ 1]] @ parities % 2).any():
                return np.ascontiguousarray(words[:, columns])
    raise InputError("It is not an extended BCH code in cyclic order; leave out --bit-order.")


@functools.lru_cache(maxsize=16)
def frozen_bits(n: int, distance: int) -> dict[int, tuple[int, ...]]:
    """Those of the code with this even designed distance, each with the inputs that it sums."""
    powers = np.array(next(_powers_of_primitives(n)))
    logs, checks = np.argsort(powers), [np.ones(n, int)]
    for root in range(1, distance - 1, 2):
        values = np.append(0, powers[logs * root % (n - 1)])
        checks += [values >> place & 1 for place in range(n.bit_length() - 1)]
    # Backwards, the transform is its own transpose, and each check begins at its last input.
    rows, pivots = reduced(transform(np.array(checks, np.uint8)[:, ::-1].copy()))
    sums = (np.flatnonzero(row[::-1])[:-1].tolist() for row in rows)
    return {n - 1 - pivot: tuple(each) for pivot, each in zip(pivots, sums, strict=True)}


def _powers_of_primitives(n: int) -> Iterator[list[int]]:
    """1, α, α² and so on, for each primitive polynomial of the field of n elements."""
    for polynomial in range(n + 1, 2 * n, 2):
        powers = [1]
        while (power := min(2 * powers[-1], 2 * powers[-1] ^ polynomial)) != 1:
            powers.append(power)
        if len(powers) == n - 1:
            yield powers

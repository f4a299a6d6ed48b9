"""Finds the linear maps of an index's binary digits that map a polar code onto itself.

The digits fall into blocks of neighbours, and any invertible map within each block is such an
automorphism. The blocks' sizes, from the least significant digit up, are the block profile.

Successive cancellation (SC) absorbs many automorphisms: it finds the same word with them as
without. Among those are translations and lower-triangular maps, which is why block-diagonal linear
maps give all the variety that the block-lower-triangular affine group has.
"""

import functools
import itertools
import math

import numpy as np

Profile = tuple[int, ...]


def block_profiles(info_mask: np.ndarray) -> tuple[Profile, Profile]:
    """Return the code's block profile, and the finer one of the maps that SC absorbs.

    The set need not obey the partial order, because each pair of digits is tested in full.
    """
    blocks = [1]
    absorbed_blocks = [1]
    for digit in range(len(info_mask).bit_length() - 2):
        # The inputs at which this digit and the next spell 0, 1, 2 and 3
        first, second, third, fourth = info_mask.reshape(-1, 4, 1 << digit).swapaxes(0, 1)
        is_symmetric = (
            (second == third).all() and (first <= second).all() and (third <= fourth).all()
        )
        # SC treats the four quarters alike where they repeat one word, or where only their sum is
        # constrained. In a symmetric set, the second quarter is then all frozen or all free.
        is_absorbed = is_symmetric and (second == second[:, :1]).all()
        _add_digit(blocks, is_symmetric)
        _add_digit(absorbed_blocks, is_absorbed)
    return tuple(blocks), tuple(absorbed_blocks)


def _add_digit(blocks: list[int], joins_last_block: bool | np.bool_) -> None:
    if joins_last_block:
        blocks[-1] += 1
    else:
        blocks.append(1)


@functools.lru_cache(maxsize=32)
def draw_permutations(profile: Profile, absorbed: Profile, count: int, seed: int) -> np.ndarray:
    """Return up to `count` automorphisms that differ under SC, as rows of n positions.

    The first is the identity, and the others are random. There are fewer than `count` only if the
    code has no more. The result is shared between calls, and read-only.
    """
    rng = np.random.default_rng(seed)
    count = min(count, _complete_flags(profile) // _complete_flags(absorbed))
    identity = np.arange(1 << sum(profile), dtype=np.int32)
    found = {_class_of(identity, absorbed): identity}
    while len(found) < count:
        permutation = _random_permutation(profile, rng)
        found.setdefault(_class_of(permutation, absorbed), permutation)
    permutations = np.array(list(found.values()))
    permutations.flags.writeable = False
    return permutations


def _complete_flags(profile: Profile) -> int:
    """Return the number of block-diagonal maps, counting as one those that differ triangularly."""
    return math.prod(2**dimension - 1 for size in profile for dimension in range(1, size + 1))


def _class_of(permutation: np.ndarray, absorbed: Profile) -> bytes:
    """Return a key that two permutations share if SC finds the same word with both.

    SC combines positions along the highest digit first. So all that matters is which positions it
    has combined with position 0 each time that it completes an absorbed block.
    """
    strides = (1 << digit for digit in itertools.accumulate(absorbed))
    return b"".join(np.sort(permutation[::stride]).tobytes() for stride in strides)


def _random_permutation(profile: Profile, rng: np.random.Generator) -> np.ndarray:
    """Return the image of each index under a uniformly drawn invertible block-diagonal map."""
    images = np.zeros(1, np.int32)
    for size in profile:
        lowest_place = len(images)
        for _ in range(size):
            column = 0
            while column in images:  # until it is independent of the earlier columns
                column = lowest_place * int(rng.integers(1 << size))
            images = np.concatenate([images, images ^ column])
    return images

"""Proposes information sets with many automorphisms, which an ensemble decoder needs.

The digits of a bit's index are cut into blocks of neighbours. An *orbit* holds the bits that have
the same number of ones in each block. A set that obeys the partial order and consists of whole
orbits is mapped onto itself by every invertible linear map within the blocks.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from polar_agents.policy.gaussian_tail import log_tail
from polar_gym import PolarCode, Scenario
from polar_gym.codes.constructions.fixed import index_digits
from polar_gym.plugins.automorphisms import block_profiles, draw_permutations

Blocks = tuple[int, ...]  # their sizes, from the least significant digit up
Orbit = tuple[int, ...]  # the ones in each block

_MOST_BLOCKS = 4
_BETAS = (
    1.02,
    1.1,
    2**0.25,
    1.3,
)  # for β-expansion, from nearly Reed-Muller's order to beyond SC's
_ORBITS_LEFT_OUT = 4  # each of the last so many of a set is replaced in turn, for more sets
_FEWEST_AUTOMORPHISMS = 3  # that differ under SC
_SETS_PER_GROUP = 2  # more would crowd out the larger groups, whose sets are worse under SC
_MOST_SETS = 24


def symmetric_codes(shape: Scenario) -> list[PolarCode]:
    """Return codes of this shape whose sets have many automorphisms, the best under SC first."""
    distances = shape.bit_distances()
    error_rates = np.exp(log_tail(distances))
    masks = [mask for mask in _symmetric_masks(shape.n, shape.k) if shape.usable[mask].all()]
    masks.sort(key=lambda mask: error_rates[mask].sum())
    codes = []
    groups: list[tuple[Blocks, Blocks]] = []
    for mask in masks:
        group = block_profiles(mask)
        is_large = len(draw_permutations(*group, _FEWEST_AUTOMORPHISMS, 0)) == _FEWEST_AUTOMORPHISMS
        if is_large and groups.count(group) < _SETS_PER_GROUP:
            groups.append(group)
            codes.append(shape.code(np.flatnonzero(mask).tolist()))
        if len(codes) == _MOST_SETS:
            break
    return codes


def _symmetric_masks(n: int, k: int) -> Iterator[np.ndarray]:
    """Yield the masks of distinct sets of k bits that consist of whole orbits."""
    digits = index_digits(n)
    count = digits.shape[1]
    seen = set()
    for cut_count in range(_MOST_BLOCKS):
        for cuts in itertools.combinations(range(1, count), cut_count):
            blocks = tuple(np.diff([0, *cuts, count]).tolist())
            for orbits in _unions_of_orbits(blocks, k):
                is_chosen = np.zeros([size + 1 for size in blocks], np.bool_)
                is_chosen[tuple(np.transpose(orbits))] = True
                mask = is_chosen[tuple(np.add.reduceat(digits, [0, *cuts], axis=1).T)]
                if mask.tobytes() not in seen:
                    seen.add(mask.tobytes())
                    yield mask


def _unions_of_orbits(blocks: Blocks, k: int) -> Iterator[list[Orbit]]:
    """Yield lists of reliable orbits that have exactly k bits between them."""
    orbits = list(itertools.product(*(range(size + 1) for size in blocks)))
    sizes = {orbit: math.prod(map(math.comb, blocks, orbit)) for orbit in orbits}
    starts = np.cumsum([0, *blocks[:-1]])
    for beta in _BETAS:
        mean_weights = np.add.reduceat(beta ** np.arange(sum(blocks)), starts) / blocks
        best_first = [orbits[number] for number in np.argsort(-(orbits @ mean_weights))]
        greedy = _filled(best_first, blocks, sizes, k)
        others = [
            _filled([each for each in best_first if each != left_out], blocks, sizes, k)
            for left_out in greedy[-_ORBITS_LEFT_OUT:]
        ]
        yield from (each for each in (greedy, *others) if sum(map(sizes.__getitem__, each)) == k)


def _filled(orbits: list[Orbit], blocks: Blocks, sizes: dict[Orbit, int], k: int) -> list[Orbit]:
    """Take each orbit in turn if it fits within k bits, and all better ones have been taken."""
    taken: dict[Orbit, None] = {}
    room = k
    for orbit in orbits:
        if sizes[orbit] <= room and all(each in taken for each in _better_orbits(orbit, blocks)):
            taken[orbit] = None
            room -= sizes[orbit]
    return list(taken)


def _better_orbits(orbit: Orbit, blocks: Blocks) -> Iterator[Orbit]:
    """Yield the orbits that have one more 1 in a block, which may come from the block below."""
    for block, size in enumerate(blocks):
        if orbit[block] == size:
            continue
        better = list(orbit)
        better[block] += 1
        yield tuple(better)
        if block and orbit[block - 1]:
            better[block - 1] -= 1
            yield tuple(better)

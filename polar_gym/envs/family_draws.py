"""Draws the member, the level and the noise of a family's episodes.

Each episode takes three numbers from a generator, whatever becomes of it. So the i-th episodes of
all envs with one seed are the same, and a vector env can draw many in advance.
"""

import copy
from typing import Any, NamedTuple

import numpy as np

from polar_gym.channel.levels import MAX_DB
from polar_gym.envs.family import Family
from polar_gym.simd.jit import FixedKernel, inlined

PLACE, KEY, SHARE = range(3)  # an episode's numbers; SHARE is how far up its range the level is
_KEYS = 2**63
_SHARES = 2**53  # an integer below this, over this, is the very float that `random()` would give
_BLOCK = 256  # episodes that a maze of a vector env draws at once
_NO_BLOCK = -_BLOCK  # in place of the number of a block's first episode


def draw_episodes(generator: np.random.Generator, members: int, count: int) -> np.ndarray:
    """Return the numbers of the next `count` episodes, in rows."""
    return generator.integers([members, _KEYS, _SHARES], size=(count, 3))


@inlined
def drawn_level(low_db: float, high_db: float, share: int, offset_db: float) -> float:
    """Return the level of an episode with this SHARE."""
    level_db = low_db + share / _SHARES * (high_db - low_db) + offset_db
    return min(max(level_db, -MAX_DB), MAX_DB)


class _Blocks(NamedTuple):
    """The episodes that each maze has drawn in advance."""

    seeds: np.ndarray  # of each maze's generator
    firsts: np.ndarray  # the number of its block's first episode
    numbers: np.ndarray  # [maze][episode][PLACE, KEY or SHARE]
    ranges: np.ndarray  # [member][low, high]


class Draws:
    """The episodes of `count` mazes, each as a single env with the same seed would draw them."""

    def __init__(self, family: Family, count: int) -> None:
        self.offsets_db = np.zeros(count)  # what each maze adds to its levels
        self._blocks = _Blocks(
            np.zeros(count, np.int64),
            np.full(count, _NO_BLOCK, np.int64),
            np.zeros((count, _BLOCK, 3), np.int64),
            np.array([member.ebn0_range for member in family], np.float64),
        )
        self._generators: dict[int, np.random.Generator] = {}  # by maze, at the end of its block
        self._take_all = FixedKernel(_take_all)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(copy.deepcopy(state))  # a pickle's arrays may be read-only

    def take(self, episodes: np.ndarray, which: np.ndarray, upcoming: np.ndarray) -> None:
        """Write the episodes that `upcoming` names for the listed mazes, and count them there."""
        arguments = self._blocks, upcoming, self.offsets_db, episodes
        while (done := self._take_all.call((*arguments, which))) < len(which):
            which = which[done:]
            self._draw_block(which.item(0), *upcoming[which[0]].tolist())

    def latest(self, maze: int, upcoming: np.ndarray) -> list[int]:
        """Return the numbers of the episode that a maze has just taken."""
        return self._blocks.numbers[
            maze, upcoming[maze, 1] - 1 - self._blocks.firsts[maze]
        ].tolist()

    def _draw_block(self, maze: int, seed: int, episode: int) -> None:
        """Draw the block with this episode. Going back, or to another seed, starts from the top."""
        seeds, firsts, numbers, ranges = self._blocks
        if maze not in self._generators or seeds[maze] != seed or episode < firsts[maze]:
            self._generators[maze] = np.random.default_rng(seed % 2**64)
            seeds[maze], firsts[maze] = seed, _NO_BLOCK
        while firsts[maze] + _BLOCK <= episode:
            numbers[maze] = draw_episodes(self._generators[maze], len(ranges), _BLOCK)
            firsts[maze] += _BLOCK


def _take_all(
    blocks: _Blocks,
    upcoming: np.ndarray,
    offsets_db: np.ndarray,
    episodes: np.ndarray,
    which: np.ndarray,
) -> int:
    """Go through the listed mazes until one needs another block, and return how many are done."""
    for turn in range(which.size):
        i = which[turn]
        row = upcoming[i, 1] - blocks.firsts[i]
        if upcoming[i, 0] != blocks.seeds[i] or not 0 <= row < _BLOCK:
            return turn
        upcoming[i, 1] += 1
        numbers, episode = blocks.numbers[i, row], episodes[i]
        episode.place, episode.key = numbers[PLACE], numbers[KEY]
        low_db, high_db = blocks.ranges[episode.place, 0], blocks.ranges[episode.place, 1]
        episode.drawn_db = drawn_level(low_db, high_db, numbers[SHARE], offsets_db[i])
    return which.size

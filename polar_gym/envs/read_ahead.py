"""A modulation's frames for the maze, made for many episodes at a time.

One call for LLRs costs as much as dozens of frames. An episode's frames depend only on its key, its
number and its level, so those that are likely to be wanted next are made along with them. That is
the first episodes of the neighbouring seeds, or else the later episodes of the same seed.
"""

import functools

import numpy as np

from polar_gym.codes.scenario import Scenario
from polar_gym.simulation.symbols import ScrambledFrames

# So many seeds in a row share one key of the noise, whose frames they take in turn.
_SEEDS_PER_KEY = 128
_BITS_IN_A_BLOCK = 2**15
_MOST_BITS_KEPT = 2**22


class ReadAhead:
    """Gives the LLRs of episodes of so many `frames`, for a batch of so many `mazes`."""

    def __init__(self, scenario: Scenario, frames: int, mazes: int) -> None:
        self._source = ScrambledFrames(scenario)
        self._noise = scenario.noise
        self._frames = frames
        episode_bits = frames * scenario.n
        blocks = 2 * mazes  # each maze's own, and one that it has just finished
        fitting = min(_BITS_IN_A_BLOCK, _MOST_BITS_KEPT // blocks) // episode_bits
        # A power of two, so that the seeds of a block share their key.
        self._episodes = min(_SEEDS_PER_KEY, 1 << (max(1, fitting).bit_length() - 1))
        kept = max(1, min(blocks, _MOST_BITS_KEPT // episode_bits))
        self._block = functools.lru_cache(kept)(self._make)

    def llrs(self, level: float, seed: int, episode: int, is_level_fixed: bool) -> np.ndarray:
        """Return a row for each of an episode's frames. A level that was drawn serves no other."""
        count = self._episodes if is_level_fixed else 1
        if episode == 0:
            place = seed % count
            return self._block(level, seed - place, count, 0, 1)[place]
        place = episode % count
        return self._block(level, seed, 1, episode - place, count)[place]

    def _make(self, level: float, seed: int, seeds: int, episode: int, episodes: int) -> np.ndarray:
        """Return [episode][frame][LLR], for `seeds` from `seed` and `episodes` from `episode`."""
        key, turn = divmod(seed, _SEEDS_PER_KEY)
        frames = episode * self._frames + np.arange(episodes * self._frames)
        numbers = frames * _SEEDS_PER_KEY + turn + np.arange(seeds)[:, None]
        llr = self._source.llrs(self._noise.with_level(level), key, numbers.ravel())
        return llr.reshape(seeds * episodes, self._frames, -1)

"""Lends decoders' memory to a batch of mazes, each from its episode's first decoding to its end.

Under poor actions few mazes are decoding at any time. The memory that came back last goes out
first, so those few stay in the processor's cache, which that of a thousand mazes would not.
"""

from typing import NamedTuple

import numpy as np

from polar_gym.simd.jit import inlined

_NO_ROW = -1


class MemoryPool(NamedTuple):
    """Says which row of `MazeState.memory` each maze has."""

    rows: np.ndarray  # by maze
    free_rows: np.ndarray  # a stack
    free_count: np.ndarray  # one number: the stack's height

    @classmethod
    def of(cls, mazes: int) -> "MemoryPool":
        return cls(np.full(mazes, _NO_ROW), np.arange(mazes), np.array([mazes]))


@inlined
def borrow(pool: MemoryPool, maze: int) -> int:
    """Return the maze's row, after giving it one if it has none."""
    if pool.rows[maze] == _NO_ROW:
        pool.free_count[0] -= 1
        pool.rows[maze] = pool.free_rows[pool.free_count[0]]
    return pool.rows[maze]


@inlined
def give_back(pool: MemoryPool, maze: int) -> None:
    pool.free_rows[pool.free_count[0]] = pool.rows[maze]
    pool.free_count[0] += 1
    pool.rows[maze] = _NO_ROW

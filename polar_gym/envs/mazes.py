"""The state of a batch of mazes, in plain arrays so that it pickles and copies."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.checks import InputError
from polar_gym.decoding.tree import WORD_BITS, allocate
from polar_gym.envs import rules
from polar_gym.envs.config import MazeConfig
from polar_gym.simd.jit import kernel
from polar_gym.simd.vectors import Layout
from polar_gym.simulation.trials import TASK_OPERATIONS, frame_cost

MAX_BYTES = 16 * 2**30


def noise_keys(seeds: Any, count: int) -> np.ndarray:
    """The keys of a caller's `count` seeds, checked. A lone seed serves for all."""
    if isinstance(_plain(seeds), int):
        seeds = [seeds] * count
    is_array = isinstance(seeds, np.ndarray) and seeds.dtype.kind in "iu" and seeds.ndim == 1
    listed = seeds if is_array else checks.one_or_many("seeds", seeds, count)
    if len(listed) == count and is_array and (seeds >= 0).all():
        return seeds.astype(np.int64)
    if len(listed) == count and not is_array:
        return wrapped_keys([checks.integer("A seed", _plain(seed), 0) for seed in listed])
    raise InputError(f"seeds is {checks.shown(seeds)}; use {count} integers of at least 0.")


def _plain(seed: Any) -> Any:
    return seed.item() if getattr(seed, "ndim", None) == 0 else seed


def wrapped_keys(seeds: Sequence[int]) -> np.ndarray:
    return np.array([seed % 2**64 for seed in seeds], np.uint64).view(np.int64)


class Mazes:
    """Row i of each array belongs to maze i."""

    def __init__(self, config: MazeConfig, count: int) -> None:
        self.n = n = config.scenario.n
        self.k = config.scenario.k
        frames, list_size = config.frames_per_episode, config.scenario.list_size
        self.layout = Layout.packed(list_size) if frames > 1 else Layout.single(list_size)
        self.episodes_per_call = max(1, TASK_OPERATIONS // (frames * frame_cost(config.scenario)))
        decoders = -(-frames // self.layout.frames)
        each = decoders * allocate(self.layout, n).nbytes
        if count * each > MAX_BYTES:
            name, value = (
                ("num_envs", count) if each <= MAX_BYTES else ("frames_per_episode", frames)
            )
            size = count * each if each <= MAX_BYTES else each
            raise InputError(
                f"{name} is {value:,}, which needs {size / 2**30:,.0f} GiB with these settings; "
                f"use at most {value * MAX_BYTES // size:,}."
            )
        self.walkers = np.zeros((count, rules.PATH + -(-n // WORD_BITS)), np.int64)
        self.walkers[:, rules.OUTCOME] = rules.NOT_STARTED
        memory = allocate(self.layout, n, count * decoders).reshape(count, decoders, -1)
        self.rules = config.rules()
        self.state = rules.MazeState(self.rules, self.walkers, memory)
        self.unpaid = np.zeros(count, np.bool_)  # a copy's episodes, which no meter has heard of
        self.set_level(config)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(copy.deepcopy(state))  # a pickle's arrays may be read-only
        self.unpaid[:] = True

    def set_level(self, config: MazeConfig, which: Any = slice(None)) -> None:
        """Give the chosen mazes the level of `config`, from their next episodes on."""
        level = np.array([config.scenario.noise.level, config.span]).view(np.int64)
        self.walkers[which, rules.NEXT_LEVEL : rules.NEXT_SPAN + 1] = level

    def moves(self, which: Any = slice(None)) -> np.ndarray:
        """The n moves of the chosen mazes as uint8; stale from each one's current bit on."""
        words = self.walkers[which, rules.PATH :].astype(">u4", order="C")
        return np.unpackbits(words.view(np.uint8), axis=-1, count=self.n)

    def path(self, which: int) -> np.ndarray:
        """The moves so far."""
        return self.moves(which)[: self.walkers[which, rules.ROW] + self.walkers[which, rules.COL]]

    def info_sets(self, at_goal: np.ndarray) -> np.ndarray:
        """A row of k indices for each maze that is `at_goal`, and zeros for the others."""
        sets = np.zeros((len(at_goal), self.k), np.int32)
        kernel(_list_info_sets)(self.walkers, at_goal, sets)
        return sets


def _list_info_sets(walkers: np.ndarray, at_goal: np.ndarray, sets: np.ndarray) -> None:
    for i in range(at_goal.size):
        bit = col = 0
        while at_goal[i] and col < sets.shape[1]:
            sets[i, col] = bit
            col += rules.move_at(walkers[i], bit)
            bit += 1

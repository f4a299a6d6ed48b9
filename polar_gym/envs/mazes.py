"""The state of a batch of mazes, in plain arrays so that it pickles and copies."""

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import gymnasium as gym
import numpy as np

from polar_gym import checks
from polar_gym.checks import InputError
from polar_gym.decoding.tree import WORD_BITS, allocate, span_of
from polar_gym.envs import rules
from polar_gym.envs.config import MazeConfig
from polar_gym.envs.host import Host, needs_host
from polar_gym.envs.memory_pool import MemoryPool
from polar_gym.envs.rules import Rules
from polar_gym.envs.vector_step import Step
from polar_gym.simd.jit import FixedKernel, kernel
from polar_gym.simd.vectors import Layout
from polar_gym.simulation.trials import TASK_OPERATIONS, frame_cost

MAX_BYTES = 16 * 2**30


def noise_keys(seeds: Any, count: int) -> np.ndarray:
    """Check a caller's `count` seeds, and return their keys. A lone seed serves for all."""
    if isinstance(_as_scalar(seeds), int):
        seeds = [seeds] * count
    is_array = isinstance(seeds, np.ndarray) and seeds.dtype.kind in "iu" and seeds.ndim == 1
    listed = seeds if is_array else checks.one_or_many("seeds", seeds, count)
    if len(listed) == count and is_array and (seeds >= 0).all():
        return seeds.astype(np.int64)
    if len(listed) == count and not is_array:
        return wrapped_keys([checks.integer("A seed", _as_scalar(seed), 0) for seed in listed])
    raise InputError(f"seeds is {checks.shown(seeds)}; use {count} integers of at least 0.")


def _as_scalar(seed: Any) -> Any:
    return seed.item() if getattr(seed, "ndim", None) == 0 else seed


def wrapped_keys(seeds: Sequence[int]) -> np.ndarray:
    """Return the lowest 64 bits of each seed, as the signed integers that kernels take."""
    return np.array([seed % 2**64 for seed in seeds], np.uint64).view(np.int64)


def walker_size(n: int) -> int:
    return rules.PATH + math.ceil(n / WORD_BITS)


def layout_and_decoders(config: MazeConfig) -> tuple[Layout, int]:
    """Return the layout of a maze's decoders, and how many of them its frames need."""
    scenario, frames = config.scenario, config.frames_per_episode
    layout = (Layout.packed if frames > 1 else Layout.single)(scenario.list_size)
    if not scenario.receiver.algorithm.runs_on_list_kernel:
        return layout, 1  # as working space
    return layout, math.ceil(frames / layout.frames)


class Walkers:
    """Where `count` mazes stand, none of them larger than (n, k). Row i of an array is maze i's."""

    rules: Rules
    levels = 1  # of a multilevel code

    def __init__(self, count: int, n: int, k: int, frames: int) -> None:
        self.n, self.k = n, k
        self.frames = frames
        self.walkers = np.zeros((count, walker_size(n)), np.int64)
        self.walkers[:, rules.OUTCOME] = rules.NOT_STARTED
        # True where an episode was copied, and a benchmark has yet to charge the copy's frames
        self.unpaid = np.zeros(count, np.bool_)
        self.listed = np.zeros(count, np.int64)  # room for a kernel's list of mazes

    def size_of(self, maze: int) -> tuple[int, int]:
        """Return the n and the k of one maze."""
        return self.n, self.k

    def cell(self, maze: int) -> tuple[int, int]:
        return self.walkers.item(maze, rules.ROW), self.walkers.item(maze, rules.COL)

    def open_moves(self) -> np.ndarray:
        """Return as booleans whether each maze may go down, and whether it may go right."""
        rows, cols = self.walkers[:, rules.ROW], self.walkers[:, rules.COL]
        return np.column_stack(rules.open_moves(self.rules, rows, cols))

    def blank_step(self) -> Step:
        return Step.blank(len(self.walkers))

    def moves(self, which: Any = slice(None)) -> np.ndarray:
        """Return the n moves of the chosen mazes as uint8. Those not yet taken may be anything."""
        words = self.walkers[which, rules.PATH :].astype(">u4", order="C")
        return np.unpackbits(words.view(np.uint8), axis=-1, count=self.n)

    def path(self, which: int) -> np.ndarray:
        """Return the moves that one maze has taken so far."""
        return self.moves(which)[: self.walkers[which, rules.ROW] + self.walkers[which, rules.COL]]

    def drawn_by(self, draw: Callable[..., Any], maze: int) -> Any:
        """Return what a function of `rendering` makes of one maze's path so far."""
        path, outcome = self.path(maze), self.walkers.item(maze, rules.OUTCOME)
        if outcome == rules.NOT_STARTED:
            raise gym.error.ResetNeeded("There is nothing to draw yet; call reset() first.")
        return draw(*self.size_of(maze), path, outcome, self.levels)

    def info_sets(self, at_goal: np.ndarray) -> np.ndarray:
        """Return the information set of each maze that is `at_goal`, and zeros for the others.

        A set of fewer than k bits is filled up with -1.
        """
        sets = np.zeros((len(at_goal), self.k), np.int32)
        kernel(_list_info_sets)(self.walkers, at_goal, sets)
        return sets


class Mazes(Walkers):
    """The walkers and the decoders' memory of `count` mazes with the same rules."""

    def __init__(self, config: MazeConfig, count: int) -> None:
        scenario, frames = config.scenario, config.frames_per_episode
        self.layout, decoders = layout_and_decoders(config)
        self.episodes_per_call = max(1, TASK_OPERATIONS // (frames * frame_cost(scenario)))
        self.rules = config.rules()
        span = span_of(self.rules.code)
        check_memory(count, frames, decoders * allocate(self.layout, span).nbytes)
        super().__init__(count, scenario.n, scenario.k, frames)
        self.levels = scenario.levels
        memory = allocate(self.layout, span, count * decoders).reshape(count, decoders, -1)
        self.pool = MemoryPool.of(count)  # for a vector env
        self._host = Host(config, walker_size(self.n), count) if needs_host(self.rules) else None
        self._connect(memory)
        self.set_level(config)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(copy.deepcopy(state))  # a pickle's arrays may be read-only
        self.unpaid[:] = True
        self._connect(self.state.memory)

    def _connect(self, memory: np.ndarray) -> None:
        """Make the kernels' `state`, with the mailbox of this very process's host."""
        mailbox = self._host.mailbox if self._host else None
        self.state = rules.MazeState(self.rules._replace(mailbox=mailbox), self.walkers, memory)

    def run(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Return the result of a kernel that takes the mazes' `state`, and then `arguments`."""
        return self.finished(kernel(function, self.layout)(self.state, *arguments))

    def finished(self, result: Any) -> Any:
        """Return a kernel's result, unless the host has met an exception while it ran."""
        if self._host:
            self._host.finish_call()
        return result

    def step_kernel(self, function: Callable[..., Any]) -> "FixedKernel | HostedKernel":
        """Return the kernel for an env's steps, whose `call` costs as little as it can."""
        fixed = FixedKernel(function, self.layout)
        return HostedKernel(fixed, self) if self._host else fixed

    def set_level(self, config: MazeConfig, which: Any = slice(None)) -> None:
        """Give the chosen mazes the level of `config`, from their next episodes on."""
        level = np.array([config.scenario.noise.level, config.span]).view(np.int64)
        self.walkers[which, rules.NEXT_LEVEL : rules.NEXT_SPAN + 1] = level


@dataclass(frozen=True)
class HostedKernel:
    """A `FixedKernel` on mazes whose channel or decoder is written in Python."""

    kernel: FixedKernel
    mazes: Mazes

    def call(self, arguments: tuple[Any, ...]) -> Any:
        return self.mazes.finished(self.kernel.call(arguments))


def check_memory(count: int, frames: int, bytes_per_maze: int) -> None:
    """Refuse mazes that need more than `MAX_BYTES`, and name the argument to lower."""
    if bytes_per_maze > MAX_BYTES:
        name, value, size = "frames_per_episode", frames, bytes_per_maze
    else:
        name, value, size = "num_envs", count, count * bytes_per_maze
    if size > MAX_BYTES:
        raise InputError(
            f"{name} is {value:,}, which needs {size / 2**30:,.0f} GiB with these settings; "
            f"use at most {value * MAX_BYTES // size:,}."
        )


def _list_info_sets(walkers: np.ndarray, at_goal: np.ndarray, sets: np.ndarray) -> None:
    for i in range(at_goal.size):
        if not at_goal[i]:
            continue
        bit = col = 0
        while col < walkers[i, rules.COL]:
            sets[i, col] = bit
            col += rules.move_at(walkers[i], bit)
            bit += 1
        for spare in range(col, sets.shape[1]):
            sets[i, spare] = -1

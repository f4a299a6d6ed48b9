"""The decoders of a family's mazes, in groups of members that one kernel can serve."""

from contextlib import ExitStack
from typing import Any, NamedTuple

import numba
import numpy as np

from polar_gym.decoding.tree import allocate
from polar_gym.envs.config import MazeConfig
from polar_gym.envs.family_step import FamilyState, Queues, judge_group
from polar_gym.envs.host import Host, needs_host
from polar_gym.envs.mazes import layout_and_decoders
from polar_gym.envs.rules import Rules
from polar_gym.simd.jit import FixedKernel
from polar_gym.simd.shelf import Shelf
from polar_gym.simd.vectors import Layout


class _Group(NamedTuple):
    kernel: FixedKernel  # it is compiled when one of its mazes first decodes
    members: Shelf[Rules]  # by the member's place in the family
    hosts: dict[int, Host]  # likewise, if they have a decoder or a channel in Python


class FamilyDecoders:
    """Decodes for the members that were added. `memories` has the decoders' words of each maze."""

    def __init__(self, members: int, memories: list[np.ndarray]) -> None:
        self._members = members
        self._numbers: dict[tuple[Layout, Any], int] = {}  # of the groups
        self._groups: list[_Group] = []
        self._shapes: dict[int, tuple[Layout, int, int]] = {}  # by place: what `allocate` takes
        self._memories = memories
        self._shelved_memories = Shelf(memories[0], len(memories))
        for maze, memory in enumerate(memories):
            self._shelved_memories[maze] = memory

    def add(self, place: int, config: MazeConfig, rules: Rules, walker_size: int) -> int:
        """Take in the member at that place of the family, and return the number of its group."""
        layout, decoders = layout_and_decoders(config)
        self._shapes[place] = layout, config.scenario.n, decoders
        host = Host(config, walker_size) if needs_host(rules) else None
        if host:
            rules = rules._replace(mailbox=host.mailbox)
        number = self._numbers.setdefault((layout, numba.typeof(rules)), len(self._groups))
        if number == len(self._groups):
            kernel = FixedKernel(judge_group, layout)
            self._groups.append(_Group(kernel, Shelf(rules, self._members), {}))
        self._groups[number].members[place] = rules
        if host:
            self._groups[number].hosts[place] = host
        return number

    def fit_memory(self, maze: int, place: int) -> None:
        """Give a maze new memory, of just the size that this member needs."""
        self._shelved_memories[maze] = self._memories[maze] = allocate(*self._shapes[place])

    def judge(self, state: FamilyState, due: Queues, rewards: np.ndarray) -> None:
        """Run the decoders of the mazes that are `due`, and write their rewards."""
        mazes = self._shelved_memories, state.walkers, state.episodes
        for number, length in enumerate(due.lengths.tolist()):
            if not length:
                continue
            kernel, members, hosts = self._groups[number]
            kernel.call((members, *mazes, due, number, rewards))
            if hosts:
                places = set(state.episodes["place"][due.mazes[number, :length]].tolist())
                with ExitStack() as stack:  # each must finish, even if another raises
                    for place in places:
                        stack.callback(hosts[place].finish_call)

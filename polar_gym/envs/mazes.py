"""The state of a batch of mazes, in plain arrays so that it pickles and copies."""

import numpy as np

from polar_gym.checks import InputError
from polar_gym.decoding import scl
from polar_gym.decoding.vectors import Layout
from polar_gym.envs import rules
from polar_gym.envs.config import MazeConfig

MAX_BYTES = 16 * 2**30


class Mazes:
    """Row i of each array belongs to maze i."""

    def __init__(self, config: MazeConfig, count: int) -> None:
        n = config.scenario.n
        self.rules = config.rules()
        self.layout = Layout.single(config.scenario.list_size)
        each = scl.allocate(self.layout, n).nbytes + n
        if count * each > MAX_BYTES:
            raise InputError(
                f"num_envs is {count:,}, which needs {count * each / 2**30:,.0f} GiB at this n and "
                f"list_size; use at most {MAX_BYTES // each:,}."
            )
        self.walkers = np.zeros((count, rules.WALKER_FIELDS), np.int64)
        self.walkers[:, rules.OUTCOME] = rules.NOT_STARTED
        self.moves = np.zeros((count, n), np.uint8)  # stale from the current bit on
        self.memory = scl.allocate(self.layout, n, count)

    def seed(self, which: int | np.ndarray, seeds: list[int]) -> None:
        """A seed is the key of a maze's noise, and its episodes take that key's frames in turn."""
        keys = np.array([seed % 2**64 for seed in seeds], np.uint64).view(np.int64)
        self.walkers[np.atleast_1d(which), rules.KEY] = keys
        self.walkers[which, rules.FRAME] = -1

    def path(self, which: int) -> np.ndarray:
        """The moves so far."""
        return self.moves[which, : self.walkers[which, rules.ROW] + self.walkers[which, rules.COL]]

"""Starts learning where the channel is quiet, and lets the noise grow as the code improves.

A random long code loses every frame at its target level, so no path looks better than another.
"""

from dataclasses import dataclass, field

import numpy as np

from polar_gym.channel.levels import MAX_DB
from polar_gym.envs.config import MazeConfig

_START_DB, _NEAR_DB = 12.0, 0.05
_LATEST_ARRIVAL = 0.8  # of a run; by then the level is the target's, however many frames are lost


@dataclass
class Curriculum:
    """Moves the level so that `lost_share` of the frames are lost, but never below the maze's."""

    lost_share: float = 0.3
    gain_db: float = 1.0  # a batch moves the level by this, times its lost share's excess
    ebn0_db: np.ndarray = field(default_factory=lambda: np.array([_START_DB]))  # saved with agents

    def level(self, target: MazeConfig, progress: float) -> tuple[float, float]:
        """The range of Eb/N0 to play at, when `progress` of the run is done."""
        middle, (low, high) = target.scenario.level_db, target.ebn0_range
        ceiling = middle + max(0, _START_DB - middle) * max(
            0, 1 - (progress / _LATEST_ARRIVAL) ** 4
        )
        self.ebn0_db[0] = min(max(self.ebn0_db[0], middle), ceiling)
        offset = float(self.ebn0_db[0]) - middle
        return low + offset, min(high + offset, MAX_DB)

    def has_arrived(self, target: MazeConfig) -> bool:
        return bool(self.ebn0_db[0] <= target.scenario.level_db + _NEAR_DB)

    def update(self, lost_share: float) -> None:
        self.ebn0_db += self.gain_db * (lost_share - self.lost_share)
